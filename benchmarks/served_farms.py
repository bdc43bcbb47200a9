"""Large farms on services: the cost beside embedded solvers, replicas, and Compose.

A part can run alone, and at another size: python -m benchmarks.served_farms replicas --devices 100
"""

import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from importlib import import_module
from pathlib import Path
from typing import Any

import click

import wecfarm
from benchmarks.farms import full_size, realistic
from benchmarks.servers import Server, served
from benchmarks.tools import ROOT, duration, table, timed
from wecfarm_common.runtime.cores import using_cores
from wecfarm_common.runtime.machine import usable_cores

_SOLVERS = ("hydro", "control")
_POD_MIB = {"hydro": 8192, "control": 4096}
_KILL_AFTER_CALLS = 5
_USAGE = """import json, os, re, psutil
others = [p for p in psutil.process_iter() if p.pid != os.getpid()]
peaks = [re.search(r"VmHWM:\\s*(\\d+)", open(f"/proc/{p.pid}/status").read()) for p in others]
print(json.dumps([sum(int(p[1]) for p in peaks if p) / 1024,
                  sum(sum(p.cpu_times()[:2]) for p in others)]))"""


def run() -> None:
    for part in _PARTS.values():
        part()


def replicas(devices: int = 300) -> None:
    """Each replica of hydro shares its core with one of control, since they work in turn. The
    orchestrator runs on the same cores. A small farm first fills the caches and loads the code."""
    study, cores = realistic(devices), sorted(os.sched_getaffinity(0))

    def rows() -> Iterator[list[object]]:
        seconds = []
        for count in (1, 2):
            os.sched_setaffinity(0, cores[:count])
            with using_cores(count):
                expected, embedded_s = _evaluated(study, wecfarm.Services())
            with ExitStack() as stack:
                servers = {
                    name: [stack.enter_context(served(name, 1, core=c)) for c in cores[:count]]
                    for name in _SOLVERS
                }
                found, served_s = _evaluated(study, stack.enter_context(_connected(servers)))
            seconds.append(served_s)
            ratios = served_s / embedded_s, seconds[0] / served_s
            times = duration(embedded_s), duration(served_s)
            yield [count, *times, *(f"{ratio:.2f}" for ratio in ratios), found == expected]

    head = ["Cores", "Embedded", "Served", "Served over embedded", "Speed", "Same result"]
    try:
        table(head, rows())
    finally:
        os.sched_setaffinity(0, cores)


def optimal(devices: int = 300) -> None:
    """On servers with two workers and the memory of their pods."""
    with ExitStack() as stack:
        servers = {
            name: [stack.enter_context(served(name, 2, {"WECFARM_MEMORY_MIB": str(mib)}))]
            for name, mib in _POD_MIB.items()
        }
        services = stack.enter_context(_connected(servers))
        found, seconds = timed(lambda: wecfarm.evaluate(full_size(devices), services=services))
        print(f"{devices} devices: {found.mean_power_w / 1e6:.4f} MW in {duration(seconds)}.")
        rows = [
            [name, f"{server.peak_mib:,.0f}", _POD_MIB[name]] for name, [server] in servers.items()
        ]
        table(["Service", "Peak, MiB", "Limit, MiB"], rows)


def compose(devices: int = 1000, embedded: bool = True) -> None:
    """Two replicas of hydro and of control. One of hydro is killed while the array is solved, and
    one of control while it is controlled. Peaks are sums over a container's processes."""
    sys.path.append(str(ROOT / "tests"))
    containers, engines = import_module("support.compose"), import_module("support.engines")
    study, rows = realistic(devices), {}

    def record(service: str, container: str, note: str = "") -> None:
        peak_mib, cpu_s = json.loads(
            engines.output("docker", "exec", container, "python", "-c", _USAGE)
        )
        sizes = [
            containers.inspect(container)["HostConfig"]["Memory"],
            containers.metric(container, "wecfarm_largest_message_bytes"),
            containers.metric(container, "wecfarm_message_bytes_total", direction="received"),
            containers.metric(container, "wecfarm_message_bytes_total", direction="sent"),
        ]
        calls = containers.metric(container, "wecfarm_calls_total", code="OK")
        figures = peak_mib, *(size / 2**20 for size in sizes), calls, cpu_s
        rows[container] = [service + note, *(f"{figure:,.0f}" for figure in figures)]

    def kill_one(service: str, method: str, running: Any) -> None:
        doomed = stack.containers(service)[0]
        while not running.done():
            if containers.metric(doomed, "wecfarm_calls_total", method=method) >= _KILL_AFTER_CALLS:
                record(service, doomed, ", killed")
                engines.output("docker", "kill", doomed)
                return
            time.sleep(2)

    with ExitStack() as opened:
        folder = Path(opened.enter_context(tempfile.TemporaryDirectory()))
        docker = opened.enter_context(closing(engines.Docker(folder)))
        docker.build()
        stack = containers.Stack(docker, WECFARM_CPUS=str(min(2, usable_cores())))
        opened.enter_context(closing(stack))
        stack.compose("up", "--wait", *(f"--scale={name}=2" for name in _SOLVERS))
        client = opened.enter_context(wecfarm.OrchestratorClient(stack.address("orchestrator")))
        running = opened.enter_context(ThreadPoolExecutor(1)).submit(timed, client.evaluate, study)
        kill_one("hydro", "SolveHydro", running)
        kill_one("control", "SolveBand", running)
        found, seconds = running.result()
        for service in (*_SOLVERS, "uq", "orchestrator"):
            for container in stack.containers(service):
                record(service, container)
    head = ["Container", "Peak, MiB", "Limit, MiB", "Largest message, MiB", "Received, MiB"]
    table([*head, "Sent, MiB", "Calls", "CPU, s"], sorted(rows.values()))
    print(f"Compose: {found.mean_power_w!r} W in {duration(seconds)}.")
    if embedded:
        expected, seconds = timed(wecfarm.evaluate, study)
        print(f"Embedded: {expected.mean_power_w!r} W in {duration(seconds)}.")


def _connected(servers: dict[str, list[Server]]) -> wecfarm.Services:
    hydro, control = (",".join(server.address for server in servers[name]) for name in _SOLVERS)
    return wecfarm.Services(hydro=hydro, control=control)


def _evaluated(study: wecfarm.Study, services: wecfarm.Services) -> tuple[float, float]:
    """The mean power, and the seconds that it took."""
    wecfarm.evaluate(realistic(4), services=services)
    return timed(lambda: wecfarm.evaluate(study, services=services).mean_power_w)


_PARTS: dict[str, Any] = {"replicas": replicas, "optimal": optimal, "compose": compose}


@click.command()
@click.argument("part", type=click.Choice(list(_PARTS)))
@click.option("--devices", type=int, help="In place of the part's own number.")
@click.option("--no-embedded", is_flag=True, help="Under Compose, leave out the embedded solve.")
def main(part: str, devices: int | None, no_embedded: bool) -> None:
    options = {"devices": devices} if devices else {}
    _PARTS[part](**options, **{"embedded": False} if no_embedded and part == "compose" else {})


if __name__ == "__main__":
    main()
