import numpy as np
import pytest

from support.cases import (
    COARSE,
    NO_LIMITS,
    ONE_SEA,
    PAPER_CLIMATE,
    SIX_DEVICES,
    control_request,
    small_study,
)
from wecfarm import Study, evaluate, solve_hydro
from wecfarm._evaluation import array as arrays
from wecfarm._evaluation import chain
from wecfarm._evaluation.resolution.choose import resolved_study

PAPER_GRID = {"step_hz": 0.04, "count": 10}


def six_devices(site, **changes):
    return Study(farm=SIX_DEVICES, site=site, frequencies=PAPER_GRID, limits=NO_LIMITS, **changes)


def warnings_of(study, services):
    return " ".join(evaluate(study, services=services).warnings)


def test_power_in_one_sea_state_meets_wecopttool_on_converged_coefficients(embedded):
    result = evaluate(six_devices(ONE_SEA), services=embedded)
    assert result.mean_power_w == pytest.approx(6870.3, rel=2e-3)
    assert sum(result.device_power_w) == pytest.approx(result.mean_power_w)
    assert result.power_per_volume_w_m3 == pytest.approx(6870.3 / (6 * np.pi * 4), rel=2e-3)
    assert (result.sea_states, result.std_power_w) == (1, 0)


def test_power_over_the_paper_s_climate(embedded):
    result = evaluate(six_devices({"climate": PAPER_CLIMATE}), services=embedded)
    assert result.mean_power_w == pytest.approx(3348.0, rel=0.01)
    assert result.std_power_w == pytest.approx(4975.9, rel=0.02)


@pytest.mark.parametrize("limits", [NO_LIMITS, {}], ids=["free", "limited"])
@pytest.mark.parametrize("seed", range(4))
def test_quadrature_is_within_two_percent_of_4096_sobol_states(embedded, seed, limits):
    random = np.random.default_rng(seed)
    radius = random.uniform(0.5, 2.5)
    farm = {
        "radius_m": radius,
        "draft_m": radius * random.uniform(0.1, 2),
        "positions_m": random.uniform(-200, 200, (3, 2)).tolist(),
        "pto_inertia_kg_m2": random.uniform(0, 260, 3),
        "pto_stiffness_nm_per_rad": random.uniform(-50, 150, 3),
    }
    study = small_study(farm=farm, frequencies=PAPER_GRID, limits=limits)
    quadrature, sobol = (
        chain.propagate(resolved_study(study.replace(methods={"uq": uq}), embedded), embedded)
        for uq in ("quadrature", "sobol")
    )
    assert len(quadrature.plan.weights) <= 1024
    assert len(sobol.plan.weights) == 4096
    assert quadrature.mean_power_w == pytest.approx(sobol.mean_power_w, rel=0.02)


def test_q_tends_to_one_as_devices_part(embedded):
    def q(distance):
        farm = {"radius_m": 2.5, "draft_m": 1, "positions_m": [[0, 0], [distance, 0]]}
        return evaluate(small_study(farm=farm, site=ONE_SEA), services=embedded).q_factor

    assert abs(q(13) - 1) > 2e-3
    assert q(1e6) == pytest.approx(1, abs=5e-4)


def test_splitting_a_job_into_calls_changes_nothing(embedded, monkeypatch):
    whole = evaluate(small_study(), services=embedded)
    monkeypatch.setattr(arrays, "_SAMPLES_IN_A_CALL", 5000)
    monkeypatch.setattr(arrays, "MAX_RESULT_BYTES", 5000)
    split = evaluate(small_study(), services=embedded)
    assert split.device_power_w == pytest.approx(whole.device_power_w, rel=1e-9)


def test_seas_that_cannot_be_controlled_are_parked_at_zero(embedded):
    limits = {"force_n": 10, "relative_motion_drafts": 0.001}
    result = evaluate(small_study(site=ONE_SEA, limits=limits), services=embedded)
    assert (result.mean_power_w, result.parked_probability, result.q_factor) == (0, 1, None)
    assert "parked at 0 W for 100%" in result.warnings[0]


def test_a_design_outside_the_model_s_range_is_flagged(embedded):
    farm = {"radius_m": 0.5, "draft_m": 0.05, "positions_m": [[0, 0], [2, 0]]}
    study = small_study(farm=farm | {"pto_stiffness_nm_per_rad": -60}, limits=NO_LIMITS)
    warnings = warnings_of(study, embedded)
    assert "leaves linear theory" in warnings
    assert "not statically stable" in warnings
    assert "4 radii apart" in warnings


@pytest.mark.parametrize("site", [ONE_SEA, {"climate": PAPER_CLIMATE}], ids=["one", "climate"])
def test_the_chosen_grid_meets_a_very_fine_one(embedded, site):
    study = small_study(site=site, frequencies=None, limits=NO_LIMITS, numerics={"mesh": COARSE})
    study = study.replace(farm=study.farm.replace(radius_m=2.5, positions_m=[[0, 0]]))
    chosen = evaluate(study, services=embedded)
    fine = evaluate(study.replace(frequencies={"step_hz": 0.005, "count": 100}), services=embedded)
    assert chosen.mean_power_w == pytest.approx(fine.mean_power_w, rel=0.015)
    assert not [warning for warning in chosen.warnings if "frequency" in warning]


def test_a_grid_that_misses_the_spectrum_or_a_resonance_is_flagged(embedded):
    short = small_study(frequencies={"step_hz": 0.01, "count": 10})
    assert "misses the spectrum" in warnings_of(short, embedded)
    farm = {"radius_m": 1, "draft_m": 1, "devices": 1, "pto_inertia_kg_m2": 260}
    heavy = small_study(farm=farm, frequencies=PAPER_GRID)
    assert "too coarse for these devices" in warnings_of(heavy, embedded)


def test_a_regular_wave_gets_a_grid_that_holds_it(embedded):
    study = small_study(site=ONE_SEA | {"spectrum": {"kind": "regular"}}, frequencies=None)
    result = evaluate(study, services=embedded)
    assert result.frequencies.step_hz == pytest.approx(1 / 11.3)
    assert result.mean_power_w > 0


def test_coefficients_on_a_chosen_grid_go_straight_to_control(embedded):
    farm = {"radius_m": 1, "draft_m": 1, "devices": 1, "pto_inertia_kg_m2": 260}
    study = small_study(farm=farm, site=ONE_SEA, frequencies=None)
    assert resolved_study(study, embedded).resolution.frequencies.combs > 1
    hydro = solve_hydro(study, services=embedded)
    assert embedded.control.solve(control_request(hydro)).power_w[0] > 0
