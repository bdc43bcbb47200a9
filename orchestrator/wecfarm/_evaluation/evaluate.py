"""A study's own farm: its hydrodynamics, and its power over the site."""

import math
from typing import TYPE_CHECKING

from wecfarm._evaluation.chain import (
    first_plan,
    headings_needed,
    on_plan,
    propagate,
    reference_plan,
    settled,
)
from wecfarm._evaluation.frequencies import carrying_hz, harmonics
from wecfarm._evaluation.on_coefficients import stored_for
from wecfarm._evaluation.requests import headings, hydro_request
from wecfarm._evaluation.summary import Evaluation, summarise
from wecfarm._study.file import StudyOrPath, as_study
from wecfarm._study.model import Frequencies, Study
from wecfarm._wiring import Services, provided
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.hydro import Coefficients
from wecfarm_common.contracts.sizes import MAX_HARMONICS

if TYPE_CHECKING:
    from wecfarm._climate.records import Records

_POOR_FIT = 0.05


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
        study, stored = as_study(study, services), None
        if coefficients:
            study, stored = stored_for(study, coefficients, reference_plan(study, services))
        study = settled(study, services)
        if records is not None:
            return _on_records(study, records, services, stored)
        outcome = propagate(study, services, stored)
        return summarise(study, outcome, services, own_hull=stored is None)


def _on_records(
    study: Study, records: "Records", services: Services, stored: Coefficients | None
) -> Evaluation:
    from wecfarm._climate.fitting import as_plan

    fitted_w = propagate(study, services, stored).mean_power_w
    plan, numerics = as_plan(records, study.numerics.seed), study.numerics.replace(realisations=1)
    if (measured := plan.sea_states.measured) and measured.spreading_s is not None:
        needed = headings_needed(study, plan, float(measured.spreading_s.max()))
        numerics = numerics.replace(headings=max(needed, numerics.headings or 0))
    study = study.replace(numerics=numerics)
    outcome = on_plan(study, plan, services, stored)
    result = summarise(study, outcome, services, own_hull=stored is None)
    warnings = result.warnings
    if (
        abs(excess := fitted_w / (result.mean_power_w or fitted_w or 1) - 1) > _POOR_FIT
        and fitted_w
    ):
        warnings += (
            f"The fitted climate gives {abs(excess):.0%} {'more' if excess > 0 else 'less'} power "
            "than the records. A search uses the fitted climate, so allow for that in its figures.",
        )
    return result.replace(fitted_mean_power_w=fitted_w, warnings=warnings)


def solve_hydro(study: StudyOrPath, *, services: Services | None = None) -> HydroResult:
    """The farm's coefficients at the study's frequencies and the headings of its sea states.

    Frequencies that wecfarm chooses are harmonics here, so that any control request takes them.
    """
    with provided(services) as services:
        given = as_study(study, services)
        study = settled(given, services)
        plan, grid = first_plan(study, services), study.frequencies
        assert grid
        request = hydro_request(study, headings(study, plan.sea_states))
        if given.frequencies is None:
            coarser = math.ceil(grid.count / MAX_HARMONICS)
            whole = Frequencies(step_hz=coarser * grid.step_hz, count=grid.count // coarser)
            request = request.replace(
                frequency_hz=harmonics(whole), warn_up_to_hz=carrying_hz(study.site, plan)
            )
        return services.hydro.solve(request)
