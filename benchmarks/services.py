"""Services on loopback beside embedded solvers: overhead, replicas, cost per design, and memory."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress

import numpy as np

import wecfarm
from benchmarks.arrays import array
from benchmarks.servers import Server, served
from benchmarks.tools import duration, example, table, timed

_DISCIPLINES = ("hydro", "control", "uq")
_WARM_UP, _GENERATIONS = 2, 10
_ROUNDS = 3  # the fastest counts; the first also fills the hull cache
_CALLS = 5000

Servers = dict[str, Server]


class _Enough(Exception):
    """Stops a search before its final check."""


def run() -> None:
    with ExitStack() as stack:
        servers = {name: stack.enter_context(served(name, 2)) for name in _DISCIPLINES}
        addresses = {name: server.address for name, server in servers.items()}
        remote = stack.enter_context(wecfarm.Services(**addresses))  # type: ignore[arg-type]
        head = ["Study", "Embedded", "Services", "Ratio"]
        head += [f"CPU, {name}" for name in (*_DISCIPLINES, "orchestrator")]
        table(head, (_overhead(name, remote, servers) for name in ("paper", "monterey")))
        table(["Service", "After 500 calls", f"After {_CALLS:,} more"], _memory(remote, servers))
    table(["Replicas of one core", "200 devices", "Speed"], _replicas())


def _overhead(name: str, remote: wecfarm.Services, servers: Servers) -> list[str]:
    """For one design: the time on all cores, and each part's CPU time."""
    study = example(name)
    study = study.replace(search=study.search.replace(strategy="paper"))
    rounds = [
        (_per_design(study, wecfarm.Services(), {})[0], _per_design(study, remote, servers))
        for _ in range(_ROUNDS)
    ]
    embedded_s, (served_s, *cpu_s) = map(min, zip(*rounds, strict=True))
    ratio = f"{served_s / embedded_s:.2f}"
    return [name, duration(embedded_s), duration(served_s), ratio, *map(duration, cpu_s)]


def _per_design(study: wecfarm.Study, services: wecfarm.Services, servers: Servers) -> list[float]:
    readings = []

    def read(progress: wecfarm.Progress) -> None:
        cpu_s = [sum(sum(p.cpu_times()[:2]) for p in s.processes) for s in servers.values()]
        readings.append([progress.evaluations, time.perf_counter(), *cpu_s, time.process_time()])
        if progress.generation == _GENERATIONS:
            raise _Enough

    with tempfile.TemporaryDirectory() as folder, suppress(_Enough):
        wecfarm.optimize(study, folder, services=services, on_progress=read)
    designs, *seconds = np.subtract(readings[-1], readings[_WARM_UP])
    return [each / designs for each in seconds]


def _memory(remote: wecfarm.Services, servers: Servers) -> Iterator[list[str]]:
    pair = array(2).replace(frequency_hz=[0.1, 0.2], heading_deg=[0], interpolate_hull=True)
    control = wecfarm.ControlRequest(
        hydro=remote.hydro.solve(pair),
        sea_states={"hs_m": [3], "tp_s": [8], "heading_deg": [0]},
        pto_inertia_kg_m2=[2, 2],
        pto_stiffness_nm_per_rad=[0, 0],
        force_limit_n=1e4,
    )
    fit = wecfarm.FitRequest(climate=example("paper").site.climate, values=np.arange(64))
    calls = {
        "hydro": lambda n: remote.hydro.solve(pair.replace(positions_m=[[0, 0], [12 + n, 0]])),
        "control": lambda n: remote.control.solve(control.replace(force_limit_n=1e4 + n)),
        "uq": lambda n: remote.uq.fit(fit.replace(sampling={"seed": n})),
    }
    for name, call in calls.items():
        sizes = []
        for numbers in (range(500), range(500, 500 + _CALLS)):
            for number in numbers:
                call(number)  # type: ignore[no-untyped-call]
            sizes.append(sum(p.memory_info().rss for p in servers[name].processes))
        yield [name, *(f"{size / 1e6:,.0f} MB" for size in sizes)]


def _replicas() -> Iterator[list[object]]:
    request, seconds = array(200).replace(interpolate_hull=True), []  # which is never cached
    with served("hydro", 1) as (first, *_), served("hydro", 1) as (second, *_):
        for count, address in enumerate([first, f"{first},{second}"], 1):
            with wecfarm.HydroClient(address) as client:
                seconds.append(min(timed(client.solve, request)[1] for _ in range(_ROUNDS)))
            yield [count, duration(seconds[-1]), f"{seconds[0] / seconds[-1]:.2f}"]
