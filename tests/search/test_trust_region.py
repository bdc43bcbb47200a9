"""The surrogate of a large farm, and the search that takes trust-region steps on it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.cases import COARSE, COSTS, real_study
from support.runs import search
from wecfarm import SeaStates
from wecfarm._evaluation.gradient import ForwardPass
from wecfarm._evaluation.objectives import counted_power_gradient, objective
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._evaluation.surrogate import Surrogate, representatives
from wecfarm._search.optimisers import gradient_stage, trust_region
from wecfarm._search.space.design import Design

SITE = {"spectrum": {"spreading_s": 8}, "boundary_m": [[-9, -9], [99, -9], [99, 99], [-9, 99]]}
GRID = {"step_hz": 0.0125, "count": 24, "first": 2}
AIMS = {
    "mean": {"objective": "power"},
    "cost in calm seas": {"objective": "lcoe", "risk": {"measure": "cvar"}},
}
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


@pytest.mark.parametrize("aim", AIMS)
def test_the_surrogate_is_exact_where_it_starts_and_follows_a_move(embedded, aim):
    limits = {"force_n": 1.5e6, "cut_out_hs_m": 4}
    study = real_study({}, SITE, frequencies=GRID, limits=limits, costs=COSTS, search=AIMS[aim])
    study = resolved_study(study, embedded, searching=True)
    full = ForwardPass(study, embedded)
    weights = counted_power_gradient(study.search.risk, full.outcome)
    model = Surrogate(study, embedded, full.outcome.response.power_w, weights)
    assert model.anchor.outcome.response.power_w == pytest.approx(full.outcome.response.power_w)

    true, estimate = full.gradient().positions_m, model.anchor.gradient().positions_m
    assert np.linalg.norm(estimate - true) < 0.2 * np.linalg.norm(true)

    design, step = Design.of(study), 2e-3 * np.sign(true)
    ahead, behind = (
        model.at(replace(design, positions_m=design.positions_m + way * step).study(study))
        for way in (1, -1)
    )
    change = objective(ahead.study, ahead.outcome) - objective(behind.study, behind.outcome)
    assert change / 2 == pytest.approx(np.sum(estimate * step), rel=1e-4)


@given(st.integers(0, 2**32), st.integers(1, 64), st.floats(0, 1))
def test_each_representative_stands_for_itself_and_gives_power(seed, count, idle):
    random = np.random.default_rng(seed)
    hs_m, tp_s = random.integers(1, 5, (2, count)).astype(float)  # some of them twice
    states = SeaStates(hs_m=hs_m, tp_s=tp_s, heading_deg=90.0 * random.integers(4, size=count))
    importance = random.uniform(size=count) * (random.uniform(size=count) > idle)
    chosen, nearest = representatives(states, importance)
    assert 1 <= len(chosen) <= 16
    assert nearest[chosen].tolist() == list(range(len(chosen)))
    assert importance[chosen].all() or not importance.any()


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
    lengths, end = [], trust_region.TrustRegionStep.end

    def too_far_if_long(self, services):
        lengths.append(self.iterations)
        is_long = self.iterations == trust_region._USUAL_ITERATIONS
        start = self.start.vector
        return 0.5 + 0.3 * (start - start.mean()) if is_long else end(self, services)

    monkeypatch.setattr(trust_region.TrustRegionStep, "end", too_far_if_long)
    found = search(STUDY, tmp_path, embedded)
    assert lengths[:4] == [60, 60, 15, 15]
    assert found.search_objective == pytest.approx(on_surrogate.search_objective, rel=1e-3)
