"""The best gains of lone devices, by sequential quadratic programming.

It starts at the gains that match each stroke's impedance, averaged over the sea. In a regular wave,
with no losses and no limits, those are the best. Matching nearly locks the bodies of a device
together, so one with several modes also starts with them loosely joined.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from wecfarm_common.values import Indices, Mask, Reals
from wecfarm_control.feedback.tuning.lone import LoneProblems
from wecfarm_control.feedback.tuning.model import Coordinates, LocalModel, Tuning, model_at
from wecfarm_control.feedback.tuning.response import (
    LoneResponse,
    lone_response,
    relaxed_dampers,
    settled_response,
)

FEASIBLE = 1e-6  # how far past its limit a peak may be, as a share of it
_CONVERGED = 3e-5  # a step this short is still taken, and leaves an error of about its square
_MAX_RADIUS = 0.5
_TRUSTED = 0.003  # a shorter step is taken whatever the merit says, which keeps Newton's rate
_MAX_STEPS = 60
_LOCKED = 1e6  # the largest gain, against the device's own impedance
_INFEASIBLE = 1e3  # a multiplier that passes this while the violation stays shows no solution

_LEAST_ELASTICITY = 1e-10  # so that a step always exists
_ROUND_OFF = 1e-13
_NEAR = 0.01  # to its bound, for a constraint that counts as active
_FLATTEST = 1e-7  # the least curvature, against the largest

_FIRST_DECAY_PER_S = 2.0  # damping over inertia; so much that no resonance misleads the first mean
_LIGHT = 0.03  # the other starts' damping, against the matched one
_SOFT_SPRINGS = (0.2, 1.0)  # the share of the static stiffness that they leave
_SAME_POWER = 1e-7  # the first start then wins, so that round-off does not choose
_MATCHING_ROUNDS = 3
_USUAL_LOAD = 0.6  # of tuned gains whose force clips
_DRAG_ROUNDS = 6  # where all the gains are given


@dataclass
class Iterates:
    """One for each problem, along the last axis. `gains` and their `units` are [damping or
    stiffness, stroke, problem], and `dampers` is [element, problem]. `multipliers_w` are those of
    the limits and then of the gains' floors, and `violation` is how far the limits are passed."""

    gains: Reals
    dampers: Reals
    units: Reals
    multipliers_w: Reals
    power_w: Reals
    violation: Reals

    def __getitem__(self, problems: Indices) -> "Iterates":
        return Iterates(*(values[..., problems] for values in vars(self).values()))

    def __setitem__(self, problems: Indices, iterates: "Iterates") -> None:
        for field in fields(self):
            getattr(self, field.name)[..., problems] = getattr(iterates, field.name)


@dataclass(frozen=True)
class _Subproblem:
    """Minimise gradient . t + t . hessian t / 2, such that violation + normals t <= 0.

    The first axis is the problem. Variables and constraints should be of order 1. A constraint
    yields by its `elasticity` times the rise of its multiplier over the last step's `multipliers`.
    """

    gradient: Reals
    hessian: Reals
    violation: Reals
    normals: Reals
    elasticity: Reals
    multipliers: Reals

    def solve(self) -> tuple[Reals, Reals]:
        """The step t and its multipliers."""
        active, elasticity = self.multipliers > 0, self.elasticity + _LEAST_ELASTICITY
        gradient, inverse = self.gradient, self._inverse_hessian(active & (self.violation > -_NEAR))
        moved = self.normals @ inverse
        coupling = moved @ self.normals.mT
        diagonal = np.einsum("pii->pi", coupling)
        diagonal += elasticity + _ROUND_OFF * diagonal
        target = self.violation + elasticity * self.multipliers - np.matvec(moved, gradient)
        multipliers = _complementary(coupling, target, active)
        return -np.matvec(inverse, gradient + np.vecmat(multipliers, self.normals)), multipliers

    def _inverse_hessian(self, active: Mask) -> Reals:
        """The inverse of the Hessian, made positive. Curvature across the active constraints is
        added first, since it does not change a step that keeps them."""
        values, vectors = np.linalg.eigh(self.hessian)
        concave = np.flatnonzero((values[:, 0] < 0) & active.any(axis=1))
        if len(concave):
            normals = self.normals[concave]
            size = 10 * np.abs(values[concave]).max(axis=1, keepdims=True)
            weights = active[concave] * size / (np.vecdot(normals, normals) + 1e-12)
            penalty = normals.mT @ (weights[..., None] * normals)
            values[concave], vectors[concave] = np.linalg.eigh(self.hessian[concave] + penalty)
        values = np.abs(values)
        values = np.maximum(values, _FLATTEST * values.max(axis=1, keepdims=True) + 1e-9)
        return (vectors / values[:, None]) @ vectors.mT


def maximise_power(tuning: Tuning, lone: LoneProblems, start: Iterates) -> Iterates:
    """A step that does harm is halved, and so is the trust region's radius. Where no gains
    hold the limits, the search ends near those that pass them least."""
    live = np.arange(len(start.power_w))
    trial, accepted, ceiling = start[live], start[live], _LOCKED * start.units
    length, radius = np.zeros(len(live)), np.full(len(live), _MAX_RADIUS)
    for _ in range(_MAX_STEPS):
        part, last = lone if len(live) == len(length) else lone[live], accepted[live]
        model = model_at(tuning, part, trial.gains[..., live], trial.dampers[:, live])
        here = _measured(model, trial[live])
        worse = _is_worse(model, here, last) & (length[live] > _TRUSTED)
        grown = np.minimum(1.5 * radius[live], _MAX_RADIUS)
        radius[live] = np.where(worse, length[live] / 2, grown)

        floor = np.array([np.zeros_like(part.min_stiffness), part.min_stiffness])
        ahead, infeasible = _step(model, here, (floor, ceiling[..., live]), radius[live])
        moved = np.abs((ahead.gains - here.gains) / here.units).max(axis=(0, 1))
        back, kept = np.flatnonzero(worse), np.flatnonzero(~worse)
        if len(back):
            ahead[back] = _halfway(last[back], here[back])
        trial[live], accepted[live[kept]] = ahead, here[kept]
        length[live] = np.where(worse, length[live] / 2, moved)
        settled = (moved < _CONVERGED) & (ahead.violation <= FEASIBLE)
        live = live[(worse | ~(settled | infeasible)) & ~model.is_calm]
        if not len(live):
            break
    trial[live] = accepted[live]
    return trial


def _measured(model: LocalModel, iterates: Iterates) -> Iterates:
    loss_w, peaks = model.functions.value[0], model.functions.value[1:]
    violation = np.linalg.norm(np.maximum(peaks, 0), axis=0)
    units = model.coordinates.units
    return replace(
        iterates, dampers=model.dampers, units=units, power_w=-loss_w, violation=violation
    )


def _is_worse(model: LocalModel, here: Iterates, last: Iterates) -> Mask:
    """Whether the power, less a penalty on the violation, fell with no clear gain on the limits."""
    limits = len(model.functions.value) - 1
    penalty_w = 2 * np.linalg.norm(here.multipliers_w[:limits], axis=0) + model.power_scale_w / 10
    fell = here.power_w - last.power_w < penalty_w * (here.violation - last.violation)
    return fell & (here.violation >= 0.9 * last.violation)


def _halfway(last: Iterates, here: Iterates) -> Iterates:
    gains, dampers = (last.gains + here.gains) / 2, (last.dampers + here.dampers) / 2
    return replace(here, gains=gains, dampers=dampers)


def _step(
    model: LocalModel, here: Iterates, bounds: tuple[Reals, Reals], radius: Reals
) -> tuple[Iterates, Mask]:
    """The next iterates, with their expected power and violation, and which are infeasible."""
    free, scale_w = model.coordinates.free, model.power_scale_w
    below = ((bounds[0] - here.gains) / here.units)[free].reshape(-1, len(scale_w))
    subproblem = _subproblem(model, below, here.multipliers_w / scale_w, here.violation)
    step, multipliers = subproblem.solve()
    step /= np.maximum(1, np.abs(step).max(axis=1) / radius)[:, None]

    gains = here.gains + model.coordinates.change(step.T)
    gains[free] = np.clip(gains, *bounds)[free]
    dampers = here.dampers + np.einsum("avp,pv->ap", model.damper_gradient, step)
    expected = (subproblem.violation + np.matvec(subproblem.normals, step))[:, : -len(below)]
    ahead = replace(
        here,
        gains=gains,
        dampers=np.maximum(dampers, here.dampers / 4),
        multipliers_w=multipliers.T * scale_w,
        power_w=here.power_w - scale_w * np.vecdot(subproblem.gradient, step),
        violation=np.linalg.norm(np.maximum(expected, 0), axis=1),
    )
    stays = (here.violation > FEASIBLE) & (ahead.violation > 0.97 * here.violation)
    return ahead, stays & (multipliers[:, : -len(below)].sum(axis=1) > _INFEASIBLE)


def _subproblem(
    model: LocalModel, below: Reals, multipliers: Reals, violation: Reals
) -> _Subproblem:
    """`below` [variable, problem] is how far each free gain is below its floor.

    The limits yield in proportion to their violation, so multipliers grow only a few times a step.
    """
    functions, (count, problems) = model.functions, below.shape
    weights = np.vstack([1 / model.power_scale_w, multipliers[:-count]])
    gradient = np.einsum("vjp,jp->vp", functions.gradient, weights) - multipliers[-count:]
    hessian = np.einsum("uvjp,jp->uvp", functions.hessian, weights)
    floors = np.broadcast_to(-np.eye(count), (problems, count, count))
    elasticity = np.zeros_like(multipliers)
    elasticity[:-count] = violation / (10 + 3 * np.linalg.norm(multipliers[:-count], axis=0))
    return _Subproblem(
        gradient=(functions.gradient[:, 0] * weights[0]).T,
        hessian=(hessian + model.coordinates.hessian(gradient)).T,
        violation=np.vstack([functions.value[1:], below]).T,
        normals=np.concatenate([functions.gradient[:, 1:].T, floors], axis=1),
        elasticity=elasticity.T,
        multipliers=multipliers.T,
    )


def _complementary(matrix: Reals, target: Reals, active: Mask) -> Reals:
    """x >= 0 with matrix x >= target, and equality wherever x > 0, by least-index pivoting."""
    solution, live, count = np.zeros_like(target), np.arange(len(target)), target.shape[1]
    for _ in range(10 + 4 * count):
        on, system, wanted = active[live], matrix[live], target[live]
        square = np.where(on[:, :, None] & on[:, None], system, np.eye(count))
        solution[live] = found = np.linalg.solve(square, (wanted * on)[..., None])[..., 0]
        wrong = np.where(on, found < 0, np.matvec(system, found) < wanted - _ROUND_OFF)
        unsettled = wrong.any(axis=1)
        live = live[unsettled]
        if not len(live):
            break
        active[live, wrong[unsettled].argmax(axis=1)] ^= True
    return np.maximum(solution, 0)


def best_gains(tuning: Tuning, lone: LoneProblems) -> Iterates:
    """The best of the optima that the starts lead to. Where none holds the limits, the device is
    parked."""
    start = _matched(tuning, lone)
    if not len(tuning.free):
        return start
    others = _SOFT_SPRINGS if len(lone.impedance) > 1 else ()
    count = len(lone.inertia)
    each = np.tile(np.arange(count), 1 + len(others))
    starts = start[each]
    for index, spring in enumerate(others, 1):
        stiffness = lone.min_stiffness + spring * np.abs(lone.min_stiffness + lone.stiffness)
        soft = np.array([_LIGHT * start.gains[0], stiffness])
        starts.gains[tuning.free, :, index * count : (index + 1) * count] = soft[tuning.free]
    problems = lone[each] if others else lone
    if tuning.plant.saturates:
        starts = _unloaded(tuning, problems, starts)
    ends = maximise_power(tuning, problems, starts)
    power_w = np.where(ends.violation <= FEASIBLE, ends.power_w, -np.inf).reshape(-1, count)
    as_good = np.isclose(power_w, power_w.max(axis=0), rtol=_SAME_POWER, atol=0)
    best = ends[count * as_good.argmax(axis=0) + np.arange(count)]
    if len(infeasible := np.flatnonzero(best.violation > FEASIBLE)):
        best[infeasible] = parked(tuning, lone[infeasible], best[infeasible])
    return best


def _unloaded(tuning: Tuning, lone: LoneProblems, start: Iterates) -> Iterates:
    """With weaker gains where the force would clip much. Newton's method is slow from there, since
    the loss by clipping is a high power of the force."""
    plant, gains = tuning.plant, start.gains.copy()
    strokes = lone_response(plant, tuning.outputs, lone, gains, start.dampers).strokes(gains)
    force = strokes.force_variance(plant.drivetrain.friction, lone.inertia, lone.stiffness)
    weaker = gains * np.sqrt(np.minimum(_USUAL_LOAD / tuning.load(force).value, 1))
    weaker[1] = np.maximum(weaker[1], lone.min_stiffness)
    gains[tuning.free] = weaker[tuning.free]
    return replace(start, gains=gains)


def parked(tuning: Tuning, lone: LoneProblems, ended: Iterates) -> Iterates:
    """With no gains, but for the least spring that keeps the device stable."""
    gains = np.array([np.zeros_like(lone.min_stiffness), np.maximum(lone.min_stiffness, 0)])
    return with_settled_drag(tuning, lone, replace(ended, gains=gains))


def with_settled_drag(tuning: Tuning, lone: LoneProblems, given: Iterates) -> Iterates:
    plant, outputs = tuning.plant, tuning.outputs
    _, dampers = settled_response(plant, outputs, lone, given.gains, given.dampers, _DRAG_ROUNDS)
    return replace(given, dampers=dampers)


def _matched(tuning: Tuning, lone: LoneProblems) -> Iterates:
    """With the given gains as they are, and roughly the drag that goes with them all."""
    plant, problems, strokes = tuning.plant, len(lone.inertia), len(tuning.plant.strokes)
    gains = _first_gains(tuning, lone)
    dampers: Reals = np.zeros((len(plant.drag_elements), problems))
    for done in range(_MATCHING_ROUNDS if len(tuning.free) else _DRAG_ROUNDS):
        response = lone_response(plant, tuning.outputs, lone, gains, dampers)
        dampers = relaxed_dampers(plant, response.drag_variances, dampers if done else None)
        if len(tuning.free):
            gains, units = _match(tuning, lone, response, gains)
    if not len(tuning.free):
        units = Coordinates.at(response, tuning.free).units
    multipliers = np.zeros((tuning.limit_count + len(tuning.free) * strokes, problems))
    return Iterates(gains, dampers, units, multipliers, np.zeros(problems), np.zeros(problems))


def _first_gains(tuning: Tuning, lone: LoneProblems) -> Reals:
    strokes = tuning.plant.strokes
    inertia = 1 / np.vecdot(strokes @ np.linalg.inv(tuning.plant.inertia[0]), strokes)
    gains = np.zeros((2, len(strokes), len(lone.inertia)))
    gains[0] = _FIRST_DECAY_PER_S * (inertia[:, None] + lone.inertia)
    for kind, given in enumerate(tuning.given):
        if given is not None:
            gains[kind] = given
    return gains


def _match(
    tuning: Tuning, lone: LoneProblems, response: LoneResponse, gains: Reals
) -> tuple[Reals, Reals]:
    """The spring that leaves least reactance, the damper equal to the impedance that is left, and
    the size of each."""
    weights, omega = response.stroke_shares, tuning.plant.omega[:, 0]
    loaded = 1 / response.stroke_admittance
    resistance = loaded.real - gains[0, ..., None]
    reactance = loaded.imag + gains[1, ..., None] / omega
    new = gains.copy()
    if 1 in tuning.free:
        resonant = (weights * reactance) @ (1 / omega) / (weights @ omega**-2)
        new[1] = np.maximum(resonant, lone.min_stiffness)
    left = reactance - new[1, ..., None] / omega
    size = np.sqrt(np.vecdot(weights, resistance**2 + left**2))
    if 0 in tuning.free:
        new[0] = size
    return new, np.array([size, size * (weights @ omega)]) + np.abs(new)
