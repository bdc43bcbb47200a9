"""From given gains to the nearest best ones, by sequential quadratic programming."""

from dataclasses import dataclass, fields

import numpy as np

from wecfarm_common.values import Reals
from wecfarm_control.feedback.tuning.lone import Indices, Lone
from wecfarm_control.feedback.tuning.model import Model, Task, model_at
from wecfarm_control.feedback.tuning.quadratic import Quadratic

HELD = 1e-6  # how far past its limit a peak may be, as a share of it
_CONVERGED = 1e-5  # a step this short is still taken, and leaves an error of about its square
_LONGEST = 0.5
_TRUSTED = 0.01  # a shorter step is taken whatever the merit says, which keeps Newton's rate
_MAX_STEPS = 60
_LOCKED = 1e6  # the largest gain, against the device's own impedance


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

    def merit(self, price_w: Reals) -> Reals:
        return self.power_w - price_w * self.excess


def climb(task: Task, lone: Lone, start: Points) -> Points:
    """A step that lowers the merit is halved. Where no gains hold the limits, the search ends near
    those that pass them least."""
    live = np.arange(len(start.power_w))
    trial, accepted = start[live], start[live]
    length = np.zeros(len(live))
    ceiling = _LOCKED * start.units
    for _ in range(_MAX_STEPS):
        here, last = trial[live], accepted[live]
        part = lone if len(live) == len(length) else lone[live]
        model = model_at(task, part, here.gains, here.dampers)
        here.power_w, peaks = -model.functions.value[0], model.functions.value[1:]
        here.excess = np.linalg.norm(np.maximum(peaks, 0), axis=0)
        here.dampers, here.units = model.dampers, model.chart.units
        price_w = 2 * np.linalg.norm(here.multipliers_w[: len(peaks)], axis=0)
        worse = (here.merit(price_w) < last.merit(price_w)) & (length[live] > _TRUSTED)

        ahead, moved, hopeless = _step(task, model, here, part.softest, ceiling[..., live])
        back, kept = np.flatnonzero(worse), np.flatnonzero(~worse)
        ahead[back] = _halfway(last[back], here[back])
        trial[live], accepted[live[kept]] = ahead, here[kept]
        length[live] = np.where(worse, length[live] / 2, moved)
        live = live[worse | ((moved > _CONVERGED) & ~hopeless)]
        if not len(live):
            break
    trial[live] = accepted[live]
    return trial


def _halfway(last: Points, here: Points) -> Points:
    here.gains, here.dampers = (last.gains + here.gains) / 2, (last.dampers + here.dampers) / 2
    return here


def _step(
    task: Task, model: Model, here: Points, softest: Reals, ceiling: Reals
) -> tuple[Points, Reals, np.ndarray]:
    """The next points, how far each moves, and whether its limits cannot be met."""
    free, scale_w, units = task.free, model.power_scale_w, model.chart.units
    floor = np.array([np.zeros_like(softest), softest])
    below = ((floor - here.gains) / units)[free].reshape(-1, len(scale_w))
    quadratic = _quadratic(model, below, here.multipliers_w / scale_w)
    step, multipliers = quadratic.solve(here.multipliers_w.T / scale_w[:, None])
    step /= np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / _LONGEST)

    gains = here.gains + model.chart.change(step.T)
    gains[free] = np.clip(gains, floor, ceiling)[free]
    dampers = here.dampers + np.einsum("avp,pv->ap", model.damper_slope, step)
    expected = quadratic.excess + np.matvec(quadratic.normals, step)
    excess = np.linalg.norm(np.maximum(expected[:, : -len(below)], 0), axis=1)
    ahead = Points(
        gains=gains,
        dampers=np.maximum(dampers, here.dampers / 4),
        units=units,
        multipliers_w=multipliers.T * scale_w,
        power_w=here.power_w,
        excess=excess,
    )
    moved = np.abs((gains - here.gains) / units).max(axis=(0, 1))
    stuck = (here.excess > HELD) & (np.abs(excess - here.excess) < 1e-3 * here.excess)
    return ahead, moved, stuck & (multipliers.max(axis=1) > 1e4)


def _quadratic(model: Model, below: Reals, multipliers: Reals) -> Quadratic:
    """`below` [variable, problem] is how far each free gain is below its floor."""
    functions, (count, problems) = model.functions, below.shape
    weights = np.vstack([1 / model.power_scale_w, multipliers[:-count]])
    slope = np.einsum("vjp,jp->vp", functions.slope, weights) - multipliers[-count:]
    curvature = np.einsum("uvjp,jp->uvp", functions.curvature, weights)
    floors = np.broadcast_to(-np.eye(count), (problems, count, count))
    return Quadratic(
        slope=(functions.slope[:, 0] * weights[0]).T,
        curvature=(curvature + model.chart.curvature(slope)).T,
        excess=np.vstack([functions.value[1:], below]).T,
        normals=np.concatenate([functions.slope[:, 1:].T, floors], axis=1),
    )
