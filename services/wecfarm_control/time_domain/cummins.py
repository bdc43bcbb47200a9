"""Cummins' equation, stepped by the trapezoidal rule (Newmark's average acceleration):

    (M + A_inf) a + K * v + D v + C x = F + G' (f + e) + H' d

f is each drivetrain's force on its stroke G x, held within its limit, and e is that of the end
stops. d = -c |u| u is the drag on each element, whose velocity against the water is u = H v - w.
Nothing is linearised.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wecfarm_common.errors import SolverError
from wecfarm_common.values import Reals
from wecfarm_control.blocks import block_diagonal
from wecfarm_control.plant import Plant
from wecfarm_control.time_domain.end_stops import StopLaw
from wecfarm_control.time_domain.radiation import BLOCK, Convolution, Kernel

_STIFF = 2  # a step over a damper's time constant; past it, the rule's error alternates in sign
_LEAST_SHARE = 0.1  # of a step, left to the new force, so that it is always implicit
_MOST_ACTIVE_SETS = 20


@dataclass(frozen=True)
class PtoLaw:
    """Columns [stroke, 1]. A stroke x asks for the force -(inertia x'' + damping x' + stiffness x),
    which is the controller's and the drivetrain's own together, as the limit is."""

    inertia: Reals
    damping: Reals
    stiffness: Reals
    limit: Reals

    def saturated(self, force: Reals) -> Reals:
        return np.minimum(np.maximum(force, -self.limit), self.limit)


@dataclass(frozen=True)
class Dynamics:
    """`inertia`, `damping` and `stiffness` are [i, i], and `inertia` holds the added mass that is
    not in the kernel. `strokes` and `drag_elements` are weights [part, i], and c is [element, 1].
    """

    inertia: Reals
    damping: Reals
    stiffness: Reals
    strokes: Reals
    drag_elements: Reals
    quadratic_drag: Reals
    pto: PtoLaw
    stops: StopLaw | None

    def drag(self, velocity: Reals, water: Reals) -> Reals:
        """The force on each element [..., element, realisation]."""
        relative = water - self.drag_elements @ velocity
        return self.quadratic_drag * np.abs(relative) * relative


def closed_loop(
    plant: Plant, damping: Reals, stiffness: Reals, added_mass: Reals, stops: StopLaw | None
) -> Dynamics:
    """The plant under gains [device, stroke], with its added mass at infinite frequency."""
    drive = plant.drivetrain

    def column(values: Reals) -> Reals:
        return np.broadcast_to(values, damping.shape).reshape(-1, 1)

    return Dynamics(
        inertia=block_diagonal(plant.inertia) + added_mass,
        damping=plant.for_array(plant.damping),
        stiffness=block_diagonal(plant.stiffness),
        strokes=plant.for_array(plant.strokes),
        drag_elements=plant.for_array(plant.drag_elements),
        quadratic_drag=np.tile(plant.quadratic_drag, plant.devices)[:, None],
        pto=PtoLaw(
            inertia=column(drive.inertia[:, None]),
            damping=column(damping + drive.friction),
            stiffness=column(stiffness + drive.stiffness[:, None]),
            limit=column(plant.limits.force),
        ),
        stops=stops,
    )


@dataclass(frozen=True)
class History:
    """[step, i or stroke, realisation]. `radiation` is K * v, and `force` is f."""

    displacement: Reals
    velocity: Reals
    acceleration: Reals
    radiation: Reals
    force: Reals


def integrate(
    dynamics: Dynamics, kernel: Kernel, excitation: Reals, water: Reals, released_from: Reals
) -> History:
    """The motion from rest at `released_from` [i], given the excitation F [step, i, realisation]
    and the water's velocity w [step, element, realisation]."""
    steps, _, realisations = excitation.shape
    x, v, a, radiation = np.zeros((4, *excitation.shape))
    force = np.zeros((steps, len(dynamics.strokes), realisations))
    x[0], (a[0], force[0]) = released_from[:, None], _release(dynamics, released_from[:, None])
    convolution = Convolution(kernel, v)
    is_stiff = (_damper_rates(dynamics) * kernel.step_s > _STIFF).any()
    rule = (_StickSlipStep if is_stiff else _Step)(dynamics, convolution.instant, kernel.step_s)
    state = _State(x[0], v[0], a[0], force[0])
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(1, steps):
            radiation[step] = convolution.force(step)
            guess = 2 * state.v - v[step - 2]
            state = rule.advance(state, excitation[step] - radiation[step], water[step], guess)
            x[step], v[step], a[step], force[step] = state
            if step % BLOCK == 0:
                _require_bounded(state.v, step * kernel.step_s)
    _require_bounded(v[-1], steps * kernel.step_s)
    radiation += convolution.instant @ v
    return History(x, v, a, radiation, force)


class _State(NamedTuple):
    """[i or stroke, realisation]."""

    x: Reals
    v: Reals
    a: Reals
    force: Reals


class _Step:
    """One step of the trapezoidal rule, in which the velocity is the only unknown.

    The drivetrains are implicit, so that no gain makes the step unstable. The drag and the end
    stops, which the step is short enough to follow, are predicted from a guess at the velocity and
    corrected once.
    """

    def __init__(self, dynamics: Dynamics, instant: Reals, step_s: float) -> None:
        strokes, drive, half = dynamics.strokes, dynamics.pto, step_s / 2
        self._dynamics, self._half = dynamics, half
        self._mobility = np.linalg.inv(
            dynamics.inertia / half + dynamics.damping + instant + dynamics.stiffness * half
        )
        self._by_force = self._mobility @ strokes.T
        self._by_drag = self._mobility @ dynamics.drag_elements.T
        self._resisting = (drive.inertia / half + drive.damping + drive.stiffness * half) * strokes
        self._spring, self._flywheel = drive.stiffness * strokes, drive.inertia * strokes
        self._loop_gain = self._resisting @ self._by_force
        loop = np.eye(len(strokes)) + self._loop_gain
        self._together, self._alone = np.linalg.inv(loop), 1 / np.diag(loop)[:, None]

    def advance(self, last: _State, load: Reals, water: Reals, guess: Reals) -> _State:
        dynamics, half = self._dynamics, self._half
        # By the rule, the new x is x_base + half v and the new a is v / half - a_base.
        x_base, a_base = last.x + half * last.v, last.v / half + last.a
        known = self._flywheel @ a_base - self._spring @ x_base
        free = self._mobility @ (load + dynamics.inertia @ a_base - dynamics.stiffness @ x_base)
        v: Reals = free + self._by_drag_and_stops(x_base, guess, water)
        force = self._predicted(last, known - self._resisting @ v)
        driven = self._by_force @ force
        v = free + driven + self._by_drag_and_stops(x_base, v + driven, water)
        v, a, force = self._corrected(last, v, a_base, force, known - self._resisting @ v)
        return _State(x_base + half * v, v, a, force)

    def _by_drag_and_stops(self, x_base: Reals, v: Reals, water: Reals) -> Reals:
        """What they add to the new velocity, if it is about `v`."""
        dynamics, half = self._dynamics, self._half
        added = self._by_drag @ dynamics.drag(v, water)
        if stops := dynamics.stops:
            stroke, velocity = dynamics.strokes @ (x_base + half * v), dynamics.strokes @ v
            added += self._by_force @ stops.force(stroke, velocity, 2 * half)
        return added

    def _predicted(self, last: _State, demand: Reals) -> Reals:
        """The drivetrains' forces, from what they would ask for if they did not act."""
        return self._dynamics.pto.saturated(self._together @ demand)

    def _corrected(
        self, last: _State, v: Reals, a_base: Reals, force: Reals, demand: Reals
    ) -> tuple[Reals, Reals, Reals]:
        """The new v, a and f, from the v and the `demand` that the predicted `force` gives."""
        corrected = self._dynamics.pto.saturated(force + self._alone * (demand - force))
        v = v + self._by_force @ (corrected - force)
        return v, v / self._half - a_base, corrected


class _StickSlipStep(_Step):
    """For a damper that can stop its stroke within a step. With a limit, it is Coulomb friction.

    The trapezoidal rule would make its force alternate from step to step. So the force's mean over
    the step is (1 - theta) f_last + theta f instead. A force at its limit keeps its value until the
    demand returns to that limit. For the rest of the step, f has the least weight that leaves no
    alternation: 1 - 1 / z, where z is the step over the damper's time constant.
    """

    def __init__(self, dynamics: Dynamics, instant: Reals, step_s: float) -> None:
        super().__init__(dynamics, instant, step_s)
        self._theta = 1 - 1 / np.maximum(_damper_rates(dynamics) * step_s, _STIFF)
        self._accelerating = np.linalg.solve(dynamics.inertia, dynamics.strokes.T)
        self._identity = np.eye(len(dynamics.strokes))

    def _predicted(self, last: _State, demand: Reals) -> Reals:
        return last.force

    def _corrected(
        self, last: _State, v: Reals, a_base: Reals, force: Reals, demand: Reals
    ) -> tuple[Reals, Reals, Reals]:
        weight = 2 * self._theta * np.maximum(1 - self._share_still_at_limit(last), _LEAST_SHARE)
        loop = self._identity + self._loop_gain * weight.T[:, None]
        corrected = _solve_within_limits(loop, force.T, demand.T, self._dynamics.pto.limit.T).T
        change = corrected - force
        v = v + self._by_force @ (weight * change)
        return v, v / self._half - a_base - self._accelerating @ ((weight - 1) * change), corrected

    def _share_still_at_limit(self, last: _State) -> Reals:
        """Of the coming step [stroke, realisation], if the demand keeps its rate of change."""
        strokes, drive, side = self._dynamics.strokes, self._dynamics.pto, np.sign(last.force)
        x, v, a = strokes @ last.x, strokes @ last.v, strokes @ last.a
        excess = -side * (drive.inertia * a + drive.damping * v + drive.stiffness * x) - drive.limit
        excess = np.where(np.abs(last.force) < drive.limit, 0, np.maximum(excess, 0))
        fall = 2 * self._half * side * (drive.damping * a + drive.stiffness * v)
        return excess / np.maximum(np.maximum(fall, excess), np.finfo(float).tiny)


def _damper_rates(dynamics: Dynamics) -> Reals:
    """Gershgorin's bound [stroke, 1] on how fast each damper stops its stroke, in 1/s."""
    scaled = np.sqrt(np.abs(dynamics.pto.damping)) * dynamics.strokes
    return np.abs(scaled @ np.linalg.solve(dynamics.inertia, scaled.T)).sum(axis=1, keepdims=True)


def _solve_within_limits(loop: Reals, start: Reals, demand: Reals, limit: Reals) -> Reals:
    """The forces [realisation, stroke] that equal their demand, or else the limit that it passes,
    by the primal-dual active set method.

    `demand` is that at `start`. The shortfall, demand less force, falls by `loop`
    [realisation, stroke, stroke] for each unit of force.
    """
    force, shortfall, sides = start, demand - start, np.empty(0)
    diagonal, identity = loop.diagonal(axis1=1, axis2=2), np.eye(loop.shape[1])
    for _ in range(_MOST_ACTIVE_SETS):
        alone = force + shortfall / diagonal
        held = np.minimum(np.maximum(alone, -limit), limit)
        previous, sides = sides, np.sign(alone - held)
        if len(identity) == 1 or np.array_equal(sides, previous):
            break
        system = np.where(sides[..., None], identity, loop)
        change = np.linalg.solve(system, np.where(sides, held - force, shortfall)[..., None])
        force, shortfall = force + change[..., 0], shortfall - (loop @ change)[..., 0]
    return held


def _release(dynamics: Dynamics, x: Reals) -> tuple[Reals, Reals]:
    """The acceleration and the drivetrains' forces at the moment of release."""
    strokes, drive = dynamics.strokes, dynamics.pto
    restoring, spring = -dynamics.stiffness @ x, -drive.stiffness * (strokes @ x)
    if stops := dynamics.stops:
        restoring -= strokes.T @ (stops.stiffness * stops.compression(strokes @ x))
    inertia = dynamics.inertia + strokes.T @ (drive.inertia * strokes)
    unlimited = np.linalg.solve(inertia, restoring + strokes.T @ spring)
    force = drive.saturated(spring - drive.inertia * (strokes @ unlimited))
    return np.linalg.solve(dynamics.inertia, restoring + strokes.T @ force), force


def _require_bounded(velocity: Reals, time_s: float) -> None:
    if not np.abs(velocity).max() < 1e4:
        raise SolverError(
            f"the motion grew without bound after {time_s:.3g} s. Check that the device is stable "
            "with these gains, or use a shorter time step"
        )
