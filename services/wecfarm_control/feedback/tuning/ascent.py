"""From given gains to the nearest best ones, by sequential quadratic programming."""

from dataclasses import dataclass, fields, replace

import numpy as np

from wecfarm_common.values import Indices, Mask, Reals
from wecfarm_control.feedback.tuning.lone import Lone
from wecfarm_control.feedback.tuning.model import Model, Task, model_at
from wecfarm_control.feedback.tuning.quadratic import Quadratic

HELD = 1e-6  # how far past its limit a peak may be, as a share of it
_CONVERGED = 3e-5  # a step this short is still taken, and leaves an error of about its square
_LONGEST = 0.5
_TRUSTED = 0.003  # a shorter step is taken whatever the merit says, which keeps Newton's rate
_MAX_STEPS = 60
_LOCKED = 1e6  # the largest gain, against the device's own impedance
_HOPELESS = 1e3  # a multiplier that grows past this while the excess stays is that of no solution


@dataclass
class Points:
    """One for each problem, along the last axis. `gains` and their `units` are [damping or
    stiffness, stroke, problem], and `dampers` is [patch, problem]. `multipliers_w` are those of the
    limits and then of the floors on the gains, and `excess` is how far the limits are passed."""

    gains: Reals
    dampers: Reals
    units: Reals
    multipliers_w: Reals
    power_w: Reals
    excess: Reals

    def __getitem__(self, problems: Indices) -> "Points":
        return Points(*(values[..., problems] for values in vars(self).values()))

    def __setitem__(self, problems: Indices, points: "Points") -> None:
        for field in fields(self):
            getattr(self, field.name)[..., problems] = getattr(points, field.name)


def climb(task: Task, lone: Lone, start: Points) -> Points:
    """A step that does harm is halved, and so is the longest step that may follow. Where no gains
    hold the limits, the search ends near those that pass them least."""
    live = np.arange(len(start.power_w))
    trial, accepted, ceiling = start[live], start[live], _LOCKED * start.units
    length, reach = np.zeros(len(live)), np.full(len(live), _LONGEST)
    for _ in range(_MAX_STEPS):
        part, last = lone if len(live) == len(length) else lone[live], accepted[live]
        model = model_at(task, part, trial.gains[..., live], trial.dampers[:, live])
        here = _measured(model, trial[live])
        worse = _is_worse(model, here, last) & (length[live] > _TRUSTED)
        reach[live] = np.where(worse, length[live] / 2, np.minimum(1.5 * reach[live], _LONGEST))

        bounds = np.array([np.zeros_like(part.softest), part.softest]), ceiling[..., live]
        ahead, hopeless = _step(model, here, bounds, reach[live])
        moved = np.abs((ahead.gains - here.gains) / here.units).max(axis=(0, 1))
        back, kept = np.flatnonzero(worse), np.flatnonzero(~worse)
        if len(back):
            ahead[back] = _halfway(last[back], here[back])
        trial[live], accepted[live[kept]] = ahead, here[kept]
        length[live] = np.where(worse, length[live] / 2, moved)
        settled = (moved < _CONVERGED) & (ahead.excess <= HELD)
        live = live[worse | ~(settled | hopeless)]
        if not len(live):
            break
    trial[live] = accepted[live]
    return trial


def _measured(model: Model, points: Points) -> Points:
    loss_w, peaks = model.functions.value[0], model.functions.value[1:]
    excess = np.linalg.norm(np.maximum(peaks, 0), axis=0)
    units = model.chart.units
    return replace(points, dampers=model.dampers, units=units, power_w=-loss_w, excess=excess)


def _is_worse(model: Model, here: Points, last: Points) -> Mask:
    """Whether the power, less a price on the excess, fell with no clear gain on the limits."""
    limits = len(model.functions.value) - 1
    price_w = 2 * np.linalg.norm(here.multipliers_w[:limits], axis=0) + model.power_scale_w / 10
    fell = here.power_w - last.power_w < price_w * (here.excess - last.excess)
    return fell & (here.excess >= 0.9 * last.excess)


def _halfway(last: Points, here: Points) -> Points:
    gains, dampers = (last.gains + here.gains) / 2, (last.dampers + here.dampers) / 2
    return replace(here, gains=gains, dampers=dampers)


def _step(
    model: Model, here: Points, bounds: tuple[Reals, Reals], reach: Reals
) -> tuple[Points, Mask]:
    """The next points, with the power and excess expected, and whether the limits cannot be met."""
    free, scale_w = model.chart.free, model.power_scale_w
    below = ((bounds[0] - here.gains) / here.units)[free].reshape(-1, len(scale_w))
    quadratic = _quadratic(model, below, here.multipliers_w / scale_w, here.excess)
    step, multipliers = quadratic.solve()
    step /= np.maximum(1, np.abs(step).max(axis=1) / reach)[:, None]

    gains = here.gains + model.chart.change(step.T)
    gains[free] = np.clip(gains, *bounds)[free]
    dampers = here.dampers + np.einsum("avp,pv->ap", model.damper_slope, step)
    expected = (quadratic.excess + np.matvec(quadratic.normals, step))[:, : -len(below)]
    ahead = replace(
        here,
        gains=gains,
        dampers=np.maximum(dampers, here.dampers / 4),
        multipliers_w=multipliers.T * scale_w,
        power_w=here.power_w - scale_w * np.vecdot(quadratic.slope, step),
        excess=np.linalg.norm(np.maximum(expected, 0), axis=1),
    )
    stays = (here.excess > HELD) & (ahead.excess > 0.97 * here.excess)
    return ahead, stays & (multipliers[:, : -len(below)].sum(axis=1) > _HOPELESS)


def _quadratic(model: Model, below: Reals, multipliers: Reals, excess: Reals) -> Quadratic:
    """`below` [variable, problem] is how far each free gain is below its floor.

    The limits yield in proportion to their excess, so multipliers grow only a few times a step.
    """
    functions, (count, problems) = model.functions, below.shape
    weights = np.vstack([1 / model.power_scale_w, multipliers[:-count]])
    slope = np.einsum("vjp,jp->vp", functions.slope, weights) - multipliers[-count:]
    curvature = np.einsum("uvjp,jp->uvp", functions.curvature, weights)
    floors = np.broadcast_to(-np.eye(count), (problems, count, count))
    softness = np.zeros_like(multipliers)
    softness[:-count] = excess / (10 + 3 * np.linalg.norm(multipliers[:-count], axis=0))
    return Quadratic(
        slope=(functions.slope[:, 0] * weights[0]).T,
        curvature=(curvature + model.chart.curvature(slope)).T,
        excess=np.vstack([functions.value[1:], below]).T,
        normals=np.concatenate([functions.slope[:, 1:].T, floors], axis=1),
        softness=softness.T,
        multipliers=multipliers.T,
    )
