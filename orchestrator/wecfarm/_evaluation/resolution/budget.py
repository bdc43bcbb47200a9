"""One tolerance, shared among the axes of a resolution."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from wecfarm._evaluation.refinement import refine

_Level = TypeVar("_Level")

SHARE = 0.4  # of the tolerance; six independent errors of this size add up to it
COSTLY_SHARE = 0.6  # for the axes whose error falls most slowly


@dataclass
class ErrorBudget:
    """`errors` holds the relative error in the mean power that each axis was left with."""

    tolerance: float
    errors: dict[str, float] = field(default_factory=dict)

    def choose(
        self,
        axis: str,
        levels: Iterable[_Level],
        error_of: Callable[[_Level], float],
        share: float = SHARE,
    ) -> _Level:
        level, self.errors[axis] = refine(levels, error_of, share * self.tolerance)
        return level

    @property
    def total(self) -> float:
        return math.hypot(*self.errors.values())
