"""The time domain on an oscillator whose radiation is one damped resonance. Its kernel is known in
closed form, and two more states turn its equation into one that SciPy integrates."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from support.cases import RHO, G, error
from wecfarm import ControlRequest, HydroResult, InputError, SeaStates
from wecfarm_common.contracts.control import SimulationRequest
from wecfarm_control.local import LocalControl
from wecfarm_control.time_domain import planning
from wecfarm_control.time_domain.radiation import (
    BLOCK,
    Convolution,
    Kernel,
    misfit,
    radiation_kernel,
)

MASS, ADDED, STIFFNESS, EXCITATION = 2e5, 1e5, 6e5, 4e5
# The radiation impedance, less its added mass at infinity, is GAIN s / (s^2 + 2 RATE s + PEAK^2).
GAIN, RATE, PEAK = 8e4, 0.45, 1.3
FREQUENCY_HZ = 0.0125 * np.arange(1, 65)
DRAG_AREA, DRAG_DEPTH = 150.0, 3.0
MECHANICS = {
    "strokes": [{"weights": [1]}],
    "drag": [
        {
            "weights": [1],
            "point_m": [0, 0, -DRAG_DEPTH],
            "direction": [0, 0, 1],
            "drag_area_m2": DRAG_AREA,
        }
    ],
}


def radiation(omega):
    return GAIN * 1j * omega / (PEAK**2 - omega**2 + 2j * RATE * omega)


def oscillator(frequency_hz=FREQUENCY_HZ):
    omega = 2 * np.pi * frequency_hz[:, None, None]
    return HydroResult(
        frequency_hz=frequency_hz,
        heading_deg=[0.0],
        positions_m=[[0.0, 0.0]],
        draft_m=[3.0],
        mass_kg=[MASS],
        stiffness_n_m=[STIFFNESS],
        added_mass_kg=ADDED + radiation(omega).imag / omega,
        damping_n_s_m=radiation(omega).real,
        excitation_n_m=np.full(omega.shape, EXCITATION + 0j),
    )


def without_radiation(stiffness=STIFFNESS):
    """A mass on a spring."""
    nothing = np.zeros((len(FREQUENCY_HZ), 1, 1))
    return oscillator().replace(
        added_mass_kg=nothing + ADDED, damping_n_s_m=nothing, stiffness_n_m=[stiffness]
    )


def control(damping=1e5, stiffness=0.0, **changes):
    usual = {
        "hydro": oscillator(),
        "sea_states": SeaStates(hs_m=[2.0], tp_s=[5.0], heading_deg=[0.0]),
        "pto": {"kind": "direct"},
        "controller": {"kind": "spring_damper", "damping": damping, "stiffness": stiffness},
    }
    return ControlRequest(**usual | changes)


def simulate(request, **settings):
    return LocalControl().simulate(SimulationRequest(control=request, settings=settings))


def by_scipy(time_s, *, start=0.0, wave_m=0.0, damping=0.0, stiffness=0.0, limit=np.inf, area=0.0):
    """Displacement, velocity and PTO force in a regular wave of 5 s."""
    omega = 2 * np.pi / 5

    def force(x, v):
        return np.clip(-damping * v - stiffness * x, -limit, limit)

    def slope(t, state):
        x, v, z, dz = state
        water = -wave_m * omega * np.exp(-(omega**2) / G * DRAG_DEPTH) * np.sin(omega * t)
        drag = RHO / 2 * area * abs(water - v) * (water - v)
        load = wave_m * EXCITATION * np.cos(omega * t) - STIFFNESS * x - GAIN * dz
        return v, (load + drag + force(x, v)) / (MASS + ADDED), dz, v - 2 * RATE * dz - PEAK**2 * z

    x, v, *_ = solve_ivp(
        slope, (0, time_s[-1]), [start, 0, 0, 0], "LSODA", time_s, rtol=1e-7, atol=1e-9
    ).y
    return x, v, force(x, v)


def test_the_kernel_and_the_added_mass_at_infinity_are_the_closed_form():
    hydro, step_s = oscillator(), 0.02
    kernel = radiation_kernel(hydro, step_s)
    time_s, turn = step_s * np.arange(1000), np.sqrt(PEAK**2 - RATE**2)
    exact = (
        GAIN
        * np.exp(-RATE * time_s)
        * (np.cos(turn * time_s) - RATE / turn * np.sin(turn * time_s))
    )
    # The tail ends at 2 Hz, which rounds the cusp at t = 0.
    assert np.abs(kernel.at_lags(1000)[:, 0, 0] / step_s - exact)[25:].max() < 0.01 * GAIN
    added_mass, left = misfit(hydro, kernel, hydro.damping_n_s_m[:, 0, 0])
    assert added_mass.item() == pytest.approx(ADDED, rel=1e-3)
    assert np.abs(left[:40]).max() < 1e-3 * hydro.damping_n_s_m.max()


@given(st.integers(0, 999), st.integers(1, 3))
def test_the_memory_is_the_convolution_that_the_impedance_describes(seed, blocks):
    random, steps = np.random.default_rng(seed), 5 * BLOCK
    kernel = Kernel(random.uniform(0.1, 5, 4), random.normal(size=(4, 2, 2)), 0.05, blocks)
    velocity, lags = random.normal(size=(steps, 2, 3)), kernel.at_lags(steps)
    convolution = Convolution(kernel, velocity)
    found = [convolution.force(step) for step in range(1, steps)]
    for step in random.integers(1, steps, 5):
        count = min(step, blocks * BLOCK + step % BLOCK)
        direct = sum(lags[lag] @ velocity[step - lag] for lag in range(1, count + 1))
        assert error(found[step - 1], direct) < 1e-10
    lag = np.arange(steps)
    remembered = np.mean([lag <= blocks * BLOCK + within for within in range(BLOCK)], axis=0)
    for omega in (kernel.omega[0], 1.234):
        weights = (remembered - (lag == 0) / 2) * np.exp(-1j * omega * 0.05 * lag)
        impedance = kernel.impedance(np.array([omega / (2 * np.pi)]))[0]
        assert error(impedance, np.tensordot(weights, lags, 1)) < 1e-8


@pytest.mark.parametrize(
    "law", [{}, {"damping": 2e5, "stiffness": 3e5, "limit": 1e5, "area": DRAG_AREA}], ids=str
)
def test_a_free_decay_follows_the_equation(law):
    request = control(
        law.get("damping", 0),
        law.get("stiffness", 0),
        force_limit_n=law.get("limit"),
        mechanics=MECHANICS if law else None,
    )
    result = simulate(request, initial_displacement=[1.0], duration_s=25, series=True)
    x, _, force = by_scipy(result.series.time_s, start=1.0, **law)
    assert error(result.series.motion[:, 0, 0], x) < 3e-3
    assert error(result.series.force[:, 0, 0] + 1, force + 1) < 2e-2
    assert abs(result.balance.residual) < 2e-3
    assert result.spectral_power_w is None
    assert result.warnings == ()


def test_drag_and_saturation_in_a_regular_wave_follow_the_equation():
    law = {"damping": 3e5, "stiffness": -1e5, "limit": 1.2e5, "area": DRAG_AREA}
    request = control(
        3e5,
        -1e5,
        spectrum={"kind": "regular"},
        force_limit_n=1.2e5,
        mechanics=MECHANICS,
        pto={"kind": "direct", "efficiency": 0.8},
    )
    result = simulate(request, series=True, lead_in_s=100, duration_s=10)
    x, v, force = by_scipy(100 + np.linspace(0, 10, 2001), wave_m=1.0, **law)
    flow_w = -(force * v)[:-1]
    assert result.mean_power_w == pytest.approx(
        np.minimum(0.8 * flow_w, flow_w / 0.8).mean(), rel=2e-3
    )
    assert error(result.series.motion[:, 0, 0], x[::10]) < 3e-3
    assert result.force.peak.item() == 1.2e5
    assert result.force.past_limit.item() == pytest.approx(np.mean(abs(force) == 1.2e5), abs=0.02)
    assert result.stroke.rms.item() == pytest.approx(np.sqrt(np.mean(x**2)), rel=5e-3)
    assert result.stroke.past_limit is None


@pytest.mark.parametrize("shares", [[1], [0.2, 0.3, 0.5]], ids=["one PTO", "three PTOs"])
def test_a_stiff_damper_with_a_limit_slips_and_sticks_as_coulomb_friction(shares):
    """Each half cycle is 2 F / k smaller than the last, until the spring cannot overcome F."""
    friction = 0.12 * STIFFNESS
    strokes = [{"weights": [1], "force_limit": share * friction} for share in shares]
    request = control(1e12, hydro=without_radiation(), mechanics={"strokes": strokes})
    series = simulate(request, initial_displacement=[1.0], duration_s=15, series=True).series
    phase = np.minimum(series.time_s * np.sqrt(STIFFNESS / (MASS + ADDED)), 4 * np.pi)
    swings = np.minimum(phase // np.pi, 3)
    exact = (1 - 0.12 * (2 * swings + 1)) * np.cos(phase) + 0.12 * (-1) ** swings
    assert np.abs(series.motion[:, 0, 0] - exact).max() < 3e-3
    stuck = series.time_s > 9.1
    assert np.ptp(series.motion[stuck]) < 1e-6
    assert series.force[stuck, 0].sum(axis=1) == pytest.approx(0.04 * STIFFNESS, rel=0.02)


@pytest.mark.parametrize("limit", [1e5, 3e5], ids=["slipping", "sticking"])
def test_a_constant_force_pto_follows_the_equation_without_chatter(limit):
    request = control(3e8, spectrum={"kind": "regular"}, force_limit_n=limit)
    result = simulate(request, series=True, lead_in_s=60, duration_s=5)
    time_s = 60 + np.linspace(0, 5, 2001)
    _, v, force = by_scipy(time_s, wave_m=1.0, damping=3e8, limit=limit)
    assert result.mean_power_w == pytest.approx(-(force * v)[:-1].mean(), rel=5e-3)
    assert result.force.past_limit.item() == pytest.approx(np.mean(abs(force) == limit), abs=0.03)
    assert np.abs(np.diff(result.series.force[:, 0, 0])).sum() == pytest.approx(4 * limit, rel=0.01)
    assert abs(result.balance.residual) < 2e-3


@pytest.mark.parametrize("damping", [1e5, 1e9], ids=["usual", "locked"])
def test_a_generator_gives_the_power_of_its_circuit(damping):
    pto = {"torque_constant_nm_per_a": 40, "resistance_ohm": 0.3, "inductance_h": 0.5}
    request = control(
        damping,
        -1e5,
        spectrum={"kind": "regular"},
        pto=pto,
        pto_inertia_kg_m2=[300],
        pto_stiffness_nm_per_rad=[-200],
    )
    s, gears = 2j * np.pi / 5, 12**2
    gain = damping - 1e5 / s
    own = s * (MASS + ADDED + gears * 300) + (STIFFNESS - gears * 200) / s + gears
    velocity = abs(EXCITATION / (own + radiation(s.imag) + gain))
    current = velocity * abs(gain) / (np.sqrt(1.5) * 40 * 12)
    result = simulate(request, lead_in_s=100)
    assert result.mean_power_w == pytest.approx(
        damping * velocity**2 / 2 - 0.3 * current**2 / 2, rel=2e-3
    )
    assert result.standard_error_w == 0


def test_a_linear_sea_gives_the_spectrum_s_power_and_never_repeats():
    result = simulate(control(), duration_s=200, realisations=2, series=True)
    f = np.linspace(0.05, 0.8, 3000)
    s, density = 2j * np.pi * f, 5 / 16 * 2**2 / 5**4 / f**5 * np.exp(-1.25 / (5 * f) ** 4)
    velocity = EXCITATION / (s * (MASS + ADDED) + STIFFNESS / s + radiation(s.imag) + 1e5)
    assert result.mean_power_w == pytest.approx(
        1e5 * np.trapezoid(density * abs(velocity) ** 2, f), rel=2e-3
    )
    assert result.standard_error_w < 1e-4 * result.mean_power_w
    elevation = result.series.elevation_m[:-1, 0]
    assert 4 * elevation.std() == pytest.approx(2, rel=0.01)
    correlation = np.fft.irfft(abs(np.fft.rfft(elevation)) ** 2)
    assert (
        abs(correlation[len(elevation) // 10 : len(elevation) // 2]).max() < 0.02 * correlation[0]
    )


def test_batches_do_not_change_the_result(monkeypatch):
    request, settings = (
        control(force_limit_n=8e4),
        {"duration_s": 50, "realisations": 3, "lead_in_s": 40},
    )
    together = simulate(request, **settings)
    monkeypatch.setattr(planning, "_BATCH_BYTES", 1)
    apart = simulate(request, **settings)
    assert together.standard_error_w > 0
    assert apart.standard_error_w == pytest.approx(together.standard_error_w)
    for figure in ("peak", "rms", "past_limit"):
        assert getattr(apart.force, figure) == pytest.approx(getattr(together.force, figure))


def test_coefficients_that_no_kernel_fits_and_a_short_lead_in_give_warnings():
    hydro = oscillator()
    constant_mass = hydro.replace(added_mass_kg=np.full_like(hydro.added_mass_kg, ADDED))
    kernel, lead_in = simulate(
        control(0, hydro=constant_mass), duration_s=50, lead_in_s=2, realisations=1
    ).warnings
    assert "The radiation kernel differs" in kernel
    assert "had not settled" in lead_in


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"controller": "optimal"}, {}, "control.controller.kind: should be damping"),
        ({"sea_states": SeaStates(hs_m=[1, 2], tp_s=[5, 5], heading_deg=[0, 0])}, {}, "one sea"),
        ({"hydro": oscillator(FREQUENCY_HZ[:5])}, {}, "be 8 or more"),
        ({}, {"initial_displacement": [1, 1]}, "each of the array's 1 modes"),
        ({}, {"duration_s": 20}, "at least 10 peak periods"),
        ({}, {"duration_s": 1e7}, "the limit is 2,000,000"),
        ({}, {"time_step_s": 1}, "time_step_s: should be at most 0.16 s"),
    ],
)
def test_a_request_that_cannot_be_simulated_names_the_cause(changes, settings, message):
    with pytest.raises(InputError, match=message):
        simulate(control(**changes), **settings)
