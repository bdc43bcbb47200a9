"""A study's own farm as an `Evaluation`: its figures, its numerical error and its warnings."""

import math
from typing import TYPE_CHECKING

from wecfarm._climate.representatives import CHECK_RECORDS, representatives
from wecfarm._evaluation.calls import headings, hydro_request
from wecfarm._evaluation.chain import (
    Outcome,
    first_plan,
    on_plan,
    propagate,
    reference_plan,
    solved_alone,
    with_isolated,
)
from wecfarm._evaluation.economics import (
    annual_energy_kwh,
    cable_length_m,
    capacity_factor,
    cost_terms,
    lcoe,
)
from wecfarm._evaluation.objectives import counted_power_w
from wecfarm._evaluation.on_coefficients import interpolated_hydro
from wecfarm._evaluation.resolution.choose import headings_for, on_grid, resolved_study
from wecfarm._evaluation.results import Evaluation, Results
from wecfarm._evaluation.spectrum import carrying_hz
from wecfarm._evaluation.warnings.design import design_warnings, generator_warnings
from wecfarm._evaluation.warnings.records import compare_with_records, mismatch_warnings
from wecfarm._evaluation.warnings.saturation import saturation_warnings
from wecfarm._study.drivetrains import saturates
from wecfarm._study.file import StudyOrPath, as_study
from wecfarm._study.model import Frequencies, Study
from wecfarm._study.resolved import ResolvedStudy, harmonics, phases_matter
from wecfarm._wiring import Services, provided
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.hydro import Coefficients
from wecfarm_common.contracts.sizes import MAX_HARMONICS
from wecfarm_common.errors import InputError
from wecfarm_common.runtime.progress import task

if TYPE_CHECKING:
    from wecfarm._climate.records import Records


def evaluate(
    study: StudyOrPath,
    *,
    services: Services | None = None,
    coefficients: HydroResult | None = None,
    records: "Records | None" = None,
) -> Evaluation:
    """The power of the study's farm, under its controller, over its site.

    Given `coefficients`, as from `read_hydro`, it solves no hydrodynamics and has no q-factor.
    Given `records`, it uses them as the sea states, which checks a climate fitted to them.
    """
    with provided(services) as services:
        given = as_study(study, services)
        if records is not None:
            return _on_records(given, records, services, coefficients)
        study, stored = _prepared(given, services, coefficients)
        outcome = propagate(study, services, stored)
        result = summarise(study, outcome, services, own_hull=not stored)
        if stored is None:
            return result
        try:
            _, warnings = compare_with_records(study, outcome, services, stored)
        except InputError as error:  # the records have headings that the file lacks
            warnings = [f"The power was not compared with that on the records: {error.problem}."]
        return result.replace(warnings=(*result.warnings, *warnings))


def _prepared(
    study: Study, services: Services, coefficients: HydroResult | None
) -> tuple[ResolvedStudy, Coefficients | None]:
    """The resolved study, and any given coefficients in place of the hydro service."""
    if coefficients is None:
        return resolved_study(study, services), None
    plan = reference_plan(study, services)
    on_file, grid, stored = interpolated_hydro(study, coefficients, plan)
    return on_grid(on_file, grid, plan), stored


def _on_records(
    given: Study, records: "Records", services: Services, coefficients: HydroResult | None
) -> Evaluation:
    from wecfarm._climate.fitting import as_plan

    given = given.replace(site=given.site.replace(check_records=None))
    site, plan = given.site, as_plan(records, given.numerics.seed)
    study, stored = _prepared(given, services, coefficients)
    own = propagate(study, services, stored)
    own_w, solves = own.mean_power_w, len(own.plan.weights) * study.resolution.realisations
    if records.spectra:  # they may need frequencies and headings that the fit does not
        sample = representatives(plan, CHECK_RECORDS, site.spectrum, given.limits.cut_out_hs_m)
        measured = site.replace(sea_state=None, climate=None, representative_records=sample)
        study, stored = _prepared(given.replace(site=measured), services, coefficients)
    count = max(headings_for(study, plan) or 0, study.resolution.headings or 0) or None
    # As many solves as before, so that the phases' error is no greater.
    repeats = math.ceil(solves / len(plan.weights)) if phases_matter(study) else None
    array = study.resolution.array
    study = study.at(
        realisations=repeats or study.resolution.realisations,
        headings=count,
        array=array and array.replace(headings=count),
    )
    outcome = on_plan(study, plan, services, stored)
    result = summarise(study, outcome, services, own_hull=not stored)
    return result.replace(
        fitted_mean_power_w=None if site.representative_records else own_w,
        warnings=(*result.warnings, *mismatch_warnings(given, own_w, result.mean_power_w)),
    )


def solve_hydro(study: StudyOrPath, *, services: Services | None = None) -> HydroResult:
    """The farm's coefficients at the study's frequencies and the headings of its sea states.

    Frequencies that wecfarm chooses are harmonics here, so that any control request takes them.
    """
    with provided(services) as services:
        given = as_study(study, services)
        grid = given.frequencies or resolved_study(given, services).resolution.frequencies
        study = on_grid(given, grid, reference_plan(given, services))
        plan = first_plan(study, services)
        heading_deg = headings(study, plan.sea_states, study.resolution.headings)
        request = hydro_request(study, heading_deg, harmonics(grid))
        if given.frequencies is None:
            coarser = math.ceil(grid.count / MAX_HARMONICS)
            whole = Frequencies(step_hz=coarser * grid.step_hz, count=grid.count // coarser)
            request = request.replace(
                frequency_hz=harmonics(whole), warn_up_to_hz=carrying_hz(study.site, plan)
            )
        return services.hydro.solve(request)


def summarise(
    study: ResolvedStudy,
    outcome: Outcome,
    services: Services,
    *,
    own_hull: bool = True,
) -> Evaluation:
    weights, response, mean = outcome.plan.weights, outcome.response, outcome.mean_power_w
    weighted, running = float(weights @ response.power_w), weights * (1 - response.cut_out)
    summary = Evaluation(
        mean_power_w=mean,
        std_power_w=outcome.std_power_w,
        power_per_volume_w_m3=mean / study.farm.volume_m3,
        annual_energy_kwh=annual_energy_kwh(study.losses, mean),
        volume_m3=study.farm.volume_m3,
        q_factor=None,
        max_force_n=response.max_force_n.max(),
        max_relative_motion_drafts=response.max_relative_motion_drafts.max(),
        max_stroke=response.max_stroke.max() or None,
        parked_probability=min(weights @ (response.parked + response.cut_out), 1.0),
        # The paper's method takes its mean from the expansion, and the devices share that.
        device_power_w=weights @ response.device_power_w * (mean / weighted if weighted else 0),
        device_max_force_n=response.max_force_n.max(axis=0),
        device_max_relative_motion_drafts=response.max_relative_motion_drafts.max(axis=0),
        sea_states=len(weights),
        frequencies=study.resolution.frequencies,
        warnings=[
            *design_warnings(study, outcome),
            *study.resolution.warnings,
            *outcome.hydro_warnings,
        ],
        risk_adjusted_power_w=counted_power_w(study.search.risk, outcome),
        cable_length_m=cable_length_m(study.farm),
        capacity_factor=capacity_factor(study, mean),
        cut_out_probability=min(weights @ response.cut_out, 1.0),
        **_costs(study, mean),
        **_over_climate(outcome),
    )
    summary._results = Results(study, outcome, own_hull)
    if study.controller.is_feedback:
        summary = summary.replace(
            past_force_limit=(running @ response.past_force_limit).max(),
            past_motion_limit=(running @ response.past_motion_limit).max(),
            saturation=saturates(study) or None,
        )
    if not own_hull:
        return summary
    return _beside_lone_devices(summary, study, outcome, services)


def _costs(study: Study, mean_power_w: float) -> dict[str, object]:
    if study.costs is None:
        return {}
    terms = [term for term in cost_terms(study, mean_power_w) if term.value]
    capital, operation = (
        {term.name: term.value for term in terms if term.kind == kind}
        for kind in ("capital", "operation")
    )
    return {
        "currency": study.costs.currency,
        "capital_cost": sum(capital.values()),
        "capital_by_item": capital,
        "operation_cost_per_year": sum(operation.values()),
        "operation_by_item": operation,
        "lcoe_per_kwh": lcoe(study, mean_power_w, mean_power_w),
    }


def _over_climate(outcome: Outcome) -> dict[str, object]:
    if (fit := outcome.fit) is None:
        return {}
    names = [f"p{100 * probability:.0f}" for probability in fit.probabilities]
    return {
        "power_quantiles_w": dict(zip(names, fit.quantiles, strict=True)),
        "sobol_first_order": fit.first_order,
        "sobol_total_order": fit.total_order,
        "validation_r2": fit.r2,
    }


@task("q-factor and numerical error")
def _beside_lone_devices(
    summary: Evaluation, study: ResolvedStudy, outcome: Outcome, services: Services
) -> Evaluation:
    """Adds what follows from solving the devices with no interaction."""
    lone = solved_alone(study, services)
    outcome = with_isolated(study, outcome, services, lone)
    summary._results = Results(study, outcome)
    assert outcome.isolated
    weighted, alone = (
        outcome.plan.weights @ r.power_w for r in (outcome.response, outcome.isolated)
    )
    sampling_error, mismatches = compare_with_records(study, outcome, services)
    summary = summary.replace(
        q_factor=weighted / alone if alone > 0 else None,
        warnings=(*summary.warnings, *mismatches, *saturation_warnings(study, lone, services)),
    )
    if outcome.mean_power_w <= 0:
        return summary
    expansion = abs(weighted / outcome.mean_power_w - 1)  # the paper's mean is not the weighted sum
    error = math.hypot(study.resolution.error, outcome.array_error) + expansion + sampling_error
    warnings = (*summary.warnings, *generator_warnings(study, float(alone), lone, services))
    return summary.replace(numerical_error=error, warnings=warnings)
