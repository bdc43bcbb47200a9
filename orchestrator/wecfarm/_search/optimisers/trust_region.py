"""A trust-region step: SLSQP on a surrogate that is corrected to the true gradient at the start.

The surrogate is the same farm at a looser tolerance. The region is a number of SLSQP's iterations.
A step gains if it is short enough, and stands still only at a true optimum.
"""

import numpy as np

from wecfarm._search.optimisers.slsqp import MeritFunction, ScaledProblem
from wecfarm._search.space.rules import violations
from wecfarm._search.trials import REFUSALS, Score
from wecfarm._study.resolved import ResolvedStudy
from wecfarm._wiring import Services
from wecfarm_common.runtime.progress import Steps
from wecfarm_common.values import Reals


def trust_region_step(
    problem: ScaledProblem,
    merit: MeritFunction,
    surrogate: ResolvedStudy,
    start: Reals,
    iterations: int,
    services: Services,
) -> Reals:
    """The vector at which the step ends."""
    space = problem.space

    def solved(study: ResolvedStudy, vector: Reals) -> tuple[float, Reals]:
        score, gradient = merit.differentiated(space.design(vector).study(study), services)
        return merit.value(score), gradient

    try:
        first, estimate = solved(problem.study, start), solved(surrogate, start)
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
            value, gradient = solved(surrogate, vector)
        except REFUSALS as error:
            return merit.value(Score.failed(error)), np.zeros(len(space))
        return value + offset + float(tilt @ (vector - start)), gradient + tilt

    return problem.minimise_once(start, first, corrected, iterations)
