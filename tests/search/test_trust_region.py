"""The search of a large farm, which takes trust-region steps on a surrogate."""

import numpy as np
import pytest

from support.cases import COARSE, real_study
from support.runs import search
from wecfarm._evaluation.gradient import ForwardPass
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._search.optimisers import gradient_stage
from wecfarm._search.optimisers.trust_region import few_sea_states

SITE = {"spectrum": {"spreading_s": 8}, "boundary_m": [[-9, -9], [99, -9], [99, 99], [-9, 99]]}
GRID = {"step_hz": 0.0125, "count": 24, "first": 2}
STUDY = real_study(
    {"drag_coefficient": 0},
    SITE,
    frequencies=GRID,
    numerics={"mesh": COARSE, "sea_states": 64},
    search={
        "objective": "power",
        "strategy": "gradient",
        "population": 4,
        "generations": 40,
        "fixed": ["radius_m", "draft_m"],
    },
)


def test_a_few_sea_states_give_the_power_of_all_and_nearly_its_gradient(embedded):
    study = resolved_study(STUDY.updated(limits={"cut_out_hs_m": 4}), embedded, searching=True)
    full, surrogate = ForwardPass(study, embedded), study.updated(limits={"cut_out_hs_m": None})
    few = few_sea_states(surrogate, full.outcome, embedded)
    true, estimate = full.gradient(), ForwardPass(surrogate, embedded, few).gradient()
    assert len(few.weights) == 16
    assert estimate.mean_power_w == pytest.approx(true.mean_power_w)
    error = np.linalg.norm(estimate.positions_m - true.positions_m)
    assert error < 0.2 * np.linalg.norm(true.positions_m)


@pytest.fixture(scope="module")
def on_surrogate(tmp_path_factory, embedded):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gradient_stage, "_MODES_FOR_TRUST_REGION", 0)
        yield search(STUDY, tmp_path_factory.mktemp("run"), embedded)


def test_trust_region_steps_end_as_high_as_slsqp_in_fewer_full_solves(
    on_surrogate, tmp_path, embedded, monkeypatch
):
    monkeypatch.setattr(gradient_stage, "_MODES_FOR_TRUST_REGION", 40)
    stepped = search(STUDY, tmp_path, embedded)
    assert on_surrogate.converged
    assert on_surrogate.generations < stepped.generations
    assert on_surrogate.search_objective > on_surrogate.best_grid_objective
    assert on_surrogate.search_objective == pytest.approx(stepped.search_objective, rel=1e-3)


@pytest.mark.slow
def test_a_broken_trust_region_run_resumes_on_services(on_surrogate, tmp_path, embedded, remote):
    def interrupt(progress):
        if progress.generation == on_surrogate.generations - 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        search(STUDY, tmp_path, embedded, on_progress=interrupt)
    assert search(STUDY, tmp_path, remote, workers=None) == on_surrogate


def test_a_step_that_loses_is_tried_again_shorter(on_surrogate, tmp_path, embedded, monkeypatch):
    lengths, step = [], gradient_stage.trust_region_step

    def too_far_at_first(problem, merit, start, iterations, services):
        lengths.append(iterations)
        if len(lengths) <= 2:
            return 0.5 + 0.3 * (start - start.mean())
        return step(problem, merit, start, iterations, services)

    monkeypatch.setattr(gradient_stage, "trust_region_step", too_far_at_first)
    found = search(STUDY, tmp_path, embedded)
    usual = gradient_stage._FIRST_ITERATIONS
    assert lengths[:4] == [usual, usual, usual // 4, usual // 4]
    assert found.search_objective == pytest.approx(on_surrogate.search_objective, rel=1e-3)
