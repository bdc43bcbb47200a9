"""The optimum in each sea state: one QP, or a run of them until the prices converge.

Prices on mean squares stand for the marginal costs of drag and of reverse power. Both costs make
power a function of variances, in the Gaussian model that feedback control uses too. A control is
stationary in that model if it solves the QP at the prices that its own variances give.

Drag is the damper b = c sigma. Let a unit more of b cost the power n. Then a unit more of the
variance costs n b / (2 sigma^2), besides what the damper itself takes.

A direct drivetrain's prices are the derivatives of `Drivetrain.mean_delivered` by E[f v], E[f^2]
and E[v^2], where the correlation of f and v is sin(a).
"""

from dataclasses import dataclass, replace

import numpy as np

from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.contracts.memory import optimal_matrix_bytes
from wecfarm_common.errors import SolverError
from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.values import Complexes, Reals
from wecfarm_control.autodiff import Taylor
from wecfarm_control.blocks import along
from wecfarm_control.optimal.anderson import Anderson
from wecfarm_control.optimal.batches import put, take
from wecfarm_control.optimal.lossless import DampingFloor
from wecfarm_control.optimal.periodic import Period
from wecfarm_control.optimal.programme import (
    LimitedSignals,
    Optimum,
    Prices,
    QuadraticProgramme,
    adjoint_field,
)
from wecfarm_control.optimal.waves import Waves
from wecfarm_control.plant import Plant, build_plant

_FIRST_ANGLE = 0.8
_WIDEST_ANGLE = np.pi / 2 - 1e-6
_STILL = 1e-14  # of the waves' own mean square speed, added so that no variance is 0

_TOLERANCE = 1e-6
_FINER_WITH_NO_LIMIT = 1e-2
_ROUGH = 0.1  # prices this near are good enough to first meet the limits with
_LOOSEST_QP = 1e-2
_MAX_ITERATIONS = 200
_ACCEPTABLE = 1e-3  # when the iterations run out


@dataclass(frozen=True)
class _Pricing:
    """Prices follow from a guess [state, unknown] of: for each drag element, log b and its
    variance's price over b; and for each lossy stroke, a and log(sigma_f / sigma_v)."""

    plant: Plant

    @property
    def unknowns(self) -> int:
        return 2 * (self._elements + self._lossy_strokes)

    def first_guess(self, waves: Waves) -> Reals:
        """Drag elements move about as fast as the water, and strokes match their impedance."""
        if not self.unknowns:
            return np.zeros((len(waves), 0))
        dampers = self._drag_per_sigma * np.sqrt(self._wave_speed_squared(waves))
        angle = np.full((len(waves), self._lossy_strokes), _FIRST_ANGLE)
        ratio = self._impedance(waves)[:, : self._lossy_strokes]
        return np.hstack([np.log(dampers), np.full(dampers.shape, 0.5), angle, np.log(ratio)])

    def prices(self, guess: Reals, objective_weights: Reals) -> Prices:
        """When each device's power counts `objective_weights` [state, device] times."""
        log_dampers, marginal, angle, log_ratio = self._split(guess)
        weight, dampers = objective_weights.repeat(len(self.plant.strokes), 1), np.exp(log_dampers)
        if not self.unknowns:
            return Prices(weight, 0 * weight, 0 * weight, dampers[:1], dampers[:1])
        weight = weight * np.ones((len(guess), 1))
        if not self._lossy_strokes:
            return Prices(weight, 0 * weight, 0 * weight, marginal * dampers, dampers)
        angle, ratio = angle.clip(-_WIDEST_ANGLE, _WIDEST_ANGLE), np.exp(log_ratio)
        drivetrain = self.plant.drivetrain
        reactive = weight * drivetrain.reverse_loss / (2 * np.pi) * np.cos(angle)
        active = weight * (drivetrain.efficiency + drivetrain.reverse_loss * (0.5 - angle / np.pi))
        return Prices(active, reactive / ratio, reactive * ratio, marginal * dampers, dampers)

    def implied(
        self, waves: Waves, optimum: Optimum, adjoint: Complexes | None
    ) -> tuple[Reals, Reals]:
        """The guess that an optimum bears out, and how much each of its entries matters."""
        plant, still = self.plant, _STILL * self._wave_speed_squared(waves)
        guess, powers = [], []
        if adjoint is not None:
            relative = along(plant.drag_elements, optimum.velocity) - waves.water
            variance = waves.mean_square(relative) + still
            cost = 2 * waves.mean(along(plant.drag_elements, adjoint), relative)
            guess += [np.log(self._drag_per_sigma * np.sqrt(variance)), cost / (2 * variance)]
            powers += [self._drag_per_sigma * variance**1.5] * 2
        if self._lossy_strokes:
            speed, impedance = along(plant.strokes, optimum.velocity), self._impedance(waves)
            force_sigma = np.sqrt(waves.mean_square(optimum.current) + still * impedance**2)
            speed_sigma = np.sqrt(waves.mean_square(speed) + still)
            correlation = waves.mean(optimum.current, speed) / (force_sigma * speed_sigma)
            guess += [np.arcsin(correlation.clip(-1, 1)), np.log(force_sigma / speed_sigma)]
            powers += [force_sigma * speed_sigma] * 2
        scale = [np.sqrt(power / power.max(axis=1, keepdims=True)) for power in powers]
        return np.hstack(guess), np.hstack(scale)

    @property
    def _drag_per_sigma(self) -> Reals:
        return np.tile(self.plant.drag_per_sigma, self.plant.devices)

    @property
    def _elements(self) -> int:
        return self.plant.devices * len(self.plant.drag_elements)

    @property
    def _lossy_strokes(self) -> int:
        return self.plant.devices * len(self.plant.strokes) * (self.plant.drivetrain.efficiency < 1)

    def _split(self, guess: Reals) -> list[Reals]:
        return np.split(guess, np.cumsum([self._elements] * 2 + [self._lossy_strokes]), axis=1)

    def _wave_speed_squared(self, waves: Waves) -> Reals:
        """[state, 1], and above 0 even in a calm."""
        return _variance(waves) @ self.plant.omega**2

    def _impedance(self, waves: Waves) -> Reals:
        """Typical of each stroke in each sea state."""
        strokes, variance = self.plant.strokes, _variance(waves)
        own = np.einsum("kii->ki", along(strokes, along(strokes, self.plant.admittance).mT))
        return variance.sum(axis=1, keepdims=True) / (variance @ np.abs(own))


def _stroke_power_w(plant: Plant, waves: Waves, optimum: Optimum) -> Reals:
    """Mean electrical power [state, stroke]."""
    drivetrain, speed = plant.drivetrain, along(plant.strokes, optimum.velocity)
    active, squared = waves.mean(optimum.current, speed), waves.mean_square(optimum.current)
    if drivetrain.efficiency == 1:
        return drivetrain.kappa * active - drivetrain.resistance_ohm * squared
    reactive = np.sqrt((squared * waves.mean_square(speed) - active**2).clip(0))
    return drivetrain.mean_delivered(Taylor.constant(active), Taylor.constant(reactive)).value


def _variance(waves: Waves) -> Reals:
    """Of the elevation, [state, harmonic]."""
    return (waves.weight * np.abs(waves.amplitude_m) ** 2).sum(axis=-1) / 2 + 1e-30


@dataclass(frozen=True)
class Solution:
    """`guess` holds the settled unknowns of the prices. If not `limited`, limits were ignored."""

    waves: Waves
    optimum: Optimum
    guess: Reals
    limited: bool


@dataclass(frozen=True)
class _Trial:
    """A QP to solve, from the multipliers `start`, to within `accuracy` [state] of the limits.
    Each device's power counts `objective_weights` [state, device] times."""

    waves: Waves
    guess: Reals
    limited: bool
    objective_weights: Reals
    start: Reals | None
    accuracy: Reals


class Problem:
    def __init__(self, request: ControlRequest) -> None:
        plant = build_plant(request)
        harmonics, modes, _ = request.hydro.added_mass_kg.shape
        limits = np.r_[plant.limits.force, plant.limits.stroke, plant.limits.relative_motion_drafts]
        has_drag, has_limits = bool(plant.drag_elements.size), bool(np.isfinite(limits).any())
        size_bytes = optimal_matrix_bytes(
            harmonics, modes, has_drag=has_drag, has_limits=has_limits
        )
        check_memory(size_bytes, "hydro", "use fewer devices or harmonics")
        self.floor = DampingFloor.where_needed(plant)
        plant = self.floor.plant() if self.floor else plant
        self.plant, self.limits = plant, LimitedSignals(plant, Period.of(request))
        self.pricing = _Pricing(plant)

    def solve(self, waves: Waves, *, limited: bool, guess: Reals | None = None) -> Solution:
        """Most power from the whole farm."""
        trial = _Trial(
            waves=waves,
            guess=self.pricing.first_guess(waves) if guess is None else guess,
            limited=limited and self.limits.each > 0,
            objective_weights=np.ones((1, self.plant.devices)),
            start=None,
            accuracy=np.full(len(waves), _LOOSEST_QP if self.pricing.unknowns else _TOLERANCE),
        )
        if guess is None and trial.limited and self.pricing.unknowns:
            rough = self._iterate(replace(trial, limited=False), _ROUGH / _FINER_WITH_NO_LIMIT)
            trial = replace(trial, guess=rough.guess)
        return self._iterate(trial, _TOLERANCE)

    def solve_near(self, near: Solution, objective_weights: Reals, tolerance: float) -> Solution:
        """The most power under `objective_weights` [state, device] that are all near 1."""
        if not self.pricing.unknowns and not near.optimum.constrained.any():
            on_power = self.pricing.prices(near.guess, objective_weights).on_power
            programme = QuadraticProgramme(self.plant, near.optimum.prices)
            return replace(near, optimum=programme.perturbed(near.optimum, on_power))
        start, accuracy = near.optimum.multipliers, np.full(len(near.waves), tolerance)
        trial = _Trial(near.waves, near.guess, near.limited, objective_weights, start, accuracy)
        return self._iterate(trial, tolerance)

    def device_power_w(self, solution: Solution) -> Reals:
        power = _stroke_power_w(self.plant, solution.waves, solution.optimum)
        return self.plant.by_device(power).sum(axis=-1)

    def _iterate(self, trial: _Trial, tolerance: float) -> Solution:
        """Each sea state keeps its trial of least error, and stops when that is small enough."""
        programme, optimum = self._attempt(trial)
        best = Solution(trial.waves, optimum, trial.guess.copy(), trial.limited)
        if not self.pricing.unknowns:
            return best
        states, least = np.arange(len(trial.waves)), np.full(len(trial.waves), np.inf)
        anderson = Anderson.starting(trial.guess)
        for _ in range(_MAX_ITERATIONS):
            residual, scale = self._residual(trial, programme, optimum)
            error = np.abs(scale**2 * residual).max(axis=1)
            error = np.maximum(error, trial.accuracy * optimum.constrained) * optimum.feasible
            better = np.flatnonzero(error < least[states])
            put(best.optimum, states[better], take(optimum, better))
            best.guess[states[better]], least[states[better]] = trial.guess[better], error[better]
            wanted = tolerance * np.where(optimum.constrained, 1, _FINER_WITH_NO_LIMIT)
            if not len(going := np.flatnonzero(error > wanted)):
                break
            trial = replace(
                trial,
                guess=anderson.next_point(trial.guess, residual, scale),
                start=optimum.multipliers,
                accuracy=np.clip(_LOOSEST_QP * error, tolerance / 10, _LOOSEST_QP),
            )
            states, trial, anderson = states[going], take(trial, going), take(anderson, going)
            programme, optimum = self._attempt(trial)
        if not (least <= max(_ACCEPTABLE, tolerance)).all():
            raise SolverError("the linearised drag and losses did not settle under optimal control")
        return best

    def _attempt(self, trial: _Trial) -> tuple[QuadraticProgramme, Optimum]:
        prices = self.pricing.prices(trial.guess, trial.objective_weights)
        programme = QuadraticProgramme(self.plant, prices)
        if not trial.limited:
            return programme, programme.free(trial.waves)
        return programme, programme.limited(trial.waves, self.limits, trial.start, trial.accuracy)

    def _residual(
        self, trial: _Trial, programme: QuadraticProgramme, optimum: Optimum
    ) -> tuple[Reals, Reals]:
        """How far the guess is from what its optimum bears out, and how much each entry matters."""
        adjoint = None
        if optimum.prices.dampers.size:
            adjoint = adjoint_field(programme.admittance, trial.waves, optimum, self.limits)
        implied, scale = self.pricing.implied(trial.waves, optimum, adjoint)
        return implied - trial.guess, scale
