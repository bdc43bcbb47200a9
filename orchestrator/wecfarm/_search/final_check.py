"""A winner judged afresh, since a search also fits the accidents of its own sea states and grid."""

import logging
import math
from functools import partial

import numpy as np

from wecfarm._evaluation.chain import Outcome, propagate, with_isolated
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._evaluation.results import Evaluation, Results
from wecfarm._numbers import figure, measured
from wecfarm._search.optimisers.gradient_stage import search_tolerance
from wecfarm._search.store import RunStore
from wecfarm._search.trials import REFUSALS, Trial
from wecfarm._study.model import Frequencies, Methods, Numerics, Study
from wecfarm._study.resolved import Resolution, ResolvedStudy, highest_hz
from wecfarm._study.site import Site
from wecfarm._wiring import Services
from wecfarm_common.contracts.climate import Climate, Fixed
from wecfarm_common.contracts.sizes import MAX_HARMONICS
from wecfarm_common.runtime.progress import task

_log = logging.getLogger(__name__)

_DIFFERENT = 0.05
_SAME_POWER = 0.01
_TRIES = 8
_MARGIN = 1.002


def checked_winner(
    study: Study, best: Trial, store: RunStore, services: Services
) -> tuple[Trial, ResolvedStudy, Outcome]:
    """The winner, and the study and outcome of its final check.

    A search ends right on its power floor, so the check may find its best a little below. That
    one then gives way to the best trial that has the difference in hand. One that a solver
    refuses gives way to the next best.
    """
    floor, lowest = study.limits.min_farm_power_w or 0, study.search.objective == "lcoe"
    for tries_left in reversed(range(_TRIES)):
        try:
            checked = final_study(best.study(study), services, store.resolution("farm"))
            outcome = propagate(checked, services)
        except REFUSALS as error:
            if not tries_left or not (other := store.best_above(floor, lowest=lowest, behind=best)):
                raise
            store.add_refusal(best, error)
            best = other
            continue
        if outcome.mean_power_w >= floor or outcome.mean_power_w <= 0 or not tries_left:
            break
        needed_w = (best.score.mean_power_w or 0) * floor / outcome.mean_power_w * _MARGIN
        if not (other := store.best_above(needed_w, lowest=lowest, behind=best)):
            break
        best = other
    store.put_resolution("final_check", checked.resolution)
    return best, checked, outcome


def final_study(
    study: Study, services: Services, searched: Resolution | None = None
) -> ResolvedStudy:
    """At half the search's tolerance, and on no axis coarser than the resolution that was
    `searched`. A grid that the study gives keeps its top frequency, at half its step or less."""
    fresh = _fresh_study(study)
    resolved = partial(resolved_study, services=services, tolerance=search_tolerance(study) / 2)
    if (given := study.frequencies) is None:
        return resolved(fresh, at_least=searched)
    halved = _halved(study, given)
    at_least = (searched or Resolution(frequencies=given)).replace(frequencies=halved)
    checked = resolved(fresh, at_least=at_least)
    grid = checked.resolution.frequencies
    count = math.ceil(round(highest_hz(halved) / grid.step_hz, 6))
    if grid.first + grid.combs <= count < grid.count:
        checked = resolved(fresh.replace(frequencies=grid.replace(count=count)), at_least=at_least)
    return checked.replace(frequencies=given)


@task("final check")
def final_results(
    winner: Study, stored: Evaluation, store: RunStore, services: Services
) -> Results:
    """A run stores only the summary of its final check, so this solves the check again."""
    fresh = _fresh_study(winner)
    if (resolution := store.resolution("final_check")) is None:
        # Earlier releases stored only the frequencies, and solved the array in every sea state.
        chosen = resolved_study(fresh.replace(frequencies=stored.frequencies), services)
        resolution = chosen.resolution.replace(array=None, solver_tolerance=None)
    checked = ResolvedStudy.of(fresh.replace(frequencies=winner.frequencies), resolution)
    outcome = with_isolated(checked, propagate(checked, services), services)
    if abs(outcome.mean_power_w - stored.mean_power_w) > _SAME_POWER * stored.mean_power_w:
        _log.warning(
            "Warning: This run stored a mean power of %s, and this release finds %s. The summary "
            "keeps the stored figures, and the results in each sea state are the new ones.",
            measured(stored.mean_power_w, "W"),
            measured(outcome.mean_power_w, "W"),
        )
    return Results(checked, outcome)


def _fresh_study(study: Study) -> Study:
    """With new Sobol sea states and phases, and the default methods on their own mesh."""
    given = study.numerics
    numerics = Numerics(
        tolerance=given.tolerance,
        substeps=given.substeps,
        sea_states=max(study.search.final_sea_states, given.sea_states or 0),
        seed=int(np.random.default_rng([given.seed, 1]).integers(2**63)),
    )
    site, methods = _fresh_site(study), Methods(uq="sobol")
    return study.replace(site=site, frequencies=None, methods=methods, numerics=numerics)


def _halved(study: Study, grid: Frequencies) -> Frequencies:
    count = min(2 * grid.count // grid.combs, MAX_HARMONICS)
    if study.site.spectrum.kind == "regular":  # the wave has to stay on a harmonic
        return grid if study.controller.is_feedback else grid.replace(count=count)
    return Frequencies(step_hz=grid.step_hz * grid.count / count, count=count)


def _fresh_site(study: Study) -> Site:
    """Representative records change places with the larger sample that checks them. One sea state
    becomes a climate, in which only the phases vary."""
    site = study.site
    if (searched := site.representative_records) and site.check_records:
        return site.replace(representative_records=site.check_records, check_records=searched)
    if site.sea_state is None or site.spectrum.kind == "regular" or study.controller.is_feedback:
        return site
    fixed = {name: Fixed(value=value) for name, value in vars(site.sea_state).items()}
    return site.replace(sea_state=None, climate=Climate(**fixed), check_records=None)


def difference_warnings(search_power_w: float, final_power_w: float) -> list[str]:
    if abs(search_power_w - final_power_w) <= _DIFFERENT * abs(final_power_w):
        return []
    return [
        f"The search saw {figure(search_power_w)} W, but the final check gives "
        f"{figure(final_power_w)} W. Trust the final check, which is the more exact."
    ]
