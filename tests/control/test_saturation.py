"""The spectral model of a force that clips, against closed forms and the time domain."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import norm

from support.cases import error
from support.synthetic import BUOY, BUOY_MECHANICS, feedback_request, synthetic_array
from wecfarm import SeaStates
from wecfarm_common.contracts.control import SimulationRequest
from wecfarm_control.local import LocalControl

control = LocalControl()

FINE = {"positions_m": [[0, 0]], "frequency_hz": 0.01 * np.arange(2, 60), "heading_deg": [0.0]}
IDEAL, DIRECT = {"kind": "direct"}, {"kind": "direct", "efficiency": 0.8}
NO_DRAG = BUOY_MECHANICS | {"drag": []}
MASS, STIFFNESS = sum(BUOY["heave"][:2]), BUOY["heave"][2]


def gains(damping, stiffness=0.0):
    return {"kind": "spring_damper", "damping": damping, "stiffness": stiffness}


def clipping(device="buoy", hs_m=3.0, tp_s=9.0, **changes):
    usual = {
        "array": FINE,
        "sea_states": SeaStates(hs_m=[hs_m], tp_s=[tp_s], heading_deg=[0]),
        "force_limit_n": 2.5e5,
        "saturation": True,
    }
    return feedback_request(device, **usual | changes)


def regular(frequency_hz, **changes):
    """One buoy with an ideal drivetrain, in a wave of amplitude 1 m."""
    wave = {"array": FINE | {"frequency_hz": [frequency_hz]}, "spectrum": {"kind": "regular"}}
    return clipping("buoy", 2, 1 / frequency_hz, **wave, mechanics=NO_DRAG, pto=IDEAL, **changes)


def simulate(request, **settings):
    return control.simulate(SimulationRequest(control=request, settings=settings))


@pytest.mark.parametrize("device", ["buoy", "two bodies"])
@pytest.mark.parametrize("limit_n", [None, 1e9])
def test_a_limit_that_is_never_reached_changes_nothing(device, limit_n):
    request = feedback_request(device, force_limit_n=limit_n, relative_motion_limit_drafts=0.4)
    linear, clipped = control.solve(request), control.solve(request.replace(saturation=True))
    assert clipped.device_power_w == pytest.approx(linear.device_power_w, rel=1e-6)
    assert clipped.max_force_n == pytest.approx(linear.max_force_n, rel=1e-4)


@pytest.mark.parametrize("frequency_hz", [0.15, 0.2, 0.25, 0.3])
@pytest.mark.parametrize("share", [0.05, 0.15, 0.25, 0.3])
def test_a_very_stiff_damper_is_coulomb_friction(frequency_hz, share):
    """Den Hartog's solution for a stroke that never sticks. The force is a square wave, whose
    harmonics 4 L / (n pi) each meet the impedance at n times the frequency. It changes sign with
    the whole velocity, which sets the phase of the velocity's first harmonic."""
    hydro, order = regular(frequency_hz).hydro, np.arange(1, 400, 2)
    omega, force = 2 * np.pi * frequency_hz * order, abs(hydro.excitation_n_m.item())
    impedance = hydro.damping_n_s_m.item() + 1j * (omega * MASS - STIFFNESS / omega)
    limit = share * force
    own, first, higher = impedance[0], 4 * limit / np.pi, 1 / (order * impedance)[1:]
    rest = first * (1 + 1j * own * higher.imag.sum())
    speed = np.roots([abs(own) ** 2, 2 * (own.conj() * rest).real, abs(rest) ** 2 - force**2]).max()
    exact_w = first / 2 * (speed - first * (higher.real / order[1:]).sum())
    result = control.solve(regular(frequency_hz, controller=gains(1e12), force_limit_n=limit))
    assert result.power_w.item() == pytest.approx(exact_w, rel=0.035)
    assert result.max_force_n.item() == limit
    assert result.feedback.past_force_limit.item() > 0.85


@pytest.mark.parametrize("level", [0.3, 1, 2])
def test_a_weak_damper_on_a_gaussian_velocity_meets_bussgangs_theorem(level):
    """It hardly changes the motion, so its power is b sigma^2 times the time within the limit."""
    request = clipping(controller=gains(1.0), pto=IDEAL, peak_factor=1, saturation=False)
    linear = control.solve(request)
    limit = level * linear.max_force_n.item()
    result, share = (
        control.solve(request.replace(force_limit_n=limit, saturation=True)),
        norm.sf(level),
    )
    assert result.power_w == pytest.approx(linear.power_w * (1 - 2 * share), rel=5e-3)
    assert result.feedback.past_force_limit.item() == pytest.approx(2 * share, abs=0.01)


@pytest.mark.parametrize(
    "request_",
    [
        clipping(pto=DIRECT, tp_s=13),
        clipping(controller=gains(3e5, -1e5), pto_inertia_kg_m2=[400]),
        clipping("two bodies", controller=gains(4e5), pto=DIRECT, force_limit_n=1.5e5),
        clipping(pto=DIRECT, array=FINE | {"positions_m": [[0, 0], [0, 25]]}),
        clipping(hs_m=2, tp_s=10, spectrum={"kind": "regular"}, pto=DIRECT),
    ],
    ids=["long swell", "generator", "two strokes", "two devices", "regular"],
)
def test_the_power_and_the_time_at_the_limit_are_those_of_a_simulation(request_):
    result, stepped = control.solve(request_), simulate(request_, duration_s=400, realisations=24)
    share = stepped.force.past_limit.max(axis=1)
    assert share.min() > 0.1
    assert result.feedback.past_force_limit[0] == pytest.approx(share, abs=0.04)
    assert result.device_power_w[0] == pytest.approx(stepped.device_power_w, rel=0.03)
    assert error(result.flows.mechanical_w.sum(), stepped.balance.mechanical_w) < 0.03
    assert error(result.flows.drag_w.sum(), stepped.balance.drag_w) < 0.1


@pytest.mark.parametrize("factor", [0.85, 1.15])
def test_a_device_whose_neighbours_change_its_waves_clips_as_it_would_alone_in_them(factor):
    changes = {"controller": gains(3e5, -1e5), "mechanics": NO_DRAG, "pto": DIRECT}
    request = clipping(**changes)
    in_array = request.hydro.replace(excitation_n_m=factor * request.hydro.excitation_n_m)
    found = control.solve(request.replace(hydro=in_array))
    alone = control.solve(clipping(hs_m=3 * factor, **changes))
    assert found.power_w == pytest.approx(alone.power_w, rel=0.015)
    assert found.feedback.past_force_limit == pytest.approx(
        alone.feedback.past_force_limit, abs=0.02
    )


def test_with_no_losses_all_that_is_absorbed_is_delivered():
    result = control.solve(clipping(pto=IDEAL, mechanics=NO_DRAG))
    assert result.flows.absorbed_w == pytest.approx(result.device_power_w)


@pytest.mark.parametrize(
    "request_",
    [clipping(pto=DIRECT), clipping(tp_s=15), clipping(hs_m=8, pto=DIRECT, force_limit_n=1e5)],
    ids=["direct", "generator", "storm"],
)
def test_the_tuned_gains_give_nearly_the_power_of_the_best_that_scipy_finds(request_):
    tuned = control.solve(request_)
    lowest = -0.99 * STIFFNESS

    def loss(x):
        given = gains(tuned.feedback.damping.item() * np.exp(x[0]), max(STIFFNESS * x[1], lowest))
        return (
            -control.solve(request_.replace(controller=given)).power_w.item() / tuned.power_w.item()
        )

    start = np.array([0, tuned.feedback.stiffness.item() / STIFFNESS])
    simplex = start + np.array([[0, 0], [0.5, 0], [0, 0.2]])
    options = {"initial_simplex": simplex, "maxfev": 30}
    assert loss(start) == pytest.approx(-1, abs=2e-3)
    assert minimize(loss, start, method="Nelder-Mead", options=options).fun > -1 / 0.97


@given(st.floats(0.08, 0.25), st.floats(3e4, 3e5))
@settings(max_examples=10)
def test_in_a_regular_wave_no_gains_beat_the_first_harmonic_of_a_square_wave(frequency_hz, limit):
    """The power is at most |f| |v0| / 2 - |f|^2 Re(Y) / 2, where v0 is the free velocity."""
    request, omega = regular(frequency_hz, force_limit_n=limit), 2 * np.pi * frequency_hz
    admittance = 1 / (request.hydro.damping_n_s_m.item() + 1j * (omega * MASS - STIFFNESS / omega))
    free = abs(request.hydro.excitation_n_m.item() * admittance)
    force = min(4 * limit / np.pi, free / (2 * admittance.real))
    bound = force * (free - force * admittance.real) / 2
    result = control.solve(request).power_w.item()
    assert control.solve(request.replace(saturation=False)).power_w.item() * 0.99 < result
    assert result <= bound * (1 + 1e-4)


@settings(max_examples=25)
@given(
    st.floats(0.3, 8),
    st.floats(4, 18),
    st.floats(3e4, 2e6),
    st.floats(0.2, 1.5),
    st.floats(0.5, 5),
    st.sampled_from(["damping", "spring_damper"]),
)
def test_tuned_gains_hold_the_limits_and_cannot_latch(hs_m, tp_s, force_n, drafts, stroke_m, kind):
    mechanics = BUOY_MECHANICS | {"strokes": [{"weights": [1], "stroke_limit": stroke_m}]}
    limits = {"force_limit_n": force_n, "relative_motion_limit_drafts": drafts}
    request = clipping(
        "buoy", hs_m, tp_s, pto=DIRECT, mechanics=mechanics, controller=kind, **limits
    )
    result = control.solve(request)
    assert result.max_force_n.item() <= force_n
    assert result.max_relative_motion_drafts.item() <= drafts * 1.003
    assert result.max_stroke.item() <= stroke_m * 1.003
    assert result.feedback.stiffness.item() > -STIFFNESS


def test_the_peak_of_a_stroke_that_slips_is_more_than_its_standard_deviations():
    request = clipping(controller=gains(3e6), pto=IDEAL, peak_factor=3)
    stepped = simulate(request, duration_s=400, realisations=16, series=True)
    peak = control.solve(request).max_stroke.item()
    assert 1.1 * 3 * stepped.stroke.rms.item() < peak < stepped.stroke.peak.item()


def test_a_device_that_its_spring_holds_up_is_not_clipped_into_falling():
    falling = {"heave": (*BUOY["heave"][:2], -3e4, *BUOY["heave"][3:])}
    hydro = synthetic_array(falling, **FINE)
    request = clipping(hydro=hydro, pto=DIRECT, force_limit_n=3e5)
    result = control.solve(request)
    assert result.power_w.item() > 0
    assert result.max_stroke.item() / request.peak_factor * 5 <= 3e5 / 3e4
    assert simulate(request, duration_s=400, realisations=8).stroke.peak.item() < 3e5 / 3e4


@pytest.mark.parametrize("damping", [1e5, 1e6, 1e9, 1e13])
def test_two_drivetrains_on_one_motion_act_as_one_of_twice_the_force(damping):
    pair = BUOY_MECHANICS | {"strokes": [{"weights": [1], "force_limit": 7e4}] * 2}
    two = control.solve(clipping(mechanics=pair, pto=DIRECT, controller=gains(damping)))
    one = control.solve(clipping(force_limit_n=1.4e5, pto=DIRECT, controller=gains(2 * damping)))
    assert two.power_w == pytest.approx(one.power_w, rel=0.03)
