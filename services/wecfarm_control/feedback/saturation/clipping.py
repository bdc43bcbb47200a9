"""What clipping changes on a lone device, against the linear device with its equivalent gains.

The array is solved with the equivalent gains, and these changes are applied to each device in it.
"""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.values import Indices, Mask, Reals
from wecfarm_control.autodiff import Taylor
from wecfarm_control.drivetrain import AT_REST
from wecfarm_control.feedback.saturation.envelope import PEAK, highest_energy
from wecfarm_control.feedback.saturation.response import clipped_response, threshold
from wecfarm_control.feedback.tuning.lone import LoneProblems
from wecfarm_control.feedback.tuning.response import LoneResponse, Outputs, settled_response
from wecfarm_control.plant import Plant

_DRAG_ROUNDS = 2


@dataclass
class Clipping:
    """Each is [..., part, problem], or for an array [..., sea state, device, part].

    The controller has the `demanded` gains, and acts like the `equivalent` ones, [damping or
    stiffness, stroke]. A stroke's `electrical` and `mechanical` power gain c0 s^2 + c1 s, where s
    is the standard deviation of its velocity: a damper and a constant force. They match the lone
    device's power, and its slope with the height of the sea.

    The others multiply a standard deviation. That of the `demand` gives its peak, and `exceedance`
    its time past the limit. `travel`, `relative` and `motion` give those peaks.
    """

    demanded: Reals
    equivalent: Reals
    electrical: Reals
    mechanical: Reals
    demand: Reals
    exceedance: Reals
    travel: Reals
    relative: Reals
    motion: Reals

    @classmethod
    def absent(cls, plant: Plant, gains: Reals) -> "Clipping":
        """For gains [damping or stiffness, stroke, problem] whose force never reaches its limit."""
        strokes, modes = plant.strokes.shape
        sizes = strokes, strokes, strokes, len(plant.waterlines), modes
        ones = (np.ones((size, gains.shape[-1])) for size in sizes)
        return cls(gains.copy(), gains.copy(), np.zeros_like(gains), np.zeros_like(gains), *ones)

    def __getitem__(self, problems: Indices) -> "Clipping":
        return Clipping(*(values[..., problems] for values in vars(self).values()))

    def __setitem__(self, problems: Indices, other: "Clipping") -> None:
        for name, values in vars(other).items():
            getattr(self, name)[..., problems] = values


def added_power(coefficients: Reals, velocity_variance: Taylor) -> Taylor:
    deviation = (velocity_variance + AT_REST) ** 0.5
    return velocity_variance * coefficients[0] + deviation * coefficients[1]


def may_clip(plant: Plant, lone: LoneProblems, linear: LoneResponse, gains: Reals) -> Mask:
    """The problems in which the force of the `linear` response to these gains reaches its limit."""
    force = _force_variance(lone, linear, gains)
    return threshold(plant, force) < highest_energy(plant)


def clip(
    plant: Plant, lone: LoneProblems, gains: Reals, dampers: Reals
) -> tuple[Clipping, LoneResponse, Reals]:
    """Under the demanded `gains`, from a guess at the `dampers`. The response and the dampers that
    are returned are those of the equivalent gains."""
    outputs = Outputs.on(plant, np.eye(plant.strokes.shape[1]))
    clipped, dampers = clipped_response(plant, outputs, lone, gains, dampers)
    envelope, equivalent = clipped.envelope, clipped.equivalent_gains()
    linear, dampers = settled_response(plant, outputs, lone, equivalent, dampers, _DRAG_ROUNDS)
    strokes = linear.strokes(equivalent)
    velocity = strokes.velocity.value + AT_REST

    def coefficients(by_wave_w: Reals, linear_w: Reals) -> Reals:
        constant_force_w = -2 * envelope.slope(by_wave_w)
        damper_w = envelope.mean(by_wave_w) - linear_w - constant_force_w
        return np.array([damper_w / velocity, constant_force_w / np.sqrt(velocity)])

    # The largest waves may move a device further than its standard deviation tells, or less far.
    by_wave, force = clipped.variances(-2), _force_variance(lone, linear, equivalent) + AT_REST
    peaks = np.maximum(by_wave[:, PEAK], envelope.mean(by_wave)) / (linear.variances(-2) + AT_REST)
    sizes = len(plant.strokes), len(plant.drag_elements), len(plant.waterlines)
    travel, _, relative, motion = np.split(np.sqrt(peaks), np.cumsum(sizes))
    share = clipped.time_at_the_limit()
    limit = np.where(share > 0, plant.limits.force[:, None], 0)
    clipping = Clipping(
        demanded=gains,
        equivalent=equivalent,
        electrical=coefficients(
            clipped.electrical_power(), strokes.electrical_power(plant.drivetrain).value
        ),
        mechanical=coefficients(
            clipped.mechanical_power(), (equivalent[0] + plant.drivetrain.friction) * velocity
        ),
        demand=np.sqrt(clipped.demand_variance()[:, PEAK] / force),
        exceedance=np.where(share > 0, limit * plant.deviation_past(share) / np.sqrt(force), 1),
        travel=travel,
        relative=relative,
        motion=motion,
    )
    return clipping, linear, dampers


def _force_variance(lone: LoneProblems, linear: LoneResponse, gains: Reals) -> Reals:
    own = linear.plant.drivetrain.friction, lone.inertia, lone.stiffness
    return np.maximum(linear.strokes(gains).force_variance(*own).value, 0)
