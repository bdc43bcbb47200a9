"""A trust-region step: SLSQP on a surrogate that is corrected to the true gradient at the start.

The surrogate is the same farm in a few sea states. It keeps the search's frequencies and headings,
since SLSQP would fit the error of coarser ones. The region is a number of SLSQP's iterations. A
step gains if it is short enough, and stands still only at a true optimum.
"""

from itertools import islice

import numpy as np

from wecfarm._evaluation.chain import Outcome, on_plan
from wecfarm._evaluation.gradient import ForwardPass
from wecfarm._evaluation.interpolation import nearest_node, representative_states
from wecfarm._evaluation.objectives import counted_power_gradient
from wecfarm._search.optimisers.slsqp import MeritFunction, ScaledProblem
from wecfarm._search.space.rules import violations
from wecfarm._search.trials import REFUSALS, Score
from wecfarm._study.resolved import ResolvedStudy
from wecfarm._wiring import Services
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.runtime.progress import Steps
from wecfarm_common.values import Reals

_SEA_STATES = 16


def trust_region_step(
    problem: ScaledProblem,
    merit: MeritFunction,
    start: Reals,
    iterations: int,
    services: Services,
) -> Reals:
    """The vector at which the step ends."""
    space, design = problem.space, problem.space.design(start)
    surrogate = problem.study.for_the_array().updated(limits={"cut_out_hs_m": None})

    def merit_of(solved: ForwardPass) -> tuple[float, Reals]:
        score, gradient = merit.differentiated(solved)
        return merit.value(score), gradient

    def estimated(vector: Reals) -> tuple[float, Reals]:
        farm = space.design(vector).study(surrogate)
        return merit_of(ForwardPass(farm, services, few, space.names))

    try:
        full = ForwardPass(design.study(problem.study), services, variables=space.names)
        first, outcome = merit_of(full), full.outcome
        del full  # its coefficients are large
        if not outcome.mean_power_w:
            return start
        few = few_sea_states(design.study(surrogate), outcome, services)
        estimate = estimated(start)
    except REFUSALS:
        return start  # which gains nothing, and so is the last step
    offset, tilt = first[0] - estimate[0], first[1] - estimate[1]
    steps, tried = Steps(iterations, "steps on the surrogate model"), 0

    def corrected(vector: Reals) -> tuple[float, Reals]:
        nonlocal tried
        steps.reached(tried)
        tried += 1
        if broken := violations(surrogate, space.design(vector)):
            return merit.value(Score.refused(broken)), np.zeros(len(space))
        try:
            value, gradient = estimated(vector)
        except REFUSALS as error:
            return merit.value(Score.failed(error)), np.zeros(len(space))
        return value + offset + float(tilt @ (vector - start)), gradient + tilt

    return problem.minimise_once(start, first, corrected, iterations)


def few_sea_states(surrogate: ResolvedStudy, full: Outcome, services: Services) -> Plan:
    """Each is weighted so that the surrogate gives the `full` energy of those nearest to it."""
    states, power_w = full.plan.sea_states, full.response.power_w
    energy = full.plan.weights * power_w
    importance = np.abs(counted_power_gradient(surrogate.search.risk, full) * power_w)
    ranked = representative_states(states, importance if importance.any() else energy)
    nodes = np.fromiter(islice(ranked, _SEA_STATES), int)
    few = Plan(sea_states=states[nodes], weights=full.plan.weights[nodes])
    seen_w = on_plan(surrogate, few, services).response.power_w
    wanted = np.bincount(nearest_node(states, nodes), energy, len(nodes))
    return few.replace(
        weights=np.divide(wanted, seen_w, out=np.zeros(len(nodes)), where=seen_w > 0)
    )
