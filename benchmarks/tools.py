"""Timing, peak memory, and printing tables."""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import wecfarm

_T = TypeVar("_T")

ROOT = Path(__file__).parents[1]


def example(name: str) -> wecfarm.Study:
    return wecfarm.load_study(ROOT / "examples" / f"{name}.yaml")


def timed(function: Callable[..., _T], *arguments: Any) -> tuple[_T, float]:
    began = time.perf_counter()
    return function(*arguments), time.perf_counter() - began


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
