"""Placing 25 full-size devices: gradients beside the best grid, and beside CMA-ES."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

import wecfarm
from benchmarks.farms import realistic
from benchmarks.tools import duration, table, timed
from wecfarm._evaluation.chain import propagate
from wecfarm._search.final_check import final_study
from wecfarm._search.store import RunStore
from wecfarm._search.trials import FARM_STAGE
from wecfarm._study.resolved import Resolution

_SEEDS = range(1, 6)
_LONGER = 5


class _OutOfTime(Exception):
    pass


def run() -> None:
    head = [
        "Search",
        "Time",
        "Final check",
        "Over the square grid",
        "Over its best grid",
        "Search against check",
    ]
    table(head, _rows(realistic(25)))


def _rows(study: wecfarm.Study) -> Iterator[list[str]]:
    square_w, times = checked_power_w(study), []
    yield ["The square grid", "", f"{square_w / 1e3:,.1f} kW", "", "", ""]
    for seed in _SEEDS:
        seeded = study.replace(search=study.search.replace(strategy="gradient", seed=seed))
        with tempfile.TemporaryDirectory() as folder:
            optimum, seconds = timed(wecfarm.optimize, seeded, folder)
            grid_w = best_grid_power_w(seeded, optimum, folder)
        times.append(seconds)
        final_w, seen_w = optimum.evaluation.mean_power_w, optimum.search_mean_power_w
        ratios = final_w / square_w, final_w / grid_w, seen_w / final_w
        figures = f"{final_w / 1e3:,.1f} kW", *(f"{ratio - 1:+.2%}" for ratio in ratios)
        yield [f"`gradient`, seed {seed}", duration(seconds), *figures]
    seconds = _LONGER * max(times)
    power_w = _by_evolution(study, seconds)
    figures = f"{power_w / 1e3:,.1f} kW", f"{power_w / square_w - 1:+.2%}", "", ""
    yield ["CMA-ES", duration(seconds), *figures]


def best_grid_power_w(study: wecfarm.Study, optimum: wecfarm.Optimum, folder: str) -> float:
    """The final check of the best grid that a run tried."""
    with closing(RunStore(Path(folder))) as store:
        tried = (
            t for n in range(optimum.generations) for t in store.generation(FARM_STAGE, n).values()
        )
        grid = next(t for t in tried if t.score.objective == optimum.best_grid_objective)
        searched = store.resolution("farm")
    return checked_power_w(grid.study(study), searched)


def checked_power_w(study: wecfarm.Study, searched: Resolution | None = None) -> float:
    with wecfarm.Services() as services:
        return propagate(final_study(study, services, searched), services).mean_power_w


def _by_evolution(study: wecfarm.Study, seconds: float) -> float:
    """The final check of the best farm that the default strategy finds in that time."""
    deadline = time.monotonic() + seconds

    def watch(_: wecfarm.Progress) -> None:
        if time.monotonic() > deadline:
            raise _OutOfTime

    with tempfile.TemporaryDirectory() as folder:
        with suppress(_OutOfTime):
            wecfarm.optimize(study, folder, on_progress=watch)
        with closing(RunStore(Path(folder))) as store:
            best = store.best(lowest=False)
    assert best
    return checked_power_w(best.study(study))
