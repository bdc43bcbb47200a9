"""The hydrodynamics discipline: what it takes and what it returns."""

from typing import Annotated, Any, Literal, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from wecfarm_common.contracts.hull import Profile, ShapeName, hull_shape
from wecfarm_common.contracts.sizes import (
    MAX_DEVICES,
    MAX_FREQUENCIES,
    MAX_GRID_POINTS,
    MAX_SEA_STATES,
    check_result_size,
)
from wecfarm_common.errors import InputError
from wecfarm_common.values import (
    ComplexCube,
    ComplexGrids,
    Cube,
    Integer,
    Matrix,
    NonNegative,
    Number,
    Positive,
    Reals,
    Value,
    Vector,
)

HydroMethod = Literal["interaction", "dense", "aca"]

MIN_DRAFT_RADII = 0.01
MAX_DRAFT_RADII = 20.0


class Mesh(Value):
    """Panels on one hull. An absent count is the method's own.

    A `graded` mesh shrinks its panels towards the hull's edges, and with `extrapolate` a mesh half
    as fine cancels the leading error. A `paper` mesh is the published table's, `refinement` times
    as fine, solved by Capytaine's default indirect method. A bare word stands for the kind.
    """

    kind: Literal["graded", "paper"] = "graded"
    sectors: Annotated[Integer, Field(ge=8, le=160, multiple_of=4)] | None = None
    rings: Annotated[Integer, Field(ge=4, le=160, multiple_of=2)] | None = None
    extrapolate: bool = True
    refinement: Annotated[Integer, Field(ge=1, le=12)] = 1

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, fields: Any) -> Any:
        return {"kind": fields} if isinstance(fields, str) else fields

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind == "paper" and (self.sectors or self.rings):
            raise InputError("the paper's table sets the counts; give refinement instead", "kind")
        if self.kind == "graded" and self.refinement != 1:
            raise InputError("applies only to kind: paper; give sectors and rings", "refinement")
        return self


class Aca(Value):
    """Hulls further apart than `distance_radii` are coupled by low-rank blocks of `tolerance`."""

    tolerance: Annotated[Number, Field(gt=0, lt=1)] = 0.1
    distance_radii: Annotated[Number, Field(ge=2)] = 7.0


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
    shape: ShapeName | None = None
    profile: Profile | None = None
    aca: Aca = Field(default_factory=Aca)

    @model_validator(mode="after")
    def _check(self) -> Self:
        devices = len(self.positions_m)
        self._require_at_most("positions_m", MAX_DEVICES)
        self._require_at_most("frequency_hz", MAX_FREQUENCIES)
        self._require_at_most("heading_deg", MAX_SEA_STATES)
        self._require_shape("positions_m", devices=devices, coordinates=2)
        self._require_positive("frequency_hz")
        hull_shape(self.shape, self.profile)
        check_hulls(self.radius_m, self.draft_m, self.positions_m)
        check_clearance(self.draft_m, self.depth_m)
        return self

    @property
    def result_bytes(self) -> int:
        devices = len(self.positions_m)
        return 16 * len(self.frequency_hz) * devices * (devices + len(self.heading_deg))


class HydroResult(Value):
    """Heave coefficients of an array, for amplitudes Re(X e^{-i w t}).

    Added mass and damping are [frequency, device, device]. Excitation is [frequency, heading,
    device], per metre of wave amplitude at the origin. Mass, stiffness and draft are [device].
    Its Froude-Krylov part is [frequency, device], per metre of incident elevation at the device.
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
    froude_krylov_n_m: Matrix | None = None
    reciprocity_error: NonNegative = 0.0
    passivity_error: NonNegative = 0.0
    panels: Integer = 0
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
        if self.froude_krylov_n_m is not None:
            self._require_shape("froude_krylov_n_m", frequencies=frequencies, devices=devices)
        return self


class WaveFieldRequest(Value):
    """A grid of points around an array. `heave_m` is [frequency, heading, device], per metre of
    wave amplitude; without it the hulls are held still."""

    array: HydroRequest
    x_m: Vector
    y_m: Vector
    heave_m: ComplexCube | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        array, points = self.array, len(self.x_m) * len(self.y_m)
        waves = {"frequencies": len(array.frequency_hz), "headings": len(array.heading_deg)}
        if array.method != "interaction":
            raise InputError("should be interaction for a wave field", "array", "method")
        if points > MAX_GRID_POINTS:
            raise InputError(
                f"the grid has {points:,} points and the limit is {MAX_GRID_POINTS:,}", "x_m"
            )
        if self.heave_m is not None:
            self._require_shape("heave_m", **waves, devices=len(array.positions_m))
        size = 4 * 16 * points * waves["frequencies"] * waves["headings"]
        check_result_size(size, "x_m", "ask for fewer points, frequencies or headings in a call")
        return self


class WaveField(Value):
    """Elevations [frequency, heading, y, x], per metre of wave amplitude at the origin.

    `water` [y, x] is 1, except within a hull's radius, where it and the elevations are 0.
    """

    incident_m: ComplexGrids
    diffracted_m: ComplexGrids
    radiated_m: ComplexGrids
    total_m: ComplexGrids
    water: Matrix


class Coefficients(Protocol):
    """Any source of an array's coefficients."""

    def solve(self, request: HydroRequest) -> HydroResult: ...


class Hydro(Coefficients, Protocol):
    """Met by the embedded solver and by the gRPC client alike."""

    def wave_field(self, request: WaveFieldRequest) -> WaveField: ...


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
