"""The control discipline: what it takes and what it returns."""

from typing import TYPE_CHECKING, Annotated, Literal, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.drivetrain import Controller, Pto
from wecfarm_common.contracts.gradients import ControlGradient
from wecfarm_common.contracts.mechanics import Mechanics
from wecfarm_common.contracts.simulation import SimulationResult, SimulationSettings
from wecfarm_common.contracts.sizes import MAX_HARMONICS, check_result_size
from wecfarm_common.contracts.waves import SeaStates, Spectrum
from wecfarm_common.errors import InputError, under
from wecfarm_common.values import (
    ComplexCube,
    Cube,
    Indices,
    Integer,
    Matrix,
    Number,
    OptionalVector,
    Positive,
    Reals,
    Value,
    Vector,
)

if TYPE_CHECKING:  # they are made of this module's values
    from wecfarm_common.contracts.bands import BandRequest, BandResult, SweepPlan, SweepRequest

ControlStatus = Literal["unconstrained", "constrained", "infeasible", "failed"]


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


class PowerFlows(Value):
    """Mean powers [sea state, device]. What a device absorbs from the waves, net of what it
    radiates, goes to drag, to linear damping, and to its drivetrains as mechanical power."""

    absorbed_w: Matrix
    drag_w: Matrix
    damping_w: Matrix
    mechanical_w: Matrix


class Feedback(Value):
    """The gains in use, [sea state, device, stroke], and the share of the time [sea state, device]
    for which the most loaded stroke or waterline is past its limit. With saturation, the gains
    give the force that is demanded, and `past_force_limit` is the share of the time at the limit.

    `drag_damping` [sea state, device, drag] is the linear damper that stands for each drag.
    `parked` [sea state, device] is 1 for a device that cannot hold its limits, and otherwise 0. Its
    power and its peaks are 0, but it still scatters waves.
    """

    damping: Cube
    stiffness: Cube
    past_force_limit: Matrix
    past_motion_limit: Matrix
    drag_damping: Cube | None = None
    parked: Matrix | None = None


class ControlResult(Value):
    """The optimum in each sea state, as [sea state] or [sea state, device].

    Power is electrical, averaged over time, and negative when holding the limits costs more than
    the waves give. Where no control holds them, the status is `infeasible` and the figures are 0.
    `failures` holds the solver's message for each sea state whose status is `failed`.
    `max_motion` [sea state, device, mode] is each mode's peak displacement, in m or rad.

    Under feedback control each device is parked alone, and the status is `infeasible` only if all
    are. A peak is then `peak_factor` standard deviations, or a regular wave's amplitude.
    With saturation it is the response to the wave of that rarity, if that is larger.
    `responses` is the motion [sea state, frequency, i] for a unit of wave amplitude at the origin,
    from the sea state's heading, as Re(X e^{-i w t}).
    """

    status: tuple[ControlStatus, ...]
    power_w: Vector
    device_power_w: Matrix
    max_force_n: Matrix
    max_relative_motion_drafts: Matrix
    trajectories: Trajectories | None = None
    failures: tuple[str, ...] = ()
    max_stroke: Matrix | None = None
    flows: PowerFlows | None = None
    feedback: Feedback | None = None
    responses: ComplexCube | None = None
    max_motion: Cube | None = None


ControlMethod = Literal["qp", "wecopttool"]
Substeps = Annotated[Integer, Field(ge=1, le=32)]
PeakFactor = Annotated[Number, Field(ge=1, le=6)]


class ControlRequest(Value):
    """An array, its drivetrains, and the sea states to control it in. An absent limit is off.

    Without `mechanics`, each device is a hull that heaves against the seabed, with no drag.
    Without `bandwidth_hz`, the band that each frequency stands for, the frequencies must be
    harmonics. With it they may be any under feedback control, and must be evenly spaced under
    optimal control, whose limits then treat them as the nearest harmonics of their step.

    With `saturation`, feedback control clips each drivetrain's force at its limit. Without it, the
    tuning keeps the force's peak within the limit. Optimal control holds the limit either way.
    """

    hydro: HydroResult
    sea_states: SeaStates
    pto_inertia_kg_m2: OptionalVector = None
    pto_stiffness_nm_per_rad: OptionalVector = None
    pto: Pto = Field(default_factory=Pto)
    spectrum: Spectrum = Field(default_factory=Spectrum)
    force_limit_n: Positive | None = None
    relative_motion_limit_drafts: Positive | None = None
    substeps: Substeps = 4
    method: ControlMethod = "qp"
    trajectories: bool = False
    controller: Controller = Field(default_factory=Controller)
    mechanics: Mechanics | None = None
    peak_factor: PeakFactor = 2.0
    bandwidth_hz: OptionalVector = None
    responses: bool = False
    saturation: bool = False

    @property
    def widths_hz(self) -> Reals:
        """The band that each frequency stands for."""
        frequency = self.hydro.frequency_hz
        given = self.bandwidth_hz
        return np.full(len(frequency), frequency[0]) if given is None else given

    @property
    def harmonics(self) -> Indices:
        """Under optimal control, each frequency's number of cycles in one period."""
        first = max(1, round(self.hydro.frequency_hz[0] / self.widths_hz[0]))
        return first + np.arange(len(self.hydro.frequency_hz))

    @property
    def instants(self) -> int:
        """The number of equally spaced times, in one period, at which the limits hold."""
        return 2 * (int(self.harmonics[-1]) + 1) * self.substeps

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_drivetrains()
        self._check_frequencies()
        if self.controller.is_feedback and self.method != "qp":
            raise InputError("applies only to the optimal controller", "method")
        if self.controller.is_feedback and self.trajectories:
            problem = "apply only to the optimal controller; simulate feedback control instead"
            raise InputError(problem, "trajectories")
        if self.sea_states.measured is not None and self.spectrum.kind == "regular":
            raise InputError("applies only to irregular seas", "sea_states", "measured")
        if self.mechanics is not None:
            with under("mechanics"):
                self.mechanics.require_modes(len(self.hydro.modes))
        elif len(self.hydro.modes) > 1:
            raise InputError("is required for a device with several modes", "mechanics")
        samples = len(self.sea_states) * len(self.hydro.mass_kg)
        if self.trajectories:
            size = 8 * samples * self.instants * len(Trajectories.model_fields)
            check_result_size(size, "trajectories", "ask for fewer sea states in a call")
        if self.responses:
            size = 16 * samples * len(self.hydro.frequency_hz)
            check_result_size(size, "responses", "ask for fewer sea states in a call")
        return self

    def _check_drivetrains(self) -> None:
        for field in ("pto_inertia_kg_m2", "pto_stiffness_nm_per_rad"):
            if getattr(self, field) is None:
                if self.pto.kind == "generator":
                    raise InputError("is required for a generator", field)
            elif self.pto.kind == "direct":
                raise InputError("applies only to a generator", field)
            else:
                self._require_shape(field, devices=len(self.hydro.positions_m))
        if self.pto_inertia_kg_m2 is not None and (self.pto_inertia_kg_m2 < 0).any():
            raise InputError("should not be negative", "pto_inertia_kg_m2")

    def _check_frequencies(self) -> None:
        frequency, widths = self.hydro.frequency_hz, self.widths_hz
        if self.bandwidth_hz is not None:
            self._require_shape("bandwidth_hz", frequencies=len(frequency))
            self._require_positive("bandwidth_hz")
            if self.controller.is_feedback:
                return
        even = frequency[0] + widths[0] * np.arange(len(frequency))
        if not np.allclose(frequency, even, rtol=1e-6, atol=0):
            wanted = "evenly spaced, by bandwidth_hz"
            if self.bandwidth_hz is None:
                wanted = "harmonics: step, 2 step, 3 step..."
            raise InputError(f"should be {wanted}", "hydro", "frequency_hz")
        if not self.controller.is_feedback and self.harmonics[-1] > MAX_HARMONICS:
            problem = f"reach harmonic {self.harmonics[-1]:,}, and the limit is {MAX_HARMONICS}"
            raise InputError(problem, "hydro", "frequency_hz")


class ControlGradientRequest(Value):
    """Asks for the gradient of J, the sum of `weights` [sea state, device] x `device_power_w`.

    `drag_damping`, from the `feedback` of the same request's result, saves half of the work.
    """

    control: ControlRequest
    weights: Matrix
    drag_damping: Cube | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        states, devices = len(self.control.sea_states), len(self.control.hydro.positions_m)
        self._require_shape("weights", **{"sea states": states, "devices": devices})
        return self


class SimulationRequest(Value):
    """An array under feedback control, to be stepped through time."""

    control: ControlRequest
    settings: SimulationSettings = Field(default_factory=SimulationSettings)


class Control(Protocol):
    """Met by the embedded solver and by the gRPC client alike."""

    def solve(self, request: ControlRequest) -> ControlResult: ...

    def differentiate(self, request: ControlGradientRequest) -> ControlGradient: ...

    def plan_sweep(self, request: "SweepRequest") -> "SweepPlan": ...

    def solve_band(self, request: "BandRequest") -> "BandResult": ...

    def simulate(self, request: SimulationRequest) -> SimulationResult: ...
