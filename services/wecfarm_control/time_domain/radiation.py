"""The radiation force in the time domain, from the added mass A and the damping B.

The force is -A_inf dv/dt - (K * v)(t) (Cummins 1962), where

    K(t) = 2/pi int B(w) cos(w t) dw        A(w) = A_inf - 1/w int K(t) sin(w t) dt

and the second relation is Ogilvie's (1964). B is sampled evenly, so K is a sum of cosines. It is
kept in that form, which is far smaller than K itself when the waves take minutes to cross a farm.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.distance import pdist

from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.control import SimulationRequest
from wecfarm_common.contracts.waves import group_velocity
from wecfarm_common.errors import SolverError
from wecfarm_common.values import Complexes, Reals
from wecfarm_control.blocks import at_ports, block_diagonal
from wecfarm_control.plant import Plant
from wecfarm_control.spectra import Seas

BLOCK = 64  # time steps
TAIL_END = 2.5  # times the highest frequency that was solved
_FADE_FROM = 0.8
_TAIL_POWERS = (2, 12)


@dataclass(frozen=True)
class Kernel:
    """K(t) dt is the sum of `terms` [frequency, i, i] x cos(`omega` t), for `blocks` of steps."""

    omega: Reals
    terms: Reals
    step_s: float
    blocks: int

    def at_lags(self, lags: int) -> Reals:
        """K dt [lag, i, i], for the first few steps."""
        cosines = np.cos(self.step_s * np.outer(np.arange(lags), self.omega))
        return np.tensordot(cosines, self.terms, 1)

    def impedance(self, frequency_hz: Reals) -> Complexes:
        """B + i w (A - A_inf) [frequency, i, i], as the time steps will feel it."""
        lags = (self.blocks + 0.5) * BLOCK

        def summed(omega: Reals) -> Complexes:
            """The sum of e^{i w t} over the lags, with half of the first. The past is forgotten a
            block at a time, which on average fades the last block out."""
            turn = omega * self.step_s / (2 * np.pi)
            delay = np.exp(2j * np.pi * turn * (lags + 0.5))
            fade = np.sinc(BLOCK * turn) / np.sinc(turn) * delay
            with np.errstate(divide="ignore", invalid="ignore"):
                series = (fade - 1) / np.expm1(2j * np.pi * turn)
            return np.where(np.abs(turn) * lags < 1e-6, lags + 0.5, series) - 0.5

        wave = 2 * np.pi * frequency_hz[:, None]
        weights = (summed(self.omega - wave) + summed(-self.omega - wave)) / 2
        real, imaginary = np.tensordot([weights.real, weights.imag], self.terms, 1)
        return real + 1j * imaginary


def frequency_step_hz(hydro: HydroResult) -> float:
    """The spacing of the closely spaced frequencies. They determine K for half its inverse."""
    return float(np.quantile(np.diff(hydro.frequency_hz), 0.1))


def radiation_kernel(hydro: HydroResult, step_s: float) -> Kernel:
    solved_hz, step_hz = hydro.frequency_hz, frequency_step_hz(hydro)
    frequency_hz = step_hz * np.arange(1, TAIL_END * solved_hz[-1] / step_hz)
    in_band_hz = np.clip(frequency_hz, *solved_hz[[0, -1]])
    damping = CubicSpline(solved_hz, hydro.damping_n_s_m)(in_band_hz)
    # Both factors are positive semidefinite matrices, so B stays passive.
    ends = np.sqrt(_beyond_the_band(hydro, frequency_hz))
    damping *= ends[:, :, None] * ends[:, None, :]
    device = np.arange(len(hydro.mass_kg)) // len(hydro.modes)
    damping *= np.where(device[:, None] == device, 1, _coupling(hydro, frequency_hz)[:, None, None])
    blocks = max(1, round(1 / (2 * step_hz * step_s * BLOCK) - 0.5))
    return Kernel(2 * np.pi * frequency_hz, 4 * step_hz * step_s * damping, step_s, blocks)


def misfit(hydro: HydroResult, kernel: Kernel, weights: Reals) -> tuple[Reals, Complexes]:
    """A_inf [i, i], as the mean of Ogilvie's relation under `weights` [frequency], and the error
    [frequency, i, i] that then remains in the radiation impedance."""
    omega = 2 * np.pi * hydro.frequency_hz[:, None, None]
    error = kernel.impedance(hydro.frequency_hz) - hydro.damping_n_s_m
    at_infinity = hydro.added_mass_kg - error.imag / omega
    added_mass = np.average(at_infinity, axis=0, weights=weights)
    return added_mass, error.real + 1j * omega * (added_mass - at_infinity)


def _beyond_the_band(hydro: HydroResult, frequency_hz: Reals) -> Reals:
    """B [frequency, i] over its value at the nearer end of the band. It rises from 0 as a square,
    and falls by the power law that each mode follows at the top. A cut would make K ring."""
    low, top = hydro.frequency_hz[[0, -1]]
    near = min(np.searchsorted(hydro.frequency_hz, _FADE_FROM * top), len(hydro.frequency_hz) - 2)
    own = np.maximum(np.diagonal(hydro.damping_n_s_m[[near, -1]], axis1=1, axis2=2), 1e-30)
    power = np.clip(np.log(own[0] / own[1]) / np.log(top / hydro.frequency_hz[near]), *_TAIL_POWERS)
    rise = np.minimum(frequency_hz / low, 1) ** 2 * _fade(frequency_hz, TAIL_END * top)
    return rise[:, None] * np.minimum(top / frequency_hz[:, None], 1) ** power


def _coupling(hydro: HydroResult, frequency_hz: Reals) -> Reals:
    """The share [frequency] of B between devices that is kept. It fades out where a wave takes
    longer to cross the farm than the spacing of the solved frequencies can describe."""
    solved_hz = hydro.frequency_hz
    crossing_s = pdist(hydro.positions_m).max(initial=0) / group_velocity(solved_hz, hydro.depth_m)
    aliased = 2 * np.diff(solved_hz) * crossing_s[1:] > 1
    return _fade(frequency_hz, solved_hz[aliased.argmax() if aliased.any() else -1])


def _fade(frequency_hz: Reals, end_hz: float) -> Reals:
    along = np.clip((frequency_hz / end_hz - _FADE_FROM) / (1 - _FADE_FROM), 0, 1)
    return np.cos(np.pi / 2 * along) ** 2


class Convolution:
    """Of the kernel with `velocity` [step, i, realisation], which the caller fills in step by step.

    Steps of the present block are summed directly. Earlier ones enter through their running Fourier
    sums, since cos(w (t + age)) = cos(w t) cos(w age) - sin(w t) sin(w age). So the cost of a step
    grows with the number of frequencies, and not with the number of steps remembered.
    """

    def __init__(self, kernel: Kernel, velocity: Reals) -> None:
        self._kernel, self._velocity = kernel, velocity
        recent = kernel.at_lags(BLOCK)
        self.instant = recent[0] / 2  # multiplies the present velocity, by the trapezoidal rule
        self._recent = np.hstack(list(recent[:0:-1]))

        def phasors(steps: Reals) -> Reals:
            """[cosine or sine, frequency, step]."""
            angle = kernel.step_s * np.outer(kernel.omega, steps)
            return np.array([np.cos(angle), np.sin(angle)])

        steps = np.arange(BLOCK, dtype=float)
        self._entering = phasors(BLOCK - steps)
        self._leaving = phasors((kernel.blocks + 1) * BLOCK - steps)
        self._ahead = phasors(-steps).reshape(-1, BLOCK).T
        self._turn = phasors(np.array([BLOCK]))[..., None]
        self._sums = np.zeros((2, len(kernel.omega), *velocity.shape[1:]))
        self._from_earlier = np.zeros((BLOCK, *velocity.shape[1:]))

    def force(self, step: int) -> Reals:
        """The convolution [i, realisation] over the steps before this one. Call it for each step
        in turn."""
        within = step % BLOCK
        if within == 0:
            self._begin_block(step)
            return self._from_earlier[0]
        recent = self._velocity[step - within : step].reshape(-1, self._velocity.shape[2])
        return self._from_earlier[within] + self._recent[:, -len(recent) :] @ recent

    def _begin_block(self, step: int) -> None:
        (cosine, sine), (real, imaginary) = self._turn, self._sums
        sums = np.array([cosine * real - sine * imaginary, sine * real + cosine * imaginary])
        sums += np.tensordot(self._entering, self._velocity[step - BLOCK : step], 1)
        if (forgotten := step - self._kernel.blocks * BLOCK) > 0:
            sums -= np.tensordot(self._leaving, self._velocity[forgotten - BLOCK : forgotten], 1)
        self._sums = sums
        forces = (self._kernel.terms @ sums).reshape(-1, *sums.shape[2:])
        self._from_earlier = np.tensordot(self._ahead, forces, 1)


def fit_added_mass(
    request: SimulationRequest, plant: Plant, damping: Reals, stiffness: Reals, kernel: Kernel
) -> tuple[Reals, float]:
    """A_inf, and the power in the kernel's misfit to A and B over the power dissipated.

    Both are weighted by the linear response under these gains [device, stroke], so they are judged
    in the band that carries power. A damper that asks for more than its limit would lock its stroke
    in that response, so it gives way to one that reaches the limit at the undamped speed.
    """
    inertia, force = block_diagonal(plant.inertia), _driving_force(request, plant)

    def respond(damping: Reals) -> tuple[Complexes, Reals]:
        """The velocity [frequency, i], and the root mean square speed [device, stroke]."""
        gains = at_ports(plant.strokes, damping - 1j * stiffness / plant.omega[..., None])
        velocity = np.linalg.solve(plant.impedance() + block_diagonal(gains), force[..., None])
        of_strokes = velocity.reshape(len(force), plant.devices, -1) @ plant.strokes.T
        return velocity[..., 0], np.linalg.norm(of_strokes, axis=0)

    velocity, speed = respond(damping)
    if (slips := damping * speed > plant.limits.force).any():
        _, speed = respond(np.where(slips, 0, damping))
        limited = np.divide(plant.limits.force, speed, out=damping.copy(), where=slips)
        velocity, _ = respond(limited)
    energy: Reals = np.abs(velocity) ** 2 @ np.diag(inertia) + np.finfo(float).tiny
    added_mass, error = misfit(plant.hydro, kernel, energy)
    if np.linalg.eigvalsh(inertia + added_mass).min() <= 0:
        raise SolverError(
            "the added mass and the damping do not fit each other, so they give no radiation "
            "kernel. Solve more frequencies, or refine the mesh"
        )
    in_error = np.abs(np.einsum("fi,fij,fj->f", velocity.conj(), error, velocity)).sum()
    dissipated = np.vdot(velocity, force).real
    return added_mass, float(in_error / dissipated) if dissipated > 0 else 0.0


def _driving_force(request: SimulationRequest, plant: Plant) -> Complexes:
    """[frequency, i]: of a wave of each band's variance, or of the release in a free decay."""
    seas = Seas.of(request.control)
    if (released_from := request.settings.initial_displacement) is not None:
        moment = block_diagonal(plant.inertia) @ released_from
        return np.outer(np.sqrt(seas.widths_hz), moment) * plant.omega
    unit = plant.hydro.excitation_n_m[np.arange(len(plant.omega)), seas.random_heading_rows()[0]]
    return np.sqrt(seas.variance()[0])[:, None] * unit.conj()
