"""UQ plans the sea states, hydro solves all their headings, control solves them all, UQ fits."""

from dataclasses import dataclass, replace

import numpy as np

from wecfarm._evaluation.array_factor import FactoredFarm
from wecfarm._evaluation.calls import array_request
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm._evaluation.response import Response, WholeFarm, respond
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
    `isolated` is the response of the same devices with no interaction, once it has been solved.

    Where the array was solved only in `array_sea_states`, `array_error` is the share of the mean
    power by which that may err.
    """

    plan: Plan
    response: Response
    fit: FitResult | None
    hydro_warnings: tuple[str, ...]
    isolated: Response | None = None
    array_sea_states: tuple[int, ...] = ()
    array_error: float = 0.0

    @classmethod
    def of(cls, plan: Plan, farm: WholeFarm | FactoredFarm) -> "Outcome":
        if isinstance(farm, WholeFarm):
            return cls(plan, farm.response, None, farm.warnings)
        nodes = tuple(farm.nodes.tolist())
        return cls(plan, farm.response, None, farm.warnings, farm.isolated, nodes, farm.error)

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
    """The farm over its site, with more sea states until the expansion fits."""
    plan, climate = first_plan(study, services), study.site.climate
    outcome = on_plan(study, plan, services, hydro, frozen_sea_states(study))
    while climate:
        values = outcome.response.power_w
        fit = services.uq.fit(FitRequest(climate=climate, sampling=_sampling(study), values=values))
        if fit.refined is None:
            return replace(outcome, fit=fit)
        outcome = _extended(study, outcome, fit.refined, services, hydro)
    return outcome


def _extended(
    study: ResolvedStudy, known: Outcome, plan: Plan, services: Services, hydro: Coefficients | None
) -> Outcome:
    """To a plan that begins with the sea states that are known."""
    if known.array_sea_states:
        return on_plan(study, plan, services, hydro, frozen_sea_states(study))
    solved = len(known.plan.weights)
    more, notes = respond(study, plan, hydro or services.hydro, services.control, solved)
    warnings = tuple(dict.fromkeys((*known.hydro_warnings, *notes)))
    return Outcome(plan, Response.joined([known.response, more]), None, warnings)


def on_plan(
    study: ResolvedStudy,
    plan: Plan,
    services: Services,
    hydro: Coefficients | None = None,
    nodes: tuple[int, ...] = (),
) -> Outcome:
    """The farm in given sea states, with no expansion. `nodes` are those of the array factor."""
    if hydro is None and has_array_factor(study):
        return Outcome.of(plan, FactoredFarm(study, plan, services, nodes))
    response, warnings = respond(study, plan, hydro or services.hydro, services.control)
    return Outcome(plan, response, None, warnings)


def has_array_factor(study: ResolvedStudy) -> bool:
    """One device of a farm keeps the farm's resolution, but has no array."""
    return study.resolution.array is not None and len(study.farm.positions_m) > 1


def frozen_sea_states(study: ResolvedStudy) -> tuple[int, ...]:
    return study.resolution.array.sea_states if study.resolution.array else ()


def with_array_sea_states(study: ResolvedStudy, services: Services) -> ResolvedStudy:
    """Freezes those that the study's own farm needs, so that all designs are judged alike."""
    if (array := study.resolution.array) is None or array.sea_states:
        return study
    nodes = on_plan(study, first_plan(study, services), services).array_sea_states
    return study.at(array=array.replace(sea_states=nodes))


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
