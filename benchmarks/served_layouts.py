"""The gradient search on services: beside embedded solvers, and on one replica or two."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import wecfarm
from benchmarks.farms import by_gradients
from benchmarks.servers import served
from benchmarks.tools import duration, table, timed


class _Enough(Exception):
    """Stops a search before its end."""


def run() -> None:
    whole_search()
    replicas()


def whole_search() -> None:
    """All of `optimize` for 25 devices, with its final check and report, on every core."""
    study = by_gradients(25)
    with tempfile.TemporaryDirectory() as folder:
        embedded, embedded_s = timed(wecfarm.optimize, study, folder)
    with tempfile.TemporaryDirectory() as folder, _services([None], os.cpu_count() or 1) as remote:
        found, served_s = timed(lambda: wecfarm.optimize(study, folder, services=remote))
    row = [duration(embedded_s), duration(served_s), f"{served_s / embedded_s:.2f}"]
    table(["25 devices: embedded", "Served", "Ratio", "Same winner"], [[*row, found == embedded]])


def replicas() -> None:
    """A replica of hydro and one of control share one core, as if on a machine of their own."""
    cores, seconds = sorted(os.sched_getaffinity(0)), []
    for count in (1, 2):
        with _services([*cores[:count]], 1) as remote:
            seconds.append(_seconds_to_first_step(remote))
    row = [*map(duration, seconds), f"{seconds[0] / seconds[1]:.2f}"]
    table(["100 devices, to a trust-region step's end: one replica of each", "Two", "Speed"], [row])


@contextmanager
def _services(cores: list[int | None], workers: int) -> Iterator[wecfarm.Services]:
    """A replica of hydro and of control for each of `cores`, and one of UQ."""
    with ExitStack() as stack:
        addresses = {
            name: ",".join(
                stack.enter_context(served(name, workers, core=c)).address for c in cores
            )
            for name in ("hydro", "control")
        }
        uq = stack.enter_context(served("uq", 1)).address
        yield stack.enter_context(
            wecfarm.Services(hydro=addresses["hydro"], control=addresses["control"], uq=uq)
        )


def _seconds_to_first_step(services: wecfarm.Services) -> float:
    """Three generations try a few grids, judge the starts, and take one trust-region step."""
    study, began = by_gradients(100), time.perf_counter()

    def stop(progress: wecfarm.Progress) -> None:
        if progress.phase == "final_check":
            raise _Enough

    short = study.replace(search=study.search.replace(generations=3))
    with tempfile.TemporaryDirectory() as folder, suppress(_Enough):
        wecfarm.optimize(short, folder, services=services, on_progress=stop)
    return time.perf_counter() - began
