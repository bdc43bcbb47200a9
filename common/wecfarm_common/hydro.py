"""The hydrodynamics discipline: what it takes and what it returns."""

from typing import Annotated, Literal, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from wecfarm_common.errors import InputError
from wecfarm_common.sizes import MAX_DEVICES, MAX_FREQUENCIES, MAX_SEA_STATES, check_result_size
from wecfarm_common.values import (
    ComplexCube,
    Cube,
    Integer,
    Matrix,
    NonNegative,
    Positive,
    Reals,
    Value,
    Vector,
)

HydroMethod = Literal["interaction", "dense"]

MIN_DRAFT_RADII = 0.01
MAX_DRAFT_RADII = 20.0


class Mesh(Value):
    """Panels on one hull. With `extrapolate`, a mesh half as fine cancels the leading error."""

    sectors: Annotated[Integer, Field(ge=8, le=160, multiple_of=4)]
    rings: Annotated[Integer, Field(ge=4, le=160, multiple_of=2)]
    extrapolate: bool = True


class HydroRequest(Value):
    """Identical heaving hulls, and the waves to solve them in. No depth means deep water."""

    radius_m: Positive
    draft_m: Positive
    positions_m: Matrix
    frequency_hz: Vector
    heading_deg: Vector
    depth_m: Positive | None = None
    method: HydroMethod = "interaction"
    mesh: Mesh | None = None
    interpolate_hull: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        devices = len(self.positions_m)
        self._require_at_most("positions_m", MAX_DEVICES)
        self._require_at_most("frequency_hz", MAX_FREQUENCIES)
        self._require_at_most("heading_deg", MAX_SEA_STATES)
        self._require_shape("positions_m", devices=devices, coordinates=2)
        self._require_positive("frequency_hz")
        check_hulls(self.radius_m, self.draft_m, self.positions_m)
        check_clearance(self.draft_m, self.depth_m)
        size = 16 * len(self.frequency_hz) * devices * (devices + len(self.heading_deg))
        check_result_size(size, "frequency_hz", "ask for fewer frequencies or headings in a call")
        return self


class HydroResult(Value):
    """Heave coefficients of an array, for amplitudes Re(X e^{-i w t}).

    Added mass and damping are [frequency, device, device]. Excitation is [frequency, heading,
    device], per metre of wave amplitude at the origin. Mass, stiffness and draft are [device].
    The two errors are what was found, and repaired, relative to the largest coefficient.
    """

    frequency_hz: Vector
    heading_deg: Vector
    positions_m: Matrix
    draft_m: Vector
    depth_m: Positive | None = None
    mass_kg: Vector
    stiffness_n_m: Vector
    added_mass_kg: Cube
    damping_n_s_m: Cube
    excitation_n_m: ComplexCube
    reciprocity_error: NonNegative = 0.0
    passivity_error: NonNegative = 0.0
    warnings: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        frequencies, devices = len(self.frequency_hz), len(self.positions_m)
        self._require_at_most("positions_m", MAX_DEVICES)
        self._require_at_most("frequency_hz", MAX_FREQUENCIES)
        self._require_positive("frequency_hz")
        self._require_shape("positions_m", devices=devices, coordinates=2)
        for field in ("draft_m", "mass_kg", "stiffness_n_m"):
            self._require_shape(field, devices=devices)
            self._require_positive(field)
        for field in ("added_mass_kg", "damping_n_s_m"):
            self._require_shape(field, frequencies=frequencies, rows=devices, columns=devices)
        self._require_shape(
            "excitation_n_m",
            frequencies=frequencies,
            headings=len(self.heading_deg),
            devices=devices,
        )
        return self


class Hydro(Protocol):
    """Met by the embedded solver and by the gRPC client alike."""

    def solve(self, request: HydroRequest) -> HydroResult: ...


def separations(positions: Reals) -> Reals:
    """Distance [device, device] between centres, infinite on the diagonal."""
    distance = np.linalg.norm(positions[:, None] - positions, axis=-1)
    np.fill_diagonal(distance, np.inf)
    return distance


def check_hulls(radius_m: float, draft_m: float, positions_m: Reals) -> None:
    """Refuse hulls that overlap, or whose proportions the mesh cannot resolve."""
    if not MIN_DRAFT_RADII <= draft_m / radius_m <= MAX_DRAFT_RADII:
        raise InputError(
            f"should be between {MIN_DRAFT_RADII:g} and {MAX_DRAFT_RADII:g} radii, "
            f"not {draft_m / radius_m:g}",
            "draft_m",
        )
    distance = separations(positions_m)
    first, second = np.unravel_index(distance.argmin(), distance.shape)
    if distance[first, second] <= 2 * radius_m:
        raise InputError(
            f"hulls {first} and {second} overlap: their centres are {distance[first, second]:g} m "
            f"apart and the radius is {radius_m:g} m; move them more than {2 * radius_m:g} m apart",
            "positions_m",
        )


def check_clearance(draft_m: float, depth_m: float | None) -> None:
    if depth_m is not None and draft_m >= depth_m:
        raise InputError(
            f"a draft of {draft_m:g} m reaches the seabed at {depth_m:g} m; "
            "reduce the draft or correct the depth",
            "draft_m",
        )
