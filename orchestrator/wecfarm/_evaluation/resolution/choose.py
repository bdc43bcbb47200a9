"""The resolution of a study."""

from wecfarm._evaluation.chain import reference_plan
from wecfarm._evaluation.resolution.effort import more_sea_states, usual_realisations
from wecfarm._evaluation.resolution.grids import chosen_grid
from wecfarm._evaluation.resolution.interference import heading_count, layout_m
from wecfarm._evaluation.spectrum import energy_frequency_hz
from wecfarm._study.model import Study
from wecfarm._study.resolved import Resolution, ResolvedStudy, phases_matter
from wecfarm._wiring import Services
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import MAX_SPREADING_S, is_spread

_RESOLVED_OVER_ENERGY_FREQUENCY = 1.5


def resolved_study(
    study: Study,
    services: Services,
    *,
    tolerance: float | None = None,
    searching: bool = False,
    at_least: Resolution | None = None,
) -> ResolvedStudy:
    """For a search it suits every layout that may be tried, so that all are judged alike."""
    plan = reference_plan(study, services)
    if study.numerics.interpolate_hull is None:
        study = study.replace(numerics=study.numerics.replace(interpolate_hull=searching))
    count = headings_for(study, plan, searching=searching)
    sized = study.replace(numerics=study.numerics.replace(headings=count))
    grid = study.frequencies or chosen_grid(sized, plan, services, searching=searching)
    if not phases_matter(study):
        grid = grid.replace(variance_swing=0)
    states = (not searching and more_sea_states(study, grid)) or study.numerics.sea_states
    repeats = study.numerics.realisations or usual_realisations(study, grid, searching)
    resolution = Resolution(
        frequencies=grid, headings=count, sea_states=states, realisations=repeats
    )
    return ResolvedStudy.of(study, resolution)


def headings_for(study: Study, plan: Plan, *, searching: bool = False) -> int | None:
    """The study's own number, or what spread seas need."""
    if study.numerics.headings or not is_spread(plan.sea_states, study.site.spectrum):
        return study.numerics.headings
    return headings_needed(study, plan, searching=searching)


def headings_needed(study: Study, plan: Plan, *, searching: bool = False) -> int:
    """For the narrowest spreading in the plan. Long-crested bands count as the narrowest of all."""
    spreading_s, measured = study.site.spectrum.spreading_s, plan.sea_states.measured
    if measured and measured.spreading_s is not None:
        spreading_s = max(float(measured.spreading_s.max()), 1)
    spreading_s = spreading_s or MAX_SPREADING_S
    frequency_hz = _RESOLVED_OVER_ENERGY_FREQUENCY * energy_frequency_hz(plan)
    return heading_count(study, layout_m(study, searching=searching), frequency_hz, spreading_s)
