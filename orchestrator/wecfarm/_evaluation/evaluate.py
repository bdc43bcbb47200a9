"""A study's own farm: its hydrodynamics, and its power over the site."""

from typing import TYPE_CHECKING

import numpy as np

from wecfarm._coefficients.stored import StoredHydro
from wecfarm._evaluation.cautions import design_warnings, outcome_warnings
from wecfarm._evaluation.chain import (
    Outcome,
    first_plan,
    on_plan,
    propagate,
    reference_plan,
    settled,
)
from wecfarm._evaluation.frequencies import grid_warnings
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm._evaluation.objectives import (
    HOURS_IN_A_YEAR,
    cable_length_m,
    capital_cost,
    counted_power_w,
    lcoe,
)
from wecfarm._evaluation.resonance import resonance_warnings
from wecfarm._evaluation.response import hydro_request, respond
from wecfarm._study.model import Frequencies, Study
from wecfarm._wiring import Services, provided
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.uq import SobolIndices
from wecfarm_common.values import Value

if TYPE_CHECKING:
    from wecfarm._climate.records import Records


class Evaluation(Value):
    """A farm's electrical power over its site. Lists have one entry for each device.

    Peaks are over the sea states that were solved. The figures from `power_quantiles_w` on
    describe a climate, and are absent for one sea state. Quantiles are keyed by percent, as "p50".
    """

    mean_power_w: float
    std_power_w: float
    power_per_volume_w_m3: float
    annual_energy_kwh: float
    volume_m3: float
    q_factor: float | None
    max_force_n: float
    max_relative_motion_drafts: float
    parked_probability: float
    device_power_w: tuple[float, ...]
    device_max_force_n: tuple[float, ...]
    device_max_relative_motion_drafts: tuple[float, ...]
    sea_states: int
    frequencies: Frequencies
    warnings: tuple[str, ...]
    risk_adjusted_power_w: float
    cable_length_m: float
    capital_cost: float | None
    lcoe_per_kwh: float | None
    power_quantiles_w: dict[str, float] | None = None
    sobol_first_order: SobolIndices | None = None
    sobol_total_order: SobolIndices | None = None
    validation_r2: float | None = None


def evaluate(
    study: Study,
    *,
    services: Services | None = None,
    coefficients: HydroResult | None = None,
    records: "Records | None" = None,
) -> Evaluation:
    """The power of the study's farm, under optimal control, over the study's site.

    Given `coefficients`, as from `read_hydro`, it solves no hydrodynamics and has no q-factor.
    Given `records`, it uses them as the sea states, which checks a climate fitted to them.
    """
    stored = StoredHydro(coefficients) if coefficients else None
    if stored and study.frequencies is None:
        study = study.replace(frequencies=stored.grid())
    with provided(services) as services:
        study = settled(study, services)
        if records is None:
            outcome = propagate(study, services, stored)
        else:
            from wecfarm._climate.fitting import as_plan

            study = study.replace(numerics=study.numerics.replace(realisations=1))
            outcome = on_plan(study, as_plan(records, study.numerics.seed), services, stored)
        return summarise(study, outcome, services, own_hull=stored is None)


def solve_hydro(study: Study, *, services: Services | None = None) -> HydroResult:
    """The farm's coefficients at the study's frequencies and the headings of its sea states."""
    with provided(services) as services:
        study = settled(study, services)
        headings = np.unique(first_plan(study, services).sea_states.heading_deg)
        return services.hydro.solve(hydro_request(study, headings))


def summarise(
    study: Study, outcome: Outcome, services: Services, *, own_hull: bool = True
) -> Evaluation:
    assert study.frequencies
    weights, response, fit = outcome.plan.weights, outcome.response, outcome.fit
    mean, weighted = outcome.mean_power_w, float(weights @ response.power_w)
    warnings = [
        *outcome_warnings(study, outcome),
        *design_warnings(study),
        *grid_warnings(study.site, reference_plan(study, services), study.frequencies),
        *(resonance_warnings(study, services) if own_hull else ()),
        *outcome.hydro_warnings,
    ]
    alone = _isolated_power(study, outcome, services) if own_hull else 0
    summary = Evaluation(
        mean_power_w=mean,
        std_power_w=outcome.std_power_w,
        power_per_volume_w_m3=mean / study.farm.volume_m3,
        annual_energy_kwh=mean * HOURS_IN_A_YEAR / 1000,
        volume_m3=study.farm.volume_m3,
        q_factor=weighted / alone if alone > 0 else None,
        max_force_n=response.max_force_n.max(),
        max_relative_motion_drafts=response.max_relative_motion_drafts.max(),
        parked_probability=min(weights @ response.parked, 1.0),
        # The paper's method takes its mean from the expansion, and the devices share that.
        device_power_w=weights @ response.device_power_w * (mean / weighted if weighted else 0),
        device_max_force_n=response.max_force_n.max(axis=0),
        device_max_relative_motion_drafts=response.max_relative_motion_drafts.max(axis=0),
        sea_states=len(weights),
        frequencies=study.frequencies,
        warnings=warnings,
        risk_adjusted_power_w=counted_power_w(study.search.risk, outcome),
        cable_length_m=cable_length_m(study.farm),
        capital_cost=study.costs and capital_cost(study.costs, study.farm, mean),
        lcoe_per_kwh=study.costs and lcoe(study.costs, study.farm, mean, mean),
    )
    if fit is None:
        return summary
    names = [f"p{100 * probability:.0f}" for probability in fit.probabilities]
    return summary.replace(
        power_quantiles_w=dict(zip(names, fit.quantiles, strict=True)),
        sobol_first_order=fit.first_order,
        sobol_total_order=fit.total_order,
        validation_r2=fit.r2,
    )


def _isolated_power(study: Study, outcome: Outcome, services: Services) -> float:
    response = outcome.response
    if len(study.farm.positions_m) > 1:
        # The control methods solve the same problem, so the fast one serves for this.
        study = study.replace(methods=study.methods.replace(control="qp"))
        hydro = IsolatedHydro(services.hydro)
        response, _ = respond(study, outcome.plan.sea_states, hydro, services.control)
    return float(outcome.plan.weights @ response.power_w)
