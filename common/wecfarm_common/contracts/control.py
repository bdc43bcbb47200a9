"""The control discipline: what it takes and what it returns."""

from typing import Annotated, Literal, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from wecfarm_common.contracts.hydro import HydroResult
from wecfarm_common.contracts.sizes import check_result_size
from wecfarm_common.contracts.waves import SeaStates, Spectrum
from wecfarm_common.errors import InputError
from wecfarm_common.values import Cube, Integer, Matrix, NonNegative, Positive, Value, Vector

ControlMethod = Literal["qp", "wecopttool"]
ControlStatus = Literal["unconstrained", "constrained", "infeasible", "failed"]
Substeps = Annotated[Integer, Field(ge=1, le=32)]


class Pto(Value):
    """Drivetrain and generator constants, the same for every device."""

    gear_ratio_rad_m: Positive = 12.0
    friction_nm_s_per_rad: NonNegative = 1.0
    torque_constant_nm_per_a: Positive = 6.7
    resistance_ohm: NonNegative = 0.5
    inductance_h: NonNegative = 0.0


class ControlRequest(Value):
    """An array, its drivetrains, and the sea states to control it in. An absent limit is off."""

    hydro: HydroResult
    sea_states: SeaStates
    pto_inertia_kg_m2: Vector
    pto_stiffness_nm_per_rad: Vector
    pto: Pto = Field(default_factory=Pto)
    spectrum: Spectrum = Field(default_factory=Spectrum)
    force_limit_n: Positive | None = None
    relative_motion_limit_drafts: Positive | None = None
    substeps: Substeps = 4
    method: ControlMethod = "qp"
    trajectories: bool = False

    @property
    def instants(self) -> int:
        """The number of equally spaced times, in one period, at which the limits hold."""
        return 2 * (len(self.hydro.frequency_hz) + 1) * self.substeps

    @model_validator(mode="after")
    def _check(self) -> Self:
        devices, frequency = len(self.hydro.positions_m), self.hydro.frequency_hz
        self._require_shape("pto_inertia_kg_m2", devices=devices)
        self._require_shape("pto_stiffness_nm_per_rad", devices=devices)
        if (self.pto_inertia_kg_m2 < 0).any():
            raise InputError("should not be negative", "pto_inertia_kg_m2")
        harmonics = frequency[0] * np.arange(1, len(frequency) + 1)
        if not np.allclose(frequency, harmonics, rtol=1e-6, atol=0):
            raise InputError(
                "should be harmonics: step, 2 step, 3 step...", "hydro", "frequency_hz"
            )
        samples = len(self.sea_states) * devices
        if self.trajectories:
            size = 8 * samples * self.instants * len(Trajectories.model_fields)
            check_result_size(size, "trajectories", "ask for fewer sea states in a call")
        return self


class Trajectories(Value):
    """One period of each optimal solution, as [sea state, device, instant]."""

    time_s: Vector
    elevation_m: Cube
    heave_m: Cube
    velocity_m_s: Cube
    force_n: Cube
    current_a: Cube
    voltage_v: Cube
    power_w: Cube


class ControlResult(Value):
    """The optimum in each sea state, as [sea state] or [sea state, device].

    Power is electrical, averaged over time, and negative when holding the limits costs more than
    the waves give. Where no control holds them, the status is `infeasible` and the figures are 0.
    `failures` holds the solver's message for each sea state whose status is `failed`.
    """

    status: tuple[ControlStatus, ...]
    power_w: Vector
    device_power_w: Matrix
    max_force_n: Matrix
    max_relative_motion_drafts: Matrix
    trajectories: Trajectories | None = None
    failures: tuple[str, ...] = ()


class Control(Protocol):
    """Met by the embedded solver and by the gRPC client alike."""

    def solve(self, request: ControlRequest) -> ControlResult: ...
