"""The gradient search on services: beside embedded solvers, and on one replica or two."""

import tempfile
import time
from contextlib import ExitStack, suppress

import wecfarm
from benchmarks.farms import realistic
from benchmarks.servers import served
from benchmarks.tools import duration, table


class _Enough(Exception):
    """Stops a search before its final check."""


def run() -> None:
    embedded_s = _seconds_a_step(25, 6, wecfarm.Services())
    served_s = _served(25, 6, replicas=1, workers=2)
    row = [duration(embedded_s), duration(served_s), f"{served_s / embedded_s:.2f}"]
    table(["25 devices, a step: embedded", "Served", "Ratio"], [row])
    one_s, two_s = (_served(100, 1, replicas=count, workers=1) for count in (1, 2))
    row = [duration(one_s), duration(two_s), f"{one_s / two_s:.2f}"]
    table(["100 devices, a step: one replica of each", "Two", "Speed"], [row])


def _served(devices: int, steps: int, *, replicas: int, workers: int) -> float:
    with ExitStack() as stack:
        addresses = {
            name: ",".join(
                stack.enter_context(served(name, workers)).address for _ in range(replicas)
            )
            for name in ("hydro", "control")
        }
        services = wecfarm.Services(hydro=addresses["hydro"], control=addresses["control"])
        return _seconds_a_step(devices, steps, stack.enter_context(services))


def _seconds_a_step(devices: int, steps: int, services: wecfarm.Services) -> float:
    """One step of both starts, at the end of a short search."""
    study, times = realistic(devices), []
    # A quarter of the generations go to grids, one to the given layout, and one warms up.
    search = study.search.replace(strategy="gradient", generations=int(4 / 3 * (steps + 2)))

    def note(progress: wecfarm.Progress) -> None:
        times.append(time.perf_counter())
        if progress.generation == search.generations:
            raise _Enough

    with tempfile.TemporaryDirectory() as folder, suppress(_Enough):
        wecfarm.optimize(study.replace(search=search), folder, services=services, on_progress=note)
    return (times[-1] - times[-1 - steps]) / steps
