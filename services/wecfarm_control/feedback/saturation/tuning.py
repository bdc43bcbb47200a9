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

_MAX_ROUNDS = 8
_MARGIN = 3e-3  # a peak is aimed this far within its limit, and may miss its aim by as much


def through_the_limit(
    tuning: Tuning, lone: LoneProblems, start: Iterates
) -> tuple[Iterates, Clipping]:
    """From the tuning's optimum. The iterates that are returned hold the equivalent gains."""
    plant, running = tuning.plant, start.violation <= FEASIBLE
    best, clipping = start[np.arange(len(running))], Clipping.absent(plant, start.gains)
    expected = lone_response(plant, tuning.outputs, lone, start.gains, start.dampers)
    live = np.flatnonzero(running & may_clip(plant, lone, expected, start.gains))
    tuned, expected = start[live], expected[live]
    best.violation[live] = np.inf
    for done in range(_MAX_ROUNDS if len(live) else 0):
        part = lone[live]
        found, linear, dampers = clip(
            plant, part, _demanded(tuning, part, expected, tuned), tuned.dampers
        )
        relative, travel = _deviations(linear)
        relative, travel = relative * found.relative, travel * found.travel
        peak = _peak_over_limit(tuning, part, relative, travel)
        holds = np.flatnonzero(~(peak > 1))
        best[live[holds]] = replace(tuned, gains=found.equivalent, dampers=dampers)[holds]
        clipping[live[holds]] = found[holds]

        margin = _MARGIN * (1 + done)  # it widens, so that a slow approach from beyond ends
        limited = tuned.multipliers_w[: tuning.motion_limit_count].any(axis=0)
        again = np.flatnonzero((peak > 1) | (limited & (peak < 1 - 2 * margin)))
        if not len(again):
            break
        expected_relative, expected_travel = _deviations(expected)
        moved = replace(
            part,
            draft_m=part.draft_m * (1 - margin) * expected_relative / relative,
            stroke_limit=part.stroke_limit * (1 - margin) * expected_travel / travel,
        )
        tuned = maximise_power(tuning, moved[again], tuned[again])
        feasible = np.flatnonzero(tuned.violation <= FEASIBLE)
        live, tuned = live[again[feasible]], tuned[feasible]
        if not len(live):
            break
        expected = lone_response(plant, tuning.outputs, lone[live], tuned.gains, tuned.dampers)

    if len(broken := np.flatnonzero(running & (best.violation > FEASIBLE))):
        best[broken] = stopped = parked(tuning, lone[broken], best[broken])
        clipping[broken] = Clipping.absent(plant, stopped.gains)
    return best, clipping


def _peak_over_limit(tuning: Tuning, lone: LoneProblems, relative: Reals, travel: Reals) -> Reals:
    """The largest [problem], for these standard deviations. Given gains are held to no limit."""
    if not len(tuning.free):
        return np.zeros(len(lone.inertia))
    variances = Taylor.constant(relative**2), Taylor.constant(travel**2)
    return tuning.motion_over_limits(lone, *variances).value.max(axis=0, initial=0)


def _demanded(tuning: Tuning, lone: LoneProblems, linear: LoneResponse, tuned: Iterates) -> Reals:
    """The gains whose clipped force acts like that of the `tuned` ones. Clipping also takes a share
    of the drivetrain's own force, and the controller makes up for it."""
    if 0 not in tuning.free:  # a larger spring alone would change the force's phase
        return tuned.gains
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
