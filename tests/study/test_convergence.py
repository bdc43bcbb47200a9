"""Optimal control at its limits: the grid that wecfarm chooses, beside much longer records."""

import numpy as np
import pytest

from support.cases import COARSE, MONTEREY, NO_LIMITS, ONE_SEA, small_study
from wecfarm import Study, evaluate
from wecfarm._evaluation import array as arrays
from wecfarm._evaluation import chain
from wecfarm._evaluation.resolution.choose import resolved_study

AT_ITS_LIMITS = Study(
    farm={"radius_m": 3.9, "draft_m": 3.9, "devices": 1, "pto_stiffness_nm_per_rad": -1500},
    site={"climate": MONTEREY},
    pto={"torque_constant_nm_per_a": 40, "resistance_ohm": 0.3},
    limits={"force_n": 1.5e6},
    numerics={"mesh": COARSE},
)


def power_w(study, services, frequencies, **numerics):
    study = study.replace(frequencies=frequencies, numerics=study.numerics.replace(**numerics))
    return chain.propagate(resolved_study(study, services), services).mean_power_w


@pytest.mark.slow
def test_short_antithetic_records_meet_long_ones_and_the_error_covers_both(embedded):
    chosen = evaluate(AT_ITS_LIMITS, services=embedded)
    grid = chosen.frequencies
    long = {"step_hz": grid.step_hz * grid.count / 100, "count": 100}
    long_w = power_w(AT_ITS_LIMITS, embedded, long, sea_states=1024, realisations=2, seed=7)
    assert abs(chosen.mean_power_w / long_w - 1) < min(0.01, chosen.numerical_error)

    steady = AT_ITS_LIMITS.replace(
        frequencies=grid.replace(variance_swing=0), numerics={"mesh": COARSE, "sea_states": 256}
    )
    given = evaluate(steady, services=embedded)
    assert 0.01 < given.mean_power_w / long_w - 1 < given.numerical_error


@pytest.mark.parametrize("realisations", [1, 4, 5])
def test_antithetic_variances_keep_the_mean_variance_of_the_waves(embedded, realisations):
    study = small_study(limits={"force_n": 1e12, "relative_motion_drafts": None})
    steady_w, swung_w = (
        power_w(study, embedded, grid, sea_states=64, realisations=realisations)
        for grid in (study.frequencies, study.frequencies.replace(variance_swing=0.4))
    )
    assert swung_w == pytest.approx(steady_w, rel=1e-9)


@pytest.mark.parametrize("combs", [2, 3, 4])
def test_every_interleaved_grid_gets_short_and_long_periods_alike(embedded, combs):
    """The low bits of a Sobol point's number say which half of each range it lies in."""
    study = small_study(
        frequencies={"step_hz": 0.02, "count": 12, "combs": combs},
        methods={"uq": "sobol"},
        numerics={"mesh": COARSE, "sea_states": 1024},
    )
    study = resolved_study(study, embedded)
    [array] = arrays.solved_arrays(study, chain.first_plan(study, embedded), 0, embedded.hydro)
    repeats = study.resolution.realisations
    medians_s = [
        np.median(array.states.tp_s[call.runs // repeats]) for call in array.control_calls()
    ]
    assert medians_s == pytest.approx([np.median(array.states.tp_s)] * combs, rel=0.01)


def test_the_band_reaches_the_short_waves_that_drive_a_small_buoy(embedded):
    buoy = {"radius_m": 0.5, "draft_m": 0.15, "devices": 1, "pto_inertia_kg_m2": 0.5}
    study = small_study(farm=buoy, site=ONE_SEA, frequencies=None, limits=NO_LIMITS)
    study = study.replace(pto={"resistance_ohm": 50})
    wide_w = power_w(study, embedded, {"step_hz": 0.01, "count": 130})
    chosen = evaluate(study, services=embedded)
    assert abs(chosen.mean_power_w / wide_w - 1) < min(0.01, chosen.numerical_error)

    narrow = evaluate(study.replace(frequencies={"step_hz": 0.02, "count": 16}), services=embedded)
    assert 0.05 < 1 - narrow.mean_power_w / wide_w < narrow.numerical_error
    assert "still draw power" in " ".join(narrow.warnings)
