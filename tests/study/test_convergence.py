"""The resolution that wecfarm chooses, beside much finer ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.cases import COARSE, MONTEREY, NO_LIMITS, ONE_SEA, real_study, small_study
from wecfarm import InputError, Study, dump_study, evaluate
from wecfarm._evaluation import array as arrays
from wecfarm._evaluation import chain
from wecfarm._evaluation.refinement import refine
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._study.resolved import Resolution, ResolvedStudy, highest_hz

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
    long["variance_swing"] = grid.variance_swing * np.sqrt(grid.count / grid.combs / 100)
    long_w = power_w(AT_ITS_LIMITS, embedded, long, sea_states=1024, realisations=2, seed=7)
    assert abs(chosen.mean_power_w / long_w - 1) < min(0.01, chosen.numerical_error)

    steady = AT_ITS_LIMITS.replace(
        frequencies=grid.replace(variance_swing=0), numerics={"mesh": COARSE, "sea_states": 256}
    )
    unswung = evaluate(steady, services=embedded)
    assert chosen.numerical_error < unswung.mean_power_w / long_w - 1 < unswung.numerical_error


@pytest.mark.parametrize("realisations", [1, 4, 5])
def test_antithetic_variances_keep_the_mean_variance_of_the_waves(embedded, realisations):
    study = small_study(limits={"force_n": 1e12, "relative_motion_drafts": None})
    steady_w, swung_w = (
        power_w(study, embedded, grid, sea_states=64, realisations=realisations)
        for grid in (study.frequencies, study.frequencies.replace(variance_swing=0.4))
    )
    assert swung_w == pytest.approx(steady_w, rel=1e-9)


@pytest.mark.parametrize("combs", [2, 3, 4])
def test_every_interleaved_grid_gets_short_and_long_periods_alike(embedded, combs, monkeypatch):
    monkeypatch.setattr(arrays, "_MOST_OPTIMAL_RUNS", 4096)  # one call for each grid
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


@given(st.lists(st.floats(0, 1), min_size=1), st.floats(0, 1))
@settings(derandomize=True)
def test_refinement_stops_at_the_first_level_that_fits_or_at_the_last(errors, tolerance):
    levels = iter(range(len(errors)))
    level, error = refine(levels, errors.__getitem__, tolerance)
    assert error == errors[level]
    assert all(earlier > tolerance for earlier in errors[:level])
    assert error <= tolerance or level == len(errors) - 1
    assert len(list(levels)) == len(errors) - 1 - level


def nine_devices(**changes):
    farm = {"positions_m": 90.0 * np.mgrid[:3, :3].reshape(2, -1).T}
    site = {"climate": MONTEREY, "spectrum": {"spreading_s": 10}}
    return real_study(farm, site, frequencies=None, numerics={"mesh": COARSE}, **changes)


def fineness(resolution):
    """Figures that all rise with the effort."""
    grid, array = resolution.frequencies, resolution.for_the_array()
    return np.array(
        [
            1 / grid.step_hz,
            1 / (grid.step_hz * grid.combs),
            highest_hz(grid),
            array.headings or 0,
            resolution.sea_states,
            resolution.realisations,
        ]
    )


@pytest.mark.parametrize(
    "study", [nine_devices(), AT_ITS_LIMITS], ids=["feedback", "at its limits"]
)
def test_a_tighter_tolerance_is_coarser_on_no_axis(embedded, study):
    loose, tight = (resolved_study(study, embedded, tolerance=t).resolution for t in (0.04, 0.004))
    rounding = np.array([0, 0, loose.frequencies.step_hz, 0, 0, 0])  # of the end, up to a step
    assert (fineness(tight) >= fineness(loose) - rounding).all()
    assert tight.error < loose.error
    held = resolved_study(study, embedded, tolerance=0.04, at_least=tight).resolution
    assert (fineness(held) >= fineness(tight) * (1 - 1e-9)).all()


def test_a_search_at_the_limits_takes_one_short_record_in_each_of_64_sea_states(embedded):
    found = resolved_study(AT_ITS_LIMITS, embedded, searching=True).resolution
    assert (found.sea_states, found.realisations, found.frequencies.variance_swing) == (64, 1, 0)


@pytest.mark.slow
def test_a_farm_is_within_the_tolerance_of_a_whole_and_finer_solve(embedded):
    study = nine_devices()
    chosen = evaluate(study, services=embedded)
    finer = Resolution(
        frequencies={"step_hz": 0.0055, "first": 5, "count": 72}, headings=49, sea_states=1024
    )
    finer_w = chain.propagate(ResolvedStudy.of(study, finer), embedded).mean_power_w
    error = abs(chosen.mean_power_w / finer_w - 1)
    assert error < min(study.numerics.tolerance, chosen.numerical_error)
    assert chosen.numerical_error < 1.5 * study.numerics.tolerance


def test_settings_that_a_study_gives_are_kept_at_any_tolerance(embedded):
    numerics = {"mesh": COARSE, "sea_states": 128, "headings": 40, "tolerance": 0.001}
    study = nine_devices().replace(frequencies={"step_hz": 0.02, "count": 16}, numerics=numerics)
    found = resolved_study(study, embedded).resolution.for_the_array()
    assert (found.frequencies, found.sea_states, found.headings) == (study.frequencies, 128, 40)


def test_the_tolerance_has_a_range_and_is_dumped_only_when_it_is_changed():
    assert "0.005" not in dump_study(small_study(numerics={"tolerance": 0.005}))
    assert "tolerance: 0.02" in dump_study(small_study(numerics={"tolerance": 0.02}))
    for tolerance in (0, 0.5):
        with pytest.raises(InputError, match=r"numerics\.tolerance"):
            small_study(numerics={"tolerance": tolerance})
