"""UQ plans the sea states, hydro solves all their headings, control solves them all, UQ fits."""

from dataclasses import dataclass, replace

import numpy as np

from wecfarm._evaluation.calls import array_request
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm._evaluation.response import Response, respond
from wecfarm._study.farm import kinds_of_device, some_devices
from wecfarm._study.model import Study, sampling
from wecfarm._study.resolved import ResolvedStudy, phases_matter
from wecfarm._wiring import Services
from wecfarm_common.contracts.hydro import Coefficients
from wecfarm_common.contracts.uq import FitRequest, FitResult, Plan, PlanRequest, Sampling
from wecfarm_common.contracts.waves import SeaStates
from wecfarm_common.values import Reals


@dataclass(frozen=True)
class Outcome:
    """`fit` is absent for one sea state, and for sea states that the UQ service did not plan.
    `isolated` is the response of the same devices with no interaction, once it has been solved."""

    plan: Plan
    response: Response
    fit: FitResult | None
    hydro_warnings: tuple[str, ...]
    isolated: Response | None = None

    @property
    def mean_power_w(self) -> float:
        return self.fit.mean if self.fit else float(self.plan.weights @ self.response.power_w)

    @property
    def std_power_w(self) -> float:
        squares = (self.response.power_w - self.mean_power_w) ** 2
        return self.fit.std if self.fit else float(np.sqrt(self.plan.weights @ squares))


@dataclass(frozen=True)
class TypicalSea:
    hs_m: float
    tp_s: float
    heading_deg: float

    @classmethod
    def of(cls, plan: Plan) -> "TypicalSea":
        """The mean height, period and direction."""
        states, weights = plan.sea_states, plan.weights
        heading = np.angle(weights @ np.exp(1j * np.radians(states.heading_deg)), deg=True)
        return cls(float(weights @ states.hs_m), float(weights @ states.tp_s), float(heading))

    def varied(self, seed: int = 0, **changes: Reals | float) -> SeaStates:
        """This sea with some variables changed. All have the same phases, so curves are smooth."""
        variables = np.broadcast_arrays(*map(np.atleast_1d, (vars(self) | changes).values()))
        named = dict(zip(vars(self), variables, strict=True))
        return SeaStates(**named, phase_seed=[seed] * len(variables[0]))


def first_plan(study: ResolvedStudy, services: Services) -> Plan:
    if study.site.climate is None:
        return reference_plan(study, services)
    return services.uq.plan(PlanRequest(climate=study.site.climate, sampling=_sampling(study)))


def _sampling(study: ResolvedStudy) -> Sampling:
    return sampling(study).replace(sea_states=study.resolution.sea_states)


def reference_plan(study: Study, services: Services) -> Plan:
    """Sea states that describe the site, whichever way the study samples it."""
    site = study.site
    if site.climate is not None:
        return services.uq.plan(PlanRequest(climate=site.climate))
    if site.representative_records:
        return site.representative_records.plan(study.numerics.seed)
    one = {name: [value] for name, value in vars(site.sea_state).items()}
    return Plan(sea_states=SeaStates(**one, phase_seed=[study.numerics.seed]), weights=[1.0])


def equal_weight_plan(states: SeaStates) -> Plan:
    """Sea states with equal weights."""
    return Plan(sea_states=states, weights=np.full(len(states), 1 / len(states)))


def propagate(
    study: ResolvedStudy, services: Services, hydro: Coefficients | None = None
) -> Outcome:
    """A resolved study's farm over its site, with more sea states until the expansion fits."""
    plan, solved = first_plan(study, services), 0
    parts: list[Response] = []
    warnings: dict[str, None] = {}
    while True:
        part, notes = respond(study, plan, hydro or services.hydro, services.control, solved)
        parts.append(part)
        warnings |= dict.fromkeys(notes)
        response, solved, fit = Response.joined(parts), len(plan.sea_states), None
        if climate := study.site.climate:
            request = FitRequest(
                climate=climate, sampling=_sampling(study), values=response.power_w
            )
            fit = services.uq.fit(request)
        if fit is None or fit.refined is None:
            return Outcome(plan, response, fit, tuple(warnings))
        plan = fit.refined


def on_plan(
    study: ResolvedStudy, plan: Plan, services: Services, hydro: Coefficients | None = None
) -> Outcome:
    """A resolved study's farm in given sea states, with no expansion."""
    response, warnings = respond(study, plan, hydro or services.hydro, services.control)
    return Outcome(plan, response, None, warnings)


def solved_alone(study: ResolvedStudy, services: Services) -> IsolatedHydro:
    """One of a resolved study's devices, at its frequencies and by its method."""
    return IsolatedHydro.solved(array_request(study, np.zeros(1)), services.hydro)


def with_isolated(
    study: ResolvedStudy, outcome: Outcome, services: Services, lone: IsolatedHydro | None = None
) -> Outcome:
    """Adds the same devices in the same sea states and phases, with no interaction."""
    if outcome.isolated or len(study.farm.positions_m) == 1:
        return replace(outcome, isolated=outcome.isolated or outcome.response)
    lone = lone or solved_alone(study, services)
    # The control methods solve the same problem, so the fast one serves for this.
    study = study.replace(methods=study.methods.replace(control="qp"))
    if phases_matter(study):
        return replace(outcome, isolated=on_plan(study, outcome.plan, services, lone).response)
    # Where phases do not matter, nor does a device's place: one of each kind will do.
    first, kind = kinds_of_device(study.farm)
    few = on_plan(study.replace(farm=some_devices(study.farm, first)), outcome.plan, services, lone)
    return replace(outcome, isolated=few.response.of_devices(kind))
