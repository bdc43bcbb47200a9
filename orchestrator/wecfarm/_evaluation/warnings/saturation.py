"""How far the power of a study without `limits.saturation` is from that of a PTO that saturates.

A real PTO gives less than the linear model with the same gains, and more with gains that are tuned
through its limit. Both are estimated from one device alone.
"""

from itertools import islice

import numpy as np

from wecfarm._evaluation.chain import Outcome, equal_weight_plan, on_plan, reference_plan
from wecfarm._evaluation.interpolation import nearest_node, representative_states
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm._evaluation.resolution.single_device import first_device
from wecfarm._study.drivetrains import force_limits
from wecfarm._study.resolved import ResolvedStudy
from wecfarm._wiring import Services
from wecfarm_common.errors import InputError, SolverError

_NOTABLE = 0.03  # of the mean power
_SEA_STATES = 8  # in which tuned gains are clipped, one call each
_HARDLY_EVER = 1e-3  # of the time


def saturation_warnings(study: ResolvedStudy, lone: IsolatedHydro, services: Services) -> list[str]:
    if study.limits.saturation or not (study.controller.is_feedback and any(force_limits(study))):
        return []
    one, plan = first_device(study), reference_plan(study, services)
    clipping, controller = one.updated(limits={"saturation": True}), study.controller
    is_tuned = controller.damping is None or (
        controller.kind == "spring_damper" and controller.stiffness is None
    )
    try:
        linear = on_plan(one, plan, services, lone)
        if not linear.mean_power_w:
            return []
        with_key = on_plan(clipping, plan, services, lone).mean_power_w / linear.mean_power_w - 1
        same_gains = (
            _change_when_clipped(clipping, linear, lone, services) if is_tuned else with_key
        )
    except (InputError, SolverError):  # the study itself was solved, so its result stands
        return []
    changes = {"with the same gains": same_gains}
    if is_tuned:
        changes["with gains that are tuned for that"] = with_key
    found = [
        f"{abs(change):.0%} {'more' if change > 0 else 'less'} power {gains}"
        for gains, change in changes.items()
        if abs(change) > _NOTABLE
    ]
    if not found:
        return []
    return [
        "A real PTO clips its force at the limit, and this study does not. With clipping, a device "
        f"gives about {', and '.join(found)}. Set limits.saturation: true."
    ]


def _change_when_clipped(
    clipping: ResolvedStudy, linear: Outcome, lone: IsolatedHydro, services: Services
) -> float:
    """The relative change in mean power, with the gains that were tuned in `linear`.

    A controller takes one pair of gains, so a few sea states stand for those nearest to them. That
    leaves out a device whose drivetrains were tuned to different gains.
    """
    states, response = linear.plan.sea_states, linear.response
    energy = linear.plan.weights * response.power_w / linear.mean_power_w
    nodes = np.fromiter(islice(representative_states(states, energy), _SEA_STATES), int)
    shares = np.bincount(nearest_node(states, nodes), energy, len(nodes))
    running, change = clipping.updated(limits={"cut_out_hs_m": None}), 0.0
    for node, share in zip(nodes, shares, strict=True):
        damping, stiffness = response.damping[node, 0], response.stiffness[node, 0]
        are_alike = np.allclose(damping, damping[0]) and np.allclose(stiffness, stiffness[0])
        if are_alike and response.past_force_limit[node, 0] > _HARDLY_EVER:
            gains = {"kind": "spring_damper", "damping": damping[0], "stiffness": stiffness[0]}
            sea = equal_weight_plan(states[np.array([node])])
            clipped_w = on_plan(running.replace(controller=gains), sea, services, lone).mean_power_w
            linear_w = response.power_w[node] / (1 - response.cut_out[node])
            change += share * (clipped_w / linear_w - 1)
    return change
