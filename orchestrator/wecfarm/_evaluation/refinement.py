"""The one rule for numerical effort: refine until the error fits the tolerance."""

from collections.abc import Callable, Iterable
from typing import TypeVar

_Level = TypeVar("_Level")


def refine(
    levels: Iterable[_Level], error_of: Callable[[_Level], float], tolerance: float
) -> tuple[_Level, float]:
    """The first level whose error is within the tolerance, or else the last; and that error.

    `levels` rise in cost, and end with the last that is affordable. There is at least one. Each is
    drawn only when the one before it has failed.
    """
    for level in levels:
        if (error := error_of(level)) <= tolerance:
            break
    return level, error
