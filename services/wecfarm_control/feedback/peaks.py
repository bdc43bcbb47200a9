"""How near each device comes to its limits, and for how long it passes them."""

from typing import Any

import numpy as np

from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.values import Reals
from wecfarm_control.feedback.array import Array
from wecfarm_control.feedback.strokes import Strokes, peak_factor


def peaks(
    request: ControlRequest, array: Array, strokes: Strokes, relative_m2: Reals, dampers: Reals
) -> dict[str, Any]:
    """The result's fields for the peaks, the gains and the time past the limits."""
    plant, gains, factor = array.plant, array.gains, peak_factor(request)
    drivetrain, limits = plant.drivetrain, plant.limits
    own = drivetrain.friction, drivetrain.inertia[:, None], drivetrain.stiffness[:, None]
    force = np.sqrt(np.maximum(strokes.force_variance(*own).value, 0))
    travel = np.sqrt(strokes.travel.value)
    drafts = np.sqrt(relative_m2).reshape(len(force), *plant.draft_m.shape) / plant.draft_m

    def largest(by_part: Reals) -> Reals:
        return by_part.max(axis=-1, initial=0)

    motion = np.maximum(
        largest(travel / limits.stroke), largest(drafts) / limits.relative_motion_drafts
    )
    feedback = {
        "damping": gains.damping * gains.feasible[:, None, None],
        "stiffness": gains.stiffness * gains.feasible[:, None, None],
        "past_force_limit": _time_past(request, largest(force / limits.force)),
        "past_motion_limit": _time_past(request, motion),
        "drag_damping": dampers if dampers.size else None,
    }
    return {
        "max_force_n": factor * largest(force),
        "max_stroke": factor * largest(travel),
        "max_relative_motion_drafts": factor * largest(drafts),
        "feedback": feedback if len(plant.strokes) else None,
    }


def _time_past(request: ControlRequest, deviation: Reals) -> Reals:
    """The share of the time for which a signal of this standard deviation is beyond -1 or 1."""
    from scipy.special import erfc  # here, since it would slow every worker's start

    level = 1 / np.maximum(np.sqrt(2) * deviation, 1e-9)
    if request.spectrum.kind == "regular":
        return 2 / np.pi * np.arccos(np.minimum(level, 1))
    return erfc(level)
