"""The tuning problem near given gains, to second order, with the drag eliminated."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from wecfarm_common.contracts.drivetrain import Controller
from wecfarm_common.values import Complexes, Indices, Mask, Reals
from wecfarm_control.autodiff import Taylor
from wecfarm_control.drivetrain import StrokeStatistics
from wecfarm_control.feedback.stability import longest_strokes
from wecfarm_control.feedback.tuning.describing import DescribingFunction
from wecfarm_control.feedback.tuning.lone import LoneProblems
from wecfarm_control.feedback.tuning.response import LoneResponse, Outputs, lone_response
from wecfarm_control.plant import STILL_WATER, Plant

_NEGLIGIBLE = 1e-12  # keeps a calm sea from dividing by 0
_DISTORTION_ADMITTANCE = 0.45  # over the stroke's own; fitted to the time domain's best gains


@dataclass(frozen=True)
class Tuning:
    """What all the problems share."""

    plant: Plant
    controller: Controller

    @property
    def given(self) -> tuple[float | None, float | None]:
        """The damping and the stiffness, or None for one that is tuned."""
        controller = self.controller
        return controller.damping, 0.0 if controller.kind == "damping" else controller.stiffness

    @property
    def limited_waterlines(self) -> int:
        limited = np.isfinite(self.plant.limits.relative_motion_drafts)
        return len(self.plant.waterlines) if limited else 0

    @cached_property
    def limited_strokes(self) -> Mask:
        return np.asarray(np.isfinite(longest_strokes(self.plant)).any(axis=0))

    @property
    def limited_forces(self) -> Mask:
        """A force that clips is bounded only where both gains can yield to the bound."""
        can_yield = not self.plant.saturates or len(self.free) == 2
        return np.isfinite(self.plant.limits.force) & can_yield

    @property
    def motion_limit_count(self) -> int:
        return self.limited_waterlines + int(self.limited_strokes.sum())

    @property
    def limit_count(self) -> int:
        """Those on motion come first. A force that clips has two."""
        return self.motion_limit_count + int(self.limited_forces.sum()) * (1 + self.plant.saturates)

    @cached_property
    def describing(self) -> DescribingFunction:
        return DescribingFunction(self.plant.in_regular_wave)

    def load(self, force_variance: Taylor) -> Taylor:
        """Of equivalent forces [stroke, problem], as the describing function takes it."""
        largest = self.describing.largest_force * self.plant.limits.force[:, None]
        return (force_variance * largest**-2 + _NEGLIGIBLE) ** 0.5

    def motion_over_limits(self, lone: LoneProblems, relative: Taylor, travel: Taylor) -> Taylor:
        """Each limited peak over its limit, from the variances at the waterlines and strokes."""
        limits, lines, strokes = self.plant.limits, self.limited_waterlines, self.limited_strokes
        room_m = limits.relative_motion_drafts * lone.draft_m[:lines]
        squares = relative[:lines] * room_m**-2, travel[strokes] * lone.stroke_limit[strokes] ** -2
        return (Taylor.joined([*squares]) + _NEGLIGIBLE) ** 0.5 * limits.peak_factor

    @cached_property
    def outputs(self) -> Outputs:
        return Outputs.on(self.plant)

    @cached_property
    def free(self) -> Indices:
        """Which of damping (0) and stiffness (1) are tuned."""
        return np.flatnonzero([gain is None and len(self.plant.strokes) for gain in self.given])


@dataclass(frozen=True)
class Coordinates:
    """Variables t of order 1, in which a stroke's impedance changes by size t / (1 - bend t), with
    t = t_damping - i t_stiffness. A stroke's velocity in a regular wave is linear in these, so
    power is concave and the limits are convex. In a spectrum that still nearly holds.

    `units` [damping or stiffness, stroke, problem] is each gain's change for a small unit of t.
    """

    units: Reals
    bend: Complexes
    free: Indices

    @classmethod
    def at(cls, response: LoneResponse, free: Indices) -> "Coordinates":
        weights, own = response.stroke_shares, response.stroke_admittance
        size = np.vecdot(weights, own.real**2 + own.imag**2) ** -0.5
        omega = (weights @ response.plant.omega[:, 0] ** -2) ** -0.5
        return cls(np.array([size, size * omega]), np.vecdot(weights, own) * size, free)

    def change(self, step: Reals) -> Reals:
        """In the gains, for a step [variable, problem]."""
        both = np.zeros_like(self.units)
        both[self.free] = step.reshape(len(self.free), *self.bend.shape)
        t = both[0] - 1j * both[1]
        change = t / (1 - self.bend * t)
        both[self.free] = np.array([change.real, -change.imag])[self.free]
        return both * self.units

    def hessian(self, gradient: Reals) -> Reals:
        """[variable, variable, problem]: what their curvature adds, for this gradient in t."""
        both = np.zeros_like(self.units)
        both[self.free] = gradient.reshape(len(self.free), *self.bend.shape)
        twist = 2 * (both[0] + 1j * both[1]) * self.bend
        block = np.array([[twist.real, twist.imag], [twist.imag, -twist.real]])
        own = np.einsum("absp,st->asbtp", block[self.free][:, self.free], np.eye(len(twist)))
        return own.reshape(len(gradient), *gradient.shape)


@dataclass(frozen=True)
class LocalModel:
    """`functions` [function, problem], of the coordinates, are minus the power and then each
    peak over its limit, less 1. The drag settles at `dampers` [element, problem], which move by
    `damper_gradient` [element, variable, problem]. `power_scale_w` is [problem]."""

    coordinates: Coordinates
    functions: Taylor
    dampers: Reals
    damper_gradient: Reals
    power_scale_w: Reals

    @property
    def is_calm(self) -> Mask:
        """The problems with no waves at these frequencies, where any gains are as good."""
        return self.power_scale_w < 2 * _NEGLIGIBLE


def model_at(tuning: Tuning, lone: LoneProblems, gains: Reals, dampers: Reals) -> LocalModel:
    response = lone_response(tuning.plant, tuning.outputs, lone, gains, dampers)
    coordinates = Coordinates.at(response, tuning.free)
    functions, residual = _functions(tuning, lone, response, gains, dampers)
    units = coordinates.units[tuning.free].reshape(-1, gains.shape[-1])
    count = len(units)

    # One Newton step of the drag is folded in, as its multipliers and a basis of its tangent.
    inverse = np.linalg.inv(residual.gradient[count:].T).transpose(1, 2, 0)
    correction = -np.einsum("abp,bp->ap", inverse, residual.value)
    follows = -np.einsum("abp,vbp,vp->avp", inverse, residual.gradient[:count], units)
    tangent = np.concatenate([np.eye(count)[..., None] * units, follows])
    multipliers = np.einsum("ajp,abp->bjp", functions.gradient[count:], inverse)
    lagrangian = functions.hessian - np.einsum("bjp,uvbp->uvjp", multipliers, residual.hessian)
    gradient = functions.gradient + np.einsum("uajp,ap->ujp", lagrangian[:, count:], correction)
    reduced = Taylor(
        functions.value + np.einsum("ajp,ap->jp", functions.gradient[count:], correction),
        np.einsum("ujp,uvp->vjp", gradient, tangent),
        np.einsum("uwjp,uvp->vwjp", np.einsum("uxjp,xwp->uwjp", lagrangian, tangent), tangent),
    )
    apparent_w = coordinates.units[0] * response.spectra[: gains.shape[1]].sum(axis=-1)
    settled = np.maximum(dampers + correction, dampers / 4)
    return LocalModel(coordinates, reduced, settled, follows, apparent_w.sum(axis=0) + _NEGLIGIBLE)


def _functions(
    tuning: Tuning, lone: LoneProblems, response: LoneResponse, gains: Reals, dampers: Reals
) -> tuple[Taylor, Taylor]:
    """Those of a `LocalModel` and the drag's residual, in the free gains and then the dampers."""
    plant = tuning.plant
    count, ports = len(plant.strokes), len(plant.strokes) + len(plant.drag_elements)
    each, elements = np.arange(count), np.arange(count, ports)
    port = np.concatenate([np.tile(each, len(tuning.free)), elements])
    spring = np.concatenate([tuning.free.repeat(count), 0 * elements])

    def variable(value: Reals, at: Indices, kind: int) -> Taylor:
        is_itself = (port[:, None] == at) & (spring[:, None] == kind)
        return Taylor.variable(value, is_itself[..., None].astype(float))

    lines = ports + np.arange(tuning.limited_waterlines)
    wanted = [(each, -2), (each, 0), (each, 2), (elements, 0), (lines, -2)]
    sizes = [len(signals) for signals, _ in wanted]
    order = np.repeat([power for _, power in wanted], sizes)
    moments = response.moments(np.concatenate([s for s, _ in wanted]), order, port, spring)
    *motion, at_drag, relative = (moments[a:b] for a, b in pairwise([0, *accumulate(sizes)]))

    strokes = StrokeStatistics(variable(gains[0], each, 0), variable(gains[1], each, 1), *motion)
    loss = strokes.electrical_power(plant.drivetrain) * -1.0
    force = strokes.force_variance(plant.drivetrain.friction, lone.inertia, lone.stiffness)
    peaks = [tuning.motion_over_limits(lone, relative, strokes.travel)]
    if plant.saturates:
        load = tuning.load(force)
        loss += _clipping_loss(tuning, lone, load)
        peaks += _load_over_limits(tuning, lone, load, strokes.stiffness)
    else:
        limited = tuning.limited_forces
        squares = force[limited] * plant.limits.force[limited, None] ** -2
        peaks.append((squares + _NEGLIGIBLE) ** 0.5 * plant.limits.peak_factor)
    drag = (at_drag + STILL_WATER) ** 0.5 * plant.drag_per_sigma[:, None]
    residual = variable(dampers, elements, 0) - drag
    return Taylor.joined([loss.total(), Taylor.joined(peaks) - 1.0]), residual


def _clipping_loss(tuning: Tuning, lone: LoneProblems, load: Taylor) -> Taylor:
    """Roughly the power [stroke, problem] that the distortion of the force gives to the sea
    and to the winding."""
    drivetrain = tuning.plant.drivetrain
    limit = np.nan_to_num(tuning.plant.limits.force[:, None], posinf=0)
    admittance = _DISTORTION_ADMITTANCE / lone.stroke_impedance
    if tuning.given[1] == 0:  # on a springy stroke a stiff damper latches, which makes up for it
        admittance *= (1 + lone.stroke_reactance / lone.stroke_impedance) / 2
    winding = drivetrain.resistance_ohm / drivetrain.kappa**2
    return tuning.describing.distortion(load) * (limit**2 * (admittance + winding))


def _load_over_limits(
    tuning: Tuning, lone: LoneProblems, load: Taylor, stiffness: Taylor
) -> list[Taylor]:
    """The demanded gains are the equivalent ones over N. They must stay finite, and the demanded
    spring must leave the device stable, or it would latch the stroke at the force limit."""
    spring, lowest = stiffness + lone.stiffness, lone.min_stiffness + lone.stiffness
    negative = (spring.value < 0) & (lowest < 0)
    least_gain = spring * np.divide(1, lowest, out=np.zeros(lowest.shape), where=negative)
    describing, limited = tuning.describing, tuning.limited_forces
    load, least_gain = load[limited], least_gain[limited]
    return [load * (1 / describing.highest_load), describing.load_over_limit(load, least_gain)]
