"""Hulls of revolution. A profile is (radius, z) points from the keel up to the waterline."""

from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wecfarm_common.errors import InputError
from wecfarm_common.values import Number, Positive, Reals, Value, optional

ShapeName = Literal["cylinder", "sphere", "cone"]
Points = tuple[tuple[float, ...], ...]
Shape = ShapeName | Points

MIN_DRAFT_RADII = 0.01
MAX_DRAFT_RADII = 20.0
MAX_PROFILE_POINTS = 200
Profile = Annotated[
    tuple[Annotated[tuple[Number, ...], Field(min_length=2, max_length=2)], ...],
    Field(min_length=2, max_length=MAX_PROFILE_POINTS),
]

_QUARTER_TURN = np.linspace(0, np.pi / 2, 513)
_BUILT_IN = {
    "cylinder": np.array([[0.0, -1], [1, -1], [1, 0]]),
    "cone": np.array([[0.0, -1], [1, 0]]),
    "sphere": np.column_stack([np.sin(_QUARTER_TURN), -np.sin(_QUARTER_TURN[::-1])]),
}


class Hull(Value):
    """A built-in shape or a profile, stretched to its largest radius and its draft."""

    radius_m: Positive
    draft_m: Positive
    shape: ShapeName | None = optional()
    profile: Profile | None = optional()

    @model_validator(mode="after")
    def _check(self) -> Self:
        hull_shape(self.shape, self.profile)
        if not MIN_DRAFT_RADII <= self.draft_m / self.radius_m <= MAX_DRAFT_RADII:
            raise InputError(
                f"should be between {MIN_DRAFT_RADII:g} and {MAX_DRAFT_RADII:g} radii, "
                f"not {self.draft_m / self.radius_m:g}",
                "draft_m",
            )
        return self

    @property
    def outline(self) -> Shape:
        return self.profile or self.shape or "cylinder"


def hull_shape(name: ShapeName | None, profile: Points | None) -> Shape:
    """The one shape that a farm or request gives, checked."""
    if profile is None:
        return name or "cylinder"
    if name is not None:
        raise InputError("give either shape or profile, not both", "profile")
    unit_profile(profile)
    return profile


@lru_cache(maxsize=32)
def unit_profile(shape: Shape) -> Reals:
    """The wetted profile [point, 2], scaled to a largest radius of 1 and a draft of 1."""
    if isinstance(shape, str):
        return _BUILT_IN[shape]
    points = np.array(shape)
    if (points[:, 0] < 0).any():
        raise InputError("should be [radius, z] points, and no radius is negative", "profile")
    points = _wetted(points if points[0, 1] < points[-1, 1] else points[::-1])
    if points[0, 0] > 0:
        points = np.vstack([[0, points[0, 1]], points])  # a flat bottom closes it
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    if (points[1:, 0] == 0).any() or _crosses_itself(points):
        raise InputError("should not cross itself, nor touch the axis above the keel", "profile")
    return points / [points[:, 0].max(), -points[:, 1].min()]


def _wetted(points: Reals) -> Reals:
    dry = np.flatnonzero(points[:, 1] >= 0)
    if not len(dry) or dry[0] == 0 or (points[dry[0] :, 1] < 0).any():
        raise InputError(
            "should run from the keel, at a negative z, up through the waterline z = 0 once. For "
            "a ring or a moonpool, give the whole outline as a body's profile_m in farm.device",
            "profile",
        )
    below, above = points[dry[0] - 1], points[dry[0]]
    waterline = np.interp(0, [below[1], above[1]], [below[0], above[0]])
    return np.vstack([points[: dry[0]], [waterline, 0]])


def _crosses_itself(points: Reals) -> bool:
    start = points[:-1] @ [1, 1j]
    step = np.diff(points @ [1, 1j])
    # [segment, other]: the other's ends in a frame where the segment runs from 0 to 1.
    ends = [(end - start[:, None]) / step[:, None] for end in (start, start + step)]
    straddles = ends[0].imag * ends[1].imag < -1e-20
    doubles_back = np.abs(np.angle(step[1:] / step[:-1])) > np.pi - 1e-6
    return bool((straddles & straddles.T).any() or doubles_back.any())


def displaced_volume(shape: Shape, radius_m: float, draft_m: float) -> float:
    radius, z = unit_profile(shape).T
    frusta = np.diff(z) * (radius[:-1] ** 2 + radius[:-1] * radius[1:] + radius[1:] ** 2) / 3
    return float(np.pi * radius_m**2 * draft_m * frusta.sum())


def waterplane_area(shape: Shape, radius_m: float) -> float:
    return float(np.pi * (radius_m * unit_profile(shape)[-1, 0]) ** 2)
