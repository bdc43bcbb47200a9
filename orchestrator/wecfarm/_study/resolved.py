"""A study together with its resolution: all the settings that decide the effort of a solve."""

from typing import Any, Self

import numpy as np

from wecfarm._study.drivetrains import force_limits, stroke_limits
from wecfarm._study.model import Frequencies, Study
from wecfarm_common.values import Reals, Value


class ArrayResolution(Value):
    """For the array, where it is solved in only a few of the plan's sea states.

    `sea_states` holds their places in the plan. If it is empty, a solve adds sea states until the
    error of the array factor is within `tolerance`.
    """

    frequencies: Frequencies
    headings: int | None = None
    tolerance: float
    sea_states: tuple[int, ...] = ()


class Resolution(Value):
    """With an `array`, the other settings are those of the lone device. Without, they are the
    farm's, which is then solved in every sea state.

    `headings` are for spread seas. Absent `sea_states` are the UQ method's own number.
    `solver_tolerance` is the relative error in power that hydro and control may each make; without
    it they are as exact as they can be.

    `error` is the relative error in the mean power that was estimated when these were chosen, and
    `warnings` say where they are too coarse.
    """

    frequencies: Frequencies
    headings: int | None = None
    sea_states: int | None = None
    realisations: int = 1
    solver_tolerance: float | None = None
    array: ArrayResolution | None = None
    error: float = 0.0
    warnings: tuple[str, ...] = ()

    def for_the_array(self) -> Self:
        if self.array is None:
            return self
        return self.replace(
            frequencies=self.array.frequencies, headings=self.array.headings, array=None
        )


class ResolvedStudy(Study):
    """`frequencies` and `numerics` stay as the user gave them. Solves follow `resolution`."""

    resolution: Resolution

    @classmethod
    def of(cls, study: Study, resolution: Resolution) -> Self:
        return cls(**vars(study) | {"resolution": resolution})

    @property
    def given(self) -> Study:
        return Study(**{name: getattr(self, name) for name in Study.model_fields})

    def at(self, **changes: Any) -> Self:
        """With some of the resolution changed."""
        return self.replace(resolution=self.resolution.replace(**changes))

    def for_the_array(self) -> Self:
        """At the array's own resolution, and solved as a whole in whatever sea states it gets."""
        return self.replace(resolution=self.resolution.for_the_array())


def harmonics(grid: Frequencies) -> Reals:
    return grid.step_hz * np.arange(grid.first, grid.count + 1)


def highest_hz(grid: Frequencies) -> float:
    return grid.step_hz * grid.count


def realisations_to_cover(grid: Frequencies) -> int:
    """The fewest that take every interleaved grid, with both antithetic variances."""
    return grid.combs * (2 if grid.variance_swing else 1)


def has_limits(study: Study) -> bool:
    return any([study.limits.relative_motion_drafts, *force_limits(study), *stroke_limits(study)])


def phases_matter(study: Study) -> bool:
    """Whether the power depends on the waves' random phases."""
    irregular = study.site.spectrum.kind != "regular"
    return irregular and not study.controller.is_feedback and has_limits(study)
