"""The gains of lone devices whose drivetrains clip, and what they give.

The tuning chooses equivalent gains, with a rough model of clipping. Near the best gains the power
is flat, so that loses little. The power and the peaks then come from the harmonic balance. Where
those peaks miss a limit on motion, the tuning is repeated with the limit moved by as much.
"""

from dataclasses import replace

import numpy as np

from wecfarm_common.values import Reals
from wecfarm_control.autodiff import Taylor
from wecfarm_control.drivetrain import AT_REST
from wecfarm_control.feedback.saturation.clipping import Clipping, clip, may_clip
from wecfarm_control.feedback.tuning.lone import LoneProblems
from wecfarm_control.feedback.tuning.model import Tuning
from wecfarm_control.feedback.tuning.response import LoneResponse, lone_response
from wecfarm_control.feedback.tuning.sqp import FEASIBLE, Iterates, maximise_power, parked

_MAX_ROUNDS = 10
_MARGIN = 3e-3  # a peak is aimed this far within its limit, and may miss its aim by as much


def through_the_limit(
    tuning: Tuning, lone: LoneProblems, start: Iterates
) -> tuple[Iterates, Clipping]:
    """From the tuning's optimum. The iterates that are returned hold the equivalent gains."""
    plant, live = tuning.plant, np.flatnonzero(start.violation <= FEASIBLE)
    tuned, best = start[np.arange(len(start.power_w))], start[np.arange(len(start.power_w))]
    clipping = Clipping.absent(plant, start.gains)
    for done in range(_MAX_ROUNDS):
        part, now = lone[live], tuned[live]
        expected = lone_response(plant, tuning.outputs, part, now.gains, now.dampers)
        if not done:
            clips = may_clip(plant, part, expected, now.gains)
            live, part, now, expected = live[clips], part[clips], now[clips], expected[clips]
        if not len(live):
            break
        found, linear, dampers = clip(
            plant, part, _demanded(tuning, part, expected, now), now.dampers
        )
        clipping[live], best[live] = found, replace(now, gains=found.equivalent, dampers=dampers)
        if not len(tuning.free):
            break

        relative, travel = _deviations(linear)
        relative, travel = relative * found.relative, travel * found.travel
        variances = Taylor.constant(relative**2), Taylor.constant(travel**2)
        over = tuning.motion_over_limits(part, *variances).value.max(axis=0, initial=0)
        held = now.multipliers_w[: tuning.motion_limit_count].any(axis=0)
        best.violation[live] = np.maximum(over - 1, 0)
        again = np.flatnonzero((over > 1) | (held & (over < 1 - 2 * _MARGIN)))
        if not len(again):
            break
        expected_relative, expected_travel = _deviations(expected)
        moved = replace(
            part,
            draft_m=part.draft_m * (1 - _MARGIN) * expected_relative / relative,
            stroke_limit=part.stroke_limit * (1 - _MARGIN) * expected_travel / travel,
        )
        tuned[live[again]] = retuned = maximise_power(tuning, moved[again], now[again])
        live = live[again][retuned.violation <= FEASIBLE]
    if len(broken := np.flatnonzero((best.violation > FEASIBLE) & (start.violation <= FEASIBLE))):
        best[broken] = stopped = parked(tuning, lone[broken], best[broken])
        clipping[broken] = Clipping.absent(plant, stopped.gains)
    return best, clipping


def _demanded(tuning: Tuning, lone: LoneProblems, linear: LoneResponse, tuned: Iterates) -> Reals:
    """The gains whose clipped force acts like that of the `tuned` ones. Clipping also takes a share
    of the drivetrain's own force, and the controller makes up for it."""
    strokes, friction = linear.strokes(tuned.gains), tuning.plant.drivetrain.friction
    load = tuning.load(strokes.force_variance(friction, lone.inertia, lone.stiffness)).value
    omega_squared = strokes.velocity.value / (strokes.travel.value + AT_REST)
    damper, spring = tuned.gains[0] + friction, tuned.gains[1] + lone.stiffness
    whole = np.array([damper, spring - lone.inertia * omega_squared])
    demanded = tuned.gains + whole * (1 / tuning.describing.gain(load) - 1)
    demanded[1] = np.maximum(demanded[1], lone.min_stiffness)
    is_tuned = np.isin([0, 1], tuning.free)[:, None, None]
    return np.where(is_tuned, demanded, tuned.gains)


def _deviations(response: LoneResponse) -> tuple[Reals, Reals]:
    """Of the relative motion [waterline, problem] and of the travel [stroke, problem]."""
    plant, deviations = response.plant, np.sqrt(response.variances(-2) + AT_REST)
    ports = len(plant.strokes) + len(plant.drag_elements)
    return deviations[ports : ports + len(plant.waterlines)], deviations[: len(plant.strokes)]
