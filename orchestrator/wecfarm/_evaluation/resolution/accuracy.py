"""How far a mean power may be from the converged one."""

import math
from dataclasses import dataclass

import numpy as np

from wecfarm._evaluation.chain import Outcome, on_plan, reference_plan
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm._evaluation.resolution.grid_error import grid_error, is_antithetic
from wecfarm._evaluation.resolution.pilot import distinct_devices, first_device
from wecfarm._study.resolved import ResolvedStudy, phases_matter
from wecfarm._wiring import Services
from wecfarm_common.contracts.uq import LATTICE_POINTS, Plan, PlanRequest, Sampling

_COVERAGE = 2  # standard errors, for the parts that are random
_REFERENCE_STATES = 1024
_REFERENCE_ERROR = 0.002
_REALISATIONS = 16


@dataclass(frozen=True)
class Accuracy:
    """Each part is a share of the mean power."""

    sea_states: float
    phases: float
    grid: float
    warnings: list[str]

    @property
    def total(self) -> float:
        return math.hypot(self.sea_states, self.phases) + self.grid


def accuracy(
    study: ResolvedStudy,
    outcome: Outcome,
    lone: IsolatedHydro,
    services: Services,
    grid_is_given: bool = True,
) -> Accuracy:
    """Most of the error is that of one device, which is cheap to solve again more finely."""
    grid, warnings = grid_error(study, lone, services, grid_is_given)
    return Accuracy(
        _sea_state_error(study, outcome, lone, services),
        _phase_error(study, outcome, lone, services),
        grid,
        warnings,
    )


def _sea_state_error(
    study: ResolvedStudy, outcome: Outcome, lone: IsolatedHydro, services: Services
) -> float:
    if study.site.climate is None or outcome.fit is None:
        return 0.0
    assert outcome.isolated
    weights, power_w = outcome.plan.weights, outcome.response.power_w
    mean_w, alone_w = outcome.mean_power_w, weights @ outcome.isolated.power_w
    unexplained = power_w - outcome.isolated.power_w * (mean_w / alone_w if alone_w else 0)
    interaction = np.linalg.norm(weights * unexplained) / mean_w

    fast = study.replace(methods=study.methods.replace(control="qp"))
    few = first_device(study) if phases_matter(study) else distinct_devices(fast)
    is_as_fine = study.methods.uq == "quadrature" and len(weights) >= _REFERENCE_STATES
    sampling = Sampling(
        method="sobol" if is_as_fine else "quadrature",
        sea_states=_REFERENCE_STATES,
        seed=study.numerics.seed ^ 1,
    )
    finer = services.uq.plan(PlanRequest(climate=study.site.climate, sampling=sampling))
    once = few.at(realisations=2 if is_antithetic(study) else 1)
    reference_w = on_plan(once, finer, services, lone).mean_power_w
    seen_w = on_plan(few, outcome.plan, services, lone).mean_power_w
    device = abs(seen_w / reference_w - 1) if reference_w else 0
    expansion = abs(weights @ power_w / mean_w - 1)  # the paper's mean is not the weighted sum
    return float(math.hypot(device, interaction, _REFERENCE_ERROR) + expansion)


def _phase_error(
    study: ResolvedStudy, outcome: Outcome, lone: IsolatedHydro, services: Services
) -> float:
    if not phases_matter(study):
        return 0.0
    repeats, plan = study.resolution.realisations, outcome.plan
    if repeats >= _REALISATIONS / 2 and not study.resolution.frequencies.variance_swing:
        return _COVERAGE * _spread(outcome) / math.sqrt(repeats)
    if len(plan.weights) <= LATTICE_POINTS:
        return _COVERAGE * _phase_noise(study, plan, lone, services) / math.sqrt(repeats)
    noise = _phase_noise(study, reference_plan(study, services), lone, services)
    return _COVERAGE * noise * math.sqrt(LATTICE_POINTS / len(plan.weights) / repeats)


def _phase_noise(
    study: ResolvedStudy, plan: Plan, lone: IsolatedHydro, services: Services
) -> float:
    """The spread of one device's mean power between sets of phases. A farm's is no greater."""
    one = first_device(study).at(
        frequencies=study.resolution.frequencies.replace(variance_swing=0),
        realisations=_REALISATIONS,
    )
    return _spread(on_plan(one, plan, services, lone))


def _spread(outcome: Outcome) -> float:
    each_w = outcome.response.generated_w.sum(axis=2) * (1 - outcome.response.cut_out[:, None])
    mean_w = outcome.plan.weights @ each_w.mean(axis=1)
    return float(np.linalg.norm(outcome.plan.weights * each_w.std(axis=1, ddof=1)) / (mean_w or 1))
