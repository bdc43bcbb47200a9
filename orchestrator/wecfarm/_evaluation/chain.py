"""UQ plans the sea states, hydro solves all their headings, control solves them all, UQ fits."""

from dataclasses import dataclass

import numpy as np

from wecfarm._evaluation.frequencies import choose_grid
from wecfarm._evaluation.response import Response, respond
from wecfarm._study.model import Study, sampling
from wecfarm._wiring import Services
from wecfarm_common.contracts.hydro import Coefficients
from wecfarm_common.contracts.uq import FitRequest, FitResult, Plan, PlanRequest
from wecfarm_common.contracts.waves import SeaStates

_USUAL_REALISATIONS = 8


@dataclass(frozen=True)
class Outcome:
    """`fit` is absent for one sea state, and for sea states that the UQ service did not plan."""

    plan: Plan
    response: Response
    fit: FitResult | None
    hydro_warnings: tuple[str, ...]

    @property
    def mean_power_w(self) -> float:
        return self.fit.mean if self.fit else float(self.plan.weights @ self.response.power_w)

    @property
    def std_power_w(self) -> float:
        squares = (self.response.power_w - self.mean_power_w) ** 2
        return self.fit.std if self.fit else float(np.sqrt(self.plan.weights @ squares))


def settled(study: Study, services: Services, *, searching: bool = False) -> Study:
    """The study with the settings that it leaves open filled in."""
    numerics, limits = study.numerics, study.limits
    phases_matter = (
        study.site.spectrum.kind != "regular"
        and (limits.force_n or limits.relative_motion_drafts) is not None
        and study.methods.control == "qp"
    )
    few_states = study.site.climate is None or (study.methods.uq == "quadrature" and not searching)
    usual = _USUAL_REALISATIONS if phases_matter and few_states else 1
    interpolate = searching if numerics.interpolate_hull is None else numerics.interpolate_hull
    return study.replace(
        frequencies=study.frequencies or choose_grid(study.site, reference_plan(study, services)),
        numerics=numerics.replace(
            realisations=numerics.realisations or usual, interpolate_hull=interpolate
        ),
    )


def first_plan(study: Study, services: Services) -> Plan:
    if study.site.climate is None:
        return reference_plan(study, services)
    return services.uq.plan(PlanRequest(climate=study.site.climate, sampling=sampling(study)))


def reference_plan(study: Study, services: Services) -> Plan:
    """Sea states that describe the site, whichever way the study samples it."""
    site = study.site
    if site.climate is not None:
        return services.uq.plan(PlanRequest(climate=site.climate))
    one = {name: [value] for name, value in vars(site.sea_state).items()}
    return Plan(sea_states=SeaStates(**one, phase_seed=[study.numerics.seed]), weights=[1.0])


def propagate(study: Study, services: Services, hydro: Coefficients | None = None) -> Outcome:
    """A settled study's farm over its site, refined until the fit is content."""
    plan, solved = first_plan(study, services), 0
    parts: list[Response] = []
    warnings: dict[str, None] = {}
    while True:
        new_states = plan.sea_states[solved:] if solved else plan.sea_states
        part, notes = respond(study, new_states, hydro or services.hydro, services.control)
        parts.append(part)
        warnings |= dict.fromkeys(notes)
        response, solved, fit = Response.joined(parts), len(plan.sea_states), None
        if climate := study.site.climate:
            request = FitRequest(climate=climate, sampling=sampling(study), values=response.power_w)
            fit = services.uq.fit(request)
        if fit is None or fit.refined is None:
            return Outcome(plan, response, fit, tuple(warnings))
        plan = fit.refined


def on_plan(
    study: Study, plan: Plan, services: Services, hydro: Coefficients | None = None
) -> Outcome:
    """A settled study's farm in given sea states, with no expansion."""
    response, warnings = respond(study, plan.sea_states, hydro or services.hydro, services.control)
    return Outcome(plan, response, None, warnings)
