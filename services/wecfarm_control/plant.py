"""The array and its two-port drivetrains, from wave force to wire. Amplitudes are e^{+i w t}.

With f the force on a stroke, v its velocity and i the generator current (Strofer et al. 2023):

    f = -N^2 Zd v - kappa i        voltage = -kappa v + (R + i w L) i

A last axis named for a part of a device (mode, stroke, waterline, patch) runs over each device's
parts in turn, unless an axis of devices comes before it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.contracts.mechanics import Mechanics
from wecfarm_common.contracts.waves import Rows
from wecfarm_common.values import Complexes, Reals
from wecfarm_control.blocks import along, block_diagonal, inverse, per_harmonic


@dataclass(frozen=True)
class Motion:
    """Amplitudes [..., harmonic, stroke]. `heave_m` is the stroke's travel."""

    heave_m: Complexes
    velocity_m_s: Complexes
    force_n: Complexes
    current_a: Complexes
    voltage_v: Complexes

    def mean_power_w(self) -> Reals:
        """Generated power [..., stroke], before the efficiency of a direct drivetrain."""
        return -0.5 * (self.voltage_v * self.current_a.conj()).real.sum(axis=-2)


@dataclass(frozen=True)
class Drivetrain:
    """As a stroke feels it, through the gears. `inertia` and `stiffness` are [device].

    A direct drivetrain has kappa = 1 and only an efficiency, so its "current" is minus its force.
    """

    inertia: Reals
    stiffness: Reals
    friction: float = 0.0
    kappa: float = 1.0
    resistance_ohm: float = 0.0
    inductance_h: float = 0.0
    efficiency: float = 1.0

    def impedance(self, omega: Reals) -> Complexes:
        """N^2 Zd [frequency, device], for `omega` [frequency, 1]."""
        return self.friction + 1j * (omega * self.inertia - self.stiffness / omega)


@dataclass(frozen=True)
class Limits:
    """Infinite where there is none. `force` and `stroke` are [stroke] of one device."""

    force: Reals
    stroke: Reals
    relative_motion_drafts: float


@dataclass(frozen=True)
class Plant:
    """`inertia` and `stiffness` [device, mode, mode] and the linear `damping` [mode, mode] hold the
    moorings but not the drivetrains. `strokes`, `waterlines` and `patches` are weights [part, mode]
    of one device. A patch's drag is -`drag` |u| u, and `draft_m` is [device, waterline]."""

    hydro: HydroResult
    mechanics: Mechanics
    omega: Reals
    inertia: Reals
    stiffness: Reals
    damping: Reals
    strokes: Reals
    waterlines: Reals
    patches: Reals
    drag: Reals
    draft_m: Reals
    drivetrain: Drivetrain
    limits: Limits

    @property
    def devices(self) -> int:
        return len(self.inertia)

    @property
    def yaw_deg(self) -> Reals:
        return np.zeros(self.devices) if self.hydro.yaw_deg is None else self.hydro.yaw_deg

    @property
    def winding(self) -> Complexes:
        """R + i w L [frequency, 1]."""
        return self.drivetrain.resistance_ohm + 1j * self.omega * self.drivetrain.inductance_h

    @cached_property
    def stroke_impedance(self) -> Complexes:
        """N^2 Zd [frequency, stroke]."""
        return self.drivetrain.impedance(self.omega).repeat(len(self.strokes), axis=1)

    def own_impedance(self, rows: Rows = slice(None)) -> Complexes:
        """Of all but the water, with no current: [frequency, device, mode, mode]."""
        omega = self.omega[rows, :, None, None]
        geared = self.drivetrain.impedance(self.omega[rows])[..., None, None]
        reactance = omega * self.inertia - self.stiffness / omega
        return self.damping + 1j * reactance + geared * (self.strokes.T @ self.strokes)

    def impedance(self, rows: Rows = slice(None)) -> Complexes:
        """Force for each unit of velocity, with no current and no drag: [frequency, mode, mode]."""
        hydro, omega = self.hydro, self.omega[rows, :, None]
        radiation = hydro.damping_n_s_m[rows] + 1j * omega * hydro.added_mass_kg[rows]
        return radiation + block_diagonal(self.own_impedance(rows))

    @cached_property
    def admittance(self) -> Complexes:
        """The inverse of `impedance`."""
        return inverse(self.impedance())

    def velocity(self, wave_force: Complexes, current: Complexes) -> Complexes:
        """[batch, harmonic, mode], with no drag."""
        generator = self.drivetrain.kappa * along(self.strokes.T, current)
        return per_harmonic(self.admittance, wave_force - generator)

    def motion(self, velocity: Complexes, current: Complexes) -> Motion:
        """What the drivetrains do, for the velocity of the modes."""
        on_stroke, kappa = along(self.strokes, velocity), self.drivetrain.kappa
        return Motion(
            heave_m=on_stroke / (1j * self.omega),
            velocity_m_s=on_stroke,
            force_n=-self.stroke_impedance * on_stroke - kappa * current,
            current_a=current,
            voltage_v=-kappa * on_stroke + self.winding * current,
        )


def build_plant(request: ControlRequest) -> Plant:
    hydro = request.hydro
    mechanics = request.mechanics or Mechanics.heaving(float(hydro.draft_m[0]))
    modes, devices = len(hydro.modes), len(hydro.positions_m)
    strokes, waterlines, patches = (
        np.reshape([part.weights for part in parts], (-1, modes))
        for parts in (mechanics.strokes, mechanics.waterlines, mechanics.drag)
    )
    moorings, damping = (
        np.zeros((modes, modes)) if matrix is None else matrix
        for matrix in (mechanics.stiffness, mechanics.damping)
    )
    drafts = np.tile([line.draft_m for line in mechanics.waterlines], (devices, 1))
    return Plant(
        hydro=hydro,
        mechanics=mechanics,
        omega=2 * np.pi * hydro.frequency_hz[:, None],
        inertia=hydro.inertia_blocks,
        stiffness=hydro.stiffness_blocks + moorings,
        damping=damping,
        strokes=strokes,
        waterlines=waterlines,
        patches=patches,
        drag=hydro.density_kg_m3 / 2 * np.array([patch.drag_area_m2 for patch in mechanics.drag]),
        draft_m=drafts if request.mechanics else hydro.draft_m[:, None],
        drivetrain=_drivetrain(request),
        limits=_limits(request, mechanics),
    )


def _drivetrain(request: ControlRequest) -> Drivetrain:
    pto, gears = request.pto, request.pto.gear_ratio_rad_m**2
    if request.pto_inertia_kg_m2 is None or request.pto_stiffness_nm_per_rad is None:
        nothing = np.zeros(len(request.hydro.positions_m))
        return Drivetrain(nothing, nothing, efficiency=pto.efficiency)
    return Drivetrain(
        inertia=gears * request.pto_inertia_kg_m2,
        stiffness=gears * request.pto_stiffness_nm_per_rad,
        friction=gears * pto.friction_nm_s_per_rad,
        kappa=np.sqrt(3 / 2) * pto.torque_constant_nm_per_a * pto.gear_ratio_rad_m,
        resistance_ohm=pto.resistance_ohm,
        inductance_h=pto.inductance_h,
    )


def _limits(request: ControlRequest, mechanics: Mechanics) -> Limits:
    return Limits(
        force=np.array(
            [s.force_limit or request.force_limit_n or np.inf for s in mechanics.strokes]
        ),
        stroke=np.array([s.stroke_limit or np.inf for s in mechanics.strokes]),
        relative_motion_drafts=request.relative_motion_limit_drafts or np.inf,
    )
