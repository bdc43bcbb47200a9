"""Timing, peak memory, and printing tables."""

import multiprocessing
import os
import resource
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import wecfarm
from wecfarm_common.contracts.placement import separations
from wecfarm_common.values import Reals

_T = TypeVar("_T")

ROOT = Path(__file__).parents[1]


def example(name: str) -> wecfarm.Study:
    return wecfarm.load_study(ROOT / "examples" / f"{name}.yaml")


def timed(function: Callable[..., _T], *arguments: Any) -> tuple[_T, float]:
    began = time.perf_counter()
    return function(*arguments), time.perf_counter() - began


def alone(function: Callable[..., _T], *arguments: Any) -> tuple[_T, float]:
    """The result and the peak memory in MB, from a new process with one core and an empty cache."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measured, function, *arguments).result()


def _measured(function: Callable[..., _T], *arguments: Any) -> tuple[_T, float]:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as os.environ["WECFARM_CACHE"]:
        result = function(*arguments)
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def random_farm(seed: int, devices: int = 6) -> wecfarm.Farm:
    """Anywhere in the default bounds, at least five radii apart."""
    random = np.random.default_rng(seed)
    radius_m = random.uniform(0.5, 2.5)
    positions = np.zeros((devices, 2))
    while separations(positions).min() < 5 * radius_m:
        positions[1:] = random.uniform(-200, 200, (devices - 1, 2))
    return wecfarm.Farm(
        radius_m=radius_m,
        draft_m=radius_m * random.uniform(0.1, 2),
        positions_m=positions.tolist(),
        pto_inertia_kg_m2=random.uniform(0, 260, devices),
        pto_stiffness_nm_per_rad=random.uniform(-50, 150, devices),
    )


def square_array(devices: int, spacing_m: float) -> Reals:
    """A square grid, slightly disturbed so that no two distances are alike."""
    side = int(np.ceil(np.sqrt(devices)))
    grid = np.column_stack(np.divmod(np.arange(devices), side))
    return spacing_m * (grid + np.random.default_rng(0).uniform(-0.05, 0.05, grid.shape))


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Rows are printed as they come, since some take minutes."""
    print(f"\n| {' | '.join(head)} |\n|{'---|' * len(head)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def duration(seconds: float) -> str:
    if seconds < 1:
        return f"{1000 * seconds:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 1000 else f"{seconds:,.0f} s"


def error(found: Any, exact: Any) -> float:
    """The largest error over the largest entry."""
    return float(np.abs(np.asarray(found) - exact).max() / np.abs(exact).max())
