import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.cases import COARSE, RHO, G, error, hydro_request
from wecfarm import InputError
from wecfarm_common.contracts.gradients import Sensitivities
from wecfarm_common.contracts.hydro import HydroGradientRequest
from wecfarm_common.runtime.machine import memory_checked_by
from wecfarm_common.runtime.threads import one_blas_thread
from wecfarm_hydro import local
from wecfarm_hydro.device.axisymmetric import bem
from wecfarm_hydro.local import LocalHydro

COEFFICIENTS = ("added_mass_kg", "damping_n_s_m", "excitation_n_m")


def farm(devices=36, pitch_m=16.0, **changes):
    """Large enough for single precision."""
    grid = np.column_stack(np.divmod(np.arange(devices), int(np.ceil(devices**0.5))))
    jitter = np.random.default_rng(0).uniform(-0.05, 0.05, grid.shape)
    keys = {"frequency_hz": [0.1, 0.2, 0.3], "heading_deg": [0, 50], "tolerance": 2e-3}
    return hydro_request(positions_m=pitch_m * (grid + jitter), **keys | changes)


def gradient_request(request, result):
    weights = Sensitivities(
        added_mass=result.added_mass_kg,
        damping=result.damping_n_s_m,
        excitation=result.excitation_n_m / 100,
    )
    return HydroGradientRequest(array=request, coefficients=weights)


def test_the_power_stays_within_the_tolerance(embedded, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    benchmark, tolerances = import_module("benchmarks.truncation"), (5e-4, 2e-2)
    request = benchmark.on_a_grid(36, 72, 0.22, radius_m=9, draft_m=1.86, mesh=COARSE)
    for tight, loose in benchmark.power_errors(embedded.hydro, request, tolerances).values():
        assert tight < tolerances[0] < loose < tolerances[1]


def test_a_truncated_array_keeps_haskind_s_relation(embedded):
    request = farm(frequency_hz=[0.2], heading_deg=np.arange(0, 360, 4), mesh=None)
    result, omega = embedded.hydro.solve(request), 2 * np.pi * 0.2
    force = result.excitation_n_m[0]
    averaged = omega**3 / (2 * RHO * G**3) * (force.T @ force.conj()) / len(force)
    assert error(averaged, result.damping_n_s_m[0]) < 5e-3


@settings(max_examples=5)
@given(st.floats(-5, -1), st.sampled_from([7.0, 300.0]), st.sampled_from([5e-4, 0.01, 0.4]))
def test_any_tolerance_gives_passive_coefficients_near_the_finest(embedded, exponent, pitch_m, hz):
    """Long waves between close devices have Hankel functions beyond single precision's range."""
    request = farm(32, pitch_m, frequency_hz=[hz], tolerance=10**exponent)
    found, finest = map(embedded.hydro.solve, (request, request.replace(tolerance=None)))
    assert error(found.added_mass_kg, finest.added_mass_kg) < max(10 * 10**exponent, 1e-3)
    values = np.linalg.eigvalsh(found.damping_n_s_m[0])
    assert values[0] >= -1e-12 * values[-1]


@pytest.mark.parametrize("devices", [6, 33])
def test_a_frequency_does_not_depend_on_the_others(embedded, devices):
    together = embedded.hydro.solve(farm(devices, tolerance=0.01))
    alone = embedded.hydro.solve(farm(devices, tolerance=0.01, frequency_hz=[0.2]))
    for name in COEFFICIENTS:
        assert error(getattr(together, name)[1:2], getattr(alone, name)) < 1e-9


@pytest.mark.parametrize(("devices", "step_m", "bound"), [(9, 1e-4, 1e-6), (36, 1e-2, 2e-3)])
def test_the_gradient_is_that_of_the_truncated_result(embedded, devices, step_m, bound):
    request = farm(devices, tolerance=0.05)
    asked = gradient_request(request, embedded.hydro.solve(request))
    weights, direction = asked.coefficients, np.random.default_rng(1).normal(size=(devices, 2))

    def weighted_sum(step):
        result = embedded.hydro.solve(request.replace(positions_m=request.positions_m + step))
        return (
            np.vdot(weights.added_mass, result.added_mass_kg)
            + np.vdot(weights.damping, result.damping_n_s_m)
            + np.vdot(weights.excitation, result.excitation_n_m).real
        )

    expected = (weighted_sum(step_m * direction) - weighted_sum(-step_m * direction)) / (2 * step_m)
    truncated, finest = (
        np.vdot(embedded.hydro.differentiate(each).positions_m, direction)
        for each in (asked, asked.replace(array=request.replace(tolerance=None)))
    )
    assert truncated == pytest.approx(expected, rel=bound)
    assert finest != pytest.approx(expected, rel=bound)


def test_threads_give_the_same_digits_and_solve_each_hull_once(tmp_path, monkeypatch):
    solved, solve_hull = [], bem.solve_hull
    monkeypatch.setattr(bem, "solve_hull", lambda *a: solved.append(a[0]) or solve_hull(*a))
    bands = [farm(frequency_hz=[hz]) for hz in (0.1, 0.1, 0.3, 0.3)]

    def both(hydro, band):
        result = hydro.solve(band)
        return result, hydro.differentiate(gradient_request(band, result))

    shared = LocalHydro(str(tmp_path))
    with one_blas_thread(), ThreadPoolExecutor(4) as threads:
        side_by_side = list(threads.map(both, [shared] * 4, bands))
    assert len(solved) == 2
    assert side_by_side == [both(LocalHydro(str(tmp_path)), band) for band in bands]


@pytest.mark.parametrize("tolerance", [None, 0.02])
def test_the_memory_that_is_asked_for_covers_what_is_used(embedded, tolerance):
    request = farm(130, 60, frequency_hz=[0.3], tolerance=tolerance)
    asked = gradient_request(request, embedded.hydro.solve(request))
    for call, argument in (embedded.hydro.solve, request), (embedded.hydro.differentiate, asked):
        sizes = {}
        with memory_checked_by(
            lambda size, *why, s=sizes: s.update({why: max(size, s.get(why, 0))})
        ):
            tracemalloc.start()
            call(argument)
            used = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert used < sum(sizes.values()) < 2 * used


def test_an_array_that_cannot_fit_is_refused_before_any_of_it_is_solved(tmp_path, monkeypatch):
    monkeypatch.setattr(local, "SolvedInteraction", lambda *_: pytest.fail("it was solved"))
    monkeypatch.setattr("wecfarm_common.runtime.machine.usable_memory_bytes", lambda: 200 * 2**20)
    with pytest.raises(InputError, match=r"positions_m.*GiB of memory.*raise the tolerance"):
        LocalHydro(str(tmp_path)).solve(farm(500, 60, frequency_hz=[0.03, 0.4]))


@pytest.mark.parametrize("tolerance", [0, -1e-3, 0.2, float("nan"), True])
def test_a_tolerance_out_of_range_is_refused(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        hydro_request(tolerance=tolerance)


def test_the_service_truncates_alike(embedded, remote):
    served = remote.hydro.solve(farm())
    assert served == embedded.hydro.solve(farm()) != embedded.hydro.solve(farm(tolerance=None))
