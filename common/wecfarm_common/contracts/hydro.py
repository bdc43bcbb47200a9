"""The hydrodynamics discipline: what it takes and what it returns."""

from typing import Annotated, Literal, Protocol, Self

from pydantic import Field, model_validator

from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.device import Device
from wecfarm_common.contracts.gradients import LayoutGradient, Sensitivities
from wecfarm_common.contracts.hull import Profile, ShapeName
from wecfarm_common.contracts.placement import check_clearance, check_overlap, described
from wecfarm_common.contracts.sizes import (
    MAX_DEVICES,
    MAX_FREQUENCIES,
    MAX_GRID_POINTS,
    MAX_SEA_STATES,
    check_result_size,
    coefficient_bytes,
)
from wecfarm_common.contracts.waves import WATER_DENSITY_KG_M3, Density
from wecfarm_common.errors import InputError
from wecfarm_common.geometry.statics import extent
from wecfarm_common.values import (
    ComplexCube,
    ComplexGrids,
    Integer,
    KindOrBlock,
    Matrix,
    Number,
    OptionalVector,
    Positive,
    Value,
    Vector,
)

HydroMethod = Literal["interaction", "dense", "aca"]


class Mesh(KindOrBlock):
    """Panels on a plain hull, or on a device's profiles. An absent count is the method's own.

    A `graded` mesh shrinks its panels towards the hull's edges, and with `extrapolate` a mesh half
    as fine cancels the leading error. A `paper` mesh is the published table's, `refinement` times
    as fine, solved by Capytaine's default indirect method. A bare word stands for the kind.
    """

    kind: Literal["graded", "paper"] = "graded"
    sectors: Annotated[Integer, Field(ge=8, le=160, multiple_of=4)] | None = None
    rings: Annotated[Integer, Field(ge=4, le=160, multiple_of=2)] | None = None
    extrapolate: bool = True
    refinement: Annotated[Integer, Field(ge=1, le=12)] = 1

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
    """Identical devices, and the waves to solve them in. No depth means deep water.

    Give a `device`, or for a plain heaving hull its `radius_m` and `draft_m`. `yaw_deg` turns each
    device anticlockwise. Frequencies above `warn_up_to_hz` are solved, but raise no warning.
    `tolerance` is the relative error in a farm's mean power that the interaction method may cause
    by cutting its series short. Without it the coefficients are good to about 1e-4.
    """

    radius_m: Positive | None = None
    draft_m: Positive | None = None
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
    device: Device | None = None
    yaw_deg: OptionalVector = None
    density_kg_m3: Density = WATER_DENSITY_KG_M3
    warn_up_to_hz: Positive | None = None
    tolerance: Annotated[Number, Field(gt=0, le=0.1)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        devices = len(self.positions_m)
        self._require_at_most("positions_m", MAX_DEVICES)
        self._require_at_most("frequency_hz", MAX_FREQUENCIES)
        self._require_at_most("heading_deg", MAX_SEA_STATES)
        self._require_shape("positions_m", devices=devices, coordinates=2)
        self._require_positive("frequency_hz")
        if self.yaw_deg is not None:
            self._require_shape("yaw_deg", devices=devices)
        check_overlap(self.reach_m, self.positions_m)
        check_clearance(self.built, self.depth_m)
        return self

    @property
    def built(self) -> Device:
        """The device, however it was given."""
        return described(self.device, self.radius_m, self.draft_m, self.shape, self.profile)

    @property
    def reach_m(self) -> float:
        """The radius of the upright cylinder that holds one device."""
        return extent(self.built).radius_m

    @property
    def result_bytes(self) -> int:
        modes = len(self.positions_m) * len(self.built.modes)
        return coefficient_bytes(len(self.frequency_hz), modes, len(self.heading_deg))


class HydroGradientRequest(Value):
    """An array, and the sensitivities to its coefficients that the control discipline gave."""

    array: HydroRequest
    coefficients: Sensitivities

    @model_validator(mode="after")
    def _check(self) -> Self:
        array = self.array
        if array.method != "interaction":
            raise InputError("should be interaction for a gradient", "array", "method")
        modes = len(array.positions_m) * len(array.built.modes)
        shape = len(array.frequency_hz), len(array.heading_deg), modes
        if self.coefficients.excitation.shape != shape:
            raise InputError("should be shaped like the array's coefficients", "coefficients")
        return self


class WaveFieldRequest(Value):
    """A grid of points around an array. `heave_m` is the motion [frequency, heading, i] in each
    device's modes, per metre of wave amplitude; without it the devices are held still."""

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
            modes = len(array.positions_m) * len(array.built.modes)
            self._require_shape("heave_m", **waves, modes=modes)
        size = 4 * 16 * points * waves["frequencies"] * waves["headings"]
        check_result_size(size, "x_m", "ask for fewer points, frequencies or headings in a call")
        return self


class WaveField(Value):
    """Elevations [frequency, heading, y, x], per metre of wave amplitude at the origin.

    `water` [y, x] is 1, except within a device's radius, where it and the elevations are 0.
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

    def differentiate(self, request: HydroGradientRequest) -> LayoutGradient: ...
