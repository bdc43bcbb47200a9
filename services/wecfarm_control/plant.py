"""The plant that a controller acts on: the array, its drivetrains, its drag and its limits.

Amplitudes are e^{+i w t}. A last axis named for a part of a device (mode, stroke, waterline, drag
element) runs over each device's parts in turn, unless an axis of devices comes before it.

A drag element's force is -c |u| u, where u is its velocity less the undisturbed water's. Equivalent
linearisation replaces it by the damper -b u that takes the same mean power.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.contracts.mechanics import Mechanics
from wecfarm_common.values import Complexes, Reals
from wecfarm_control.blocks import along, block_diagonal, inverse
from wecfarm_control.drivetrain import Drivetrain

STILL_WATER = 1e-12  # added to the variance of u, in (m/s)^2, so that b stays smooth and above 0

_GAUSSIAN = np.sqrt(8 / np.pi)  # E|u|^3 / sigma^3
_SINUSOID = 8 / (3 * np.pi) * np.sqrt(2)  # the same for one wave, whose amplitude is sqrt(2) sigma


@dataclass(frozen=True)
class Limits:
    """Infinite where there is none. `force` and `stroke` are [stroke] of one device.

    Under feedback control they bound a peak of `peak_factor` standard deviations.
    """

    force: Reals
    stroke: Reals
    relative_motion_drafts: float
    peak_factor: float


@dataclass(frozen=True)
class Plant:
    """`inertia` and `stiffness` [device, mode, mode] and the linear `damping` [mode, mode] hold the
    moorings but not the drivetrains. `draft_m` is [device, waterline].

    `strokes`, `waterlines` and `drag_elements` are weights [part, mode] of one device.
    `quadratic_drag` is c, and `drag_per_sigma` is b over the standard deviation of u, [element].
    A plant `saturates` if the spectral model of feedback control has a force to clip.
    """

    hydro: HydroResult
    mechanics: Mechanics
    omega: Reals
    inertia: Reals
    stiffness: Reals
    damping: Reals
    strokes: Reals
    waterlines: Reals
    drag_elements: Reals
    quadratic_drag: Reals
    drag_per_sigma: Reals
    draft_m: Reals
    drivetrain: Drivetrain
    limits: Limits
    in_regular_wave: bool
    saturates: bool

    @property
    def devices(self) -> int:
        return len(self.inertia)

    @property
    def yaw_deg(self) -> Reals:
        return np.zeros(self.devices) if self.hydro.yaw_deg is None else self.hydro.yaw_deg

    @cached_property
    def stroke_impedance(self) -> Complexes:
        """N^2 Zd [frequency, stroke]."""
        return self.drivetrain.impedance(self.omega).repeat(len(self.strokes), axis=1)

    def own_impedance(self) -> Complexes:
        """Of all but the water, with no current: [frequency, device, mode, mode]."""
        omega = self.omega[..., None, None]
        geared = self.drivetrain.impedance(self.omega)[..., None, None]
        reactance = omega * self.inertia - self.stiffness / omega
        return self.damping + 1j * reactance + geared * (self.strokes.T @ self.strokes)

    def radiation_impedance(self) -> Complexes:
        return radiation_impedance(self.omega, self.hydro.added_mass_kg, self.hydro.damping_n_s_m)

    def impedance(self) -> Complexes:
        """Force for each unit of velocity, with no current and no drag: [frequency, mode, mode]."""
        return self.radiation_impedance() + block_diagonal(self.own_impedance())

    @cached_property
    def admittance(self) -> Complexes:
        return inverse(self.impedance())

    def pto_force(self, stroke_velocity: Complexes, current: Complexes) -> Complexes:
        """All three are [..., frequency, wave, stroke]."""
        return -self.stroke_impedance[:, None] * stroke_velocity - self.drivetrain.kappa * current

    def voltage(self, stroke_velocity: Complexes, current: Complexes) -> Complexes:
        winding = self.drivetrain.winding_impedance(self.omega[..., None])
        return -self.drivetrain.kappa * stroke_velocity + winding * current

    def on_modes(self, weights: Reals, forces: Complexes) -> NDArray[Any]:
        """Forces at the parts with these `weights`, as forces on the modes. There may be none."""
        if not len(weights):
            return np.zeros((*forces.shape[:-1], len(self.hydro.mass_kg)), forces.dtype)
        return along(weights.T, forces)

    def time_past(self, deviation: Reals) -> Reals:
        """The share of the time for which a signal of this standard deviation is beyond -1 or 1."""
        from scipy.special import erfc  # here, since it would slow every worker's start

        level = 1 / np.maximum(np.sqrt(2) * deviation, 1e-9)
        return 2 / np.pi * np.arccos(np.minimum(level, 1)) if self.in_regular_wave else erfc(level)

    def deviation_past(self, share: Reals) -> Reals:
        """The inverse of `time_past`."""
        from scipy.special import erfcinv

        level = np.cos(np.pi / 2 * share) if self.in_regular_wave else erfcinv(share)
        return 1 / np.maximum(np.sqrt(2) * level, 1e-9)

    def by_device(self, values: Reals) -> Reals:
        """[row, part, ...] as [row, device, part, ...]."""
        rows, parts, *rest = values.shape
        return values.reshape(rows, self.devices, parts // self.devices, *rest)

    def for_array(self, of_one_device: Reals) -> Reals:
        """One device's matrix, repeated along the diagonal."""
        return np.kron(np.eye(self.devices), of_one_device)


def radiation_impedance(
    omega: Reals, added_mass: Reals, damping: Reals, out: NDArray[Any] | None = None
) -> Complexes:
    """B + i w A [frequency, mode, mode], for `omega` [frequency, 1]."""
    out = np.empty(damping.shape, complex) if out is None else out
    out.real = damping
    np.multiply(omega[..., None], added_mass, out=out.imag)
    return out


def build_plant(request: ControlRequest) -> Plant:
    hydro = request.hydro
    mechanics = request.mechanics or Mechanics.heaving(float(hydro.draft_m[0]))
    modes, devices = len(hydro.modes), len(hydro.positions_m)
    strokes, waterlines, elements = (
        np.reshape([part.weights for part in parts], (-1, modes))
        for parts in (mechanics.strokes, mechanics.waterlines, mechanics.drag)
    )
    moorings, damping = (
        np.zeros((modes, modes)) if matrix is None else matrix
        for matrix in (mechanics.stiffness, mechanics.damping)
    )
    drafts = np.tile([line.draft_m for line in mechanics.waterlines], (devices, 1))
    regular, force_limit = request.spectrum.kind == "regular", request.force_limit_n or np.inf
    drag = hydro.density_kg_m3 / 2 * np.array([element.drag_area_m2 for element in mechanics.drag])
    forces = np.array([stroke.force_limit or force_limit for stroke in mechanics.strokes])
    return Plant(
        hydro=hydro,
        mechanics=mechanics,
        omega=2 * np.pi * hydro.frequency_hz[:, None],
        inertia=hydro.inertia_blocks,
        stiffness=hydro.stiffness_blocks + moorings,
        damping=damping,
        strokes=strokes,
        waterlines=waterlines,
        drag_elements=elements,
        quadratic_drag=drag,
        drag_per_sigma=drag * (_SINUSOID if regular else _GAUSSIAN),
        draft_m=drafts if request.mechanics else hydro.draft_m[:, None],
        drivetrain=Drivetrain.of(request),
        limits=Limits(
            force=forces,
            stroke=np.array([s.stroke_limit or np.inf for s in mechanics.strokes]),
            relative_motion_drafts=request.relative_motion_limit_drafts or np.inf,
            peak_factor=np.sqrt(2) if regular else request.peak_factor,
        ),
        in_regular_wave=regular,
        saturates=request.saturation and bool(np.isfinite(forces).any()),
    )
