"""The time domain on an oscillator whose radiation is one damped resonance. Its kernel is known in
closed form, and two more states turn its equation into one that SciPy integrates."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rainflow import count_cycles
from scipy.integrate import solve_ivp
from scipy.special import gamma

from support.cases import RHO, G, error
from support.devices import REFERENCES, needs_references
from wecfarm import ControlRequest, HydroResult, InputError, SeaStates
from wecfarm_common.contracts.control import SimulationRequest
from wecfarm_control.local import LocalControl
from wecfarm_control.time_domain import planning
from wecfarm_control.time_domain.fatigue import damage_equivalent_load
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


def by_scipy(
    time_s,
    *,
    start=0.0,
    wave_m=0.0,
    damping=0.0,
    stiffness=0.0,
    limit=np.inf,
    area=0.0,
    stop=lambda x, v: 0,
):
    """Displacement, velocity and PTO force in a regular wave of 5 s."""
    omega = 2 * np.pi / 5

    def force(x, v):
        return np.clip(-damping * v - stiffness * x, -limit, limit)

    def slope(t, state):
        x, v, z, dz = state
        water = -wave_m * omega * np.exp(-(omega**2) / G * DRAG_DEPTH) * np.sin(omega * t)
        drag = RHO / 2 * area * abs(water - v) * (water - v)
        load = wave_m * EXCITATION * np.cos(omega * t) - STIFFNESS * x - GAIN * dz
        return (
            v,
            (load + drag + force(x, v) + stop(x, v)) / (MASS + ADDED),
            dz,
            v - 2 * RATE * dz - PEAK**2 * z,
        )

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


@pytest.mark.parametrize("ratio", [0, 0.2, 0.4])
def test_a_free_impact_has_the_restitution_and_the_peak_force_of_the_closed_form(ratio):
    """A free mass is thrown from one stop to the other. In contact it is a damped oscillator, which
    leaves when the force is 0 (Schwager and Poeschel 2007)."""
    mass, omega, limit = MASS + ADDED, 20.0, 0.5
    stops = {
        "stroke_limit": limit,
        "stiffness": mass * omega**2,
        "damping": 2 * ratio * mass * omega,
    }
    request = control(0, hydro=without_radiation(1e-3))
    result = simulate(
        request, initial_displacement=[0.7], duration_s=1.5, series=True, end_stops=stops
    )
    x, force = result.series.stroke[:, 0, 0], result.series.end_stop_force[:, 0, 0]
    velocity = np.diff(x) / result.time_step_s
    arriving, leaving = np.abs(velocity[np.diff(np.sign(x)) != 0][:2])
    decay, angle = ratio / np.sqrt(1 - ratio**2), np.arcsin(ratio)
    assert leaving / arriving == pytest.approx(np.exp(-decay * (np.pi - 2 * angle)), rel=0.02)
    peak = mass * omega * arriving * np.exp(-decay * (np.pi / 2 - 3 * angle))
    assert force.max() == pytest.approx(peak, rel=0.01)
    assert (force * x <= 0).all()
    released_j = mass / 2 * (omega * 0.2) ** 2
    assert abs(result.balance.end_stops_w + result.balance.stored_w) * 1.5 < 0.005 * released_j


def test_end_stops_in_a_regular_wave_follow_the_equation():
    strokes = [{"weights": [1], "stroke_limit": 0.6}]
    request = control(2e5, spectrum={"kind": "regular"}, mechanics={"strokes": strokes})
    result = simulate(request, lead_in_s=60, duration_s=5, end_stops={})
    stiffness, damping = result.end_stops.stiffness.item(), result.end_stops.damping.item()
    assert stiffness == pytest.approx(100 * STIFFNESS)
    assert damping == pytest.approx(0.4 * np.sqrt(stiffness * (MASS + ADDED)), rel=0.02)

    def stop(x, v):
        push = stiffness * (abs(x) - 0.6) + damping * v * np.sign(x)
        return -np.sign(x) * (abs(x) > 0.6) * np.maximum(push, 0)

    x, v, force = by_scipy(60 + np.linspace(0, 5, 10_001), wave_m=1.0, damping=2e5, stop=stop)
    assert result.mean_power_w == pytest.approx(-(force * v).mean(), rel=5e-3)
    assert result.end_stops.loss_w.item() == pytest.approx(-(stop(x, v) * v).mean(), rel=0.02)
    assert result.end_stop_force.peak.item() == pytest.approx(stop(x, v).max(), rel=0.02)
    assert result.stroke.past_limit.item() == pytest.approx(np.mean(abs(x) > 0.6), abs=0.01)
    hits = np.count_nonzero(np.diff(1 * (abs(x) > 0.6)) > 0)
    assert result.end_stops.hits_per_hour.item() == pytest.approx(720 * hits)
    assert result.balance.end_stops_w > 0.1 * result.mean_power_w
    assert abs(result.balance.residual) < 2e-3


@settings(max_examples=6)
@given(st.floats(1e6, 3e8), st.floats(0, 1.5), st.sampled_from([1e5, 1e12]))
def test_any_end_stop_keeps_the_energy_balance(stiffness, ratio, pto_damping):
    damping = 2 * ratio * np.sqrt(stiffness * MASS)
    stops = {"stroke_limit": 0.4, "stiffness": stiffness, "damping": damping}
    request = control(pto_damping, spectrum={"kind": "regular"}, force_limit_n=1e5)
    result = simulate(request, lead_in_s=5, duration_s=5, end_stops=stops)
    assert result.end_stops.hits_per_hour.item() > 0
    assert abs(result.balance.residual) < 5e-3


def test_only_a_stroke_with_a_limit_has_stops_and_only_when_they_are_asked_for():
    strokes = [{"weights": [1]}, {"weights": [-2], "stroke_limit": 1}]
    request = control(1e4, mechanics={"strokes": strokes})
    free, stopped = (
        simulate(request, initial_displacement=[0.55], duration_s=4, end_stops=stops)
        for stops in (None, {})
    )
    assert (free.end_stops, free.end_stop_force, free.balance.end_stops_w) == (None, None, 0)
    assert stopped.end_stops.stiffness == pytest.approx(np.array([[0, 100 * STIFFNESS / 2**2]]))
    assert (stopped.end_stop_force.peak > 0).tolist() == [[False, True]]
    assert stopped.balance.end_stops_w == stopped.end_stops.loss_w[0, 1] > 0


def test_a_sine_s_damage_equivalent_load_is_its_range_scaled_by_its_frequency():
    request = control(spectrum={"kind": "regular"})
    result = simulate(
        request, lead_in_s=60, duration_s=100, woehler_exponent=3, reference_frequency_hz=1.6
    )
    expected = 2 * result.force.peak * (0.2 / 1.6) ** (1 / 3)
    assert result.force.damage_equivalent == pytest.approx(expected, rel=0.01)
    assert result.stroke.damage_equivalent is None


@pytest.mark.parametrize("exponent", [3, 5])
def test_a_narrow_band_gaussian_load_does_the_damage_of_rayleigh_ranges(exponent):
    cycles, spectrum = 20_000, np.zeros(400_001, complex)
    band = np.arange(19_000, 21_001)
    spectrum[band] = np.exp(2j * np.pi * np.random.default_rng(0).random(len(band)))
    signal = np.fft.irfft(spectrum)
    exact = 2 * np.sqrt(2) * signal.std() * gamma(1 + exponent / 2) ** (1 / exponent)
    assert damage_equivalent_load(signal, exponent, cycles) == pytest.approx(exact, rel=0.015)


@given(st.lists(st.integers(-3, 3), min_size=2, max_size=30))
def test_the_turning_points_of_a_signal_with_plateaus_do_all_its_damage(values):
    damage = sum(count * size**3 for size, count in count_cycles(values))
    assert damage_equivalent_load(np.array(values, float), 3, 1) ** 3 == pytest.approx(damage)


@needs_references
def test_a_pto_force_has_the_damage_equivalent_load_that_wdrt_gives():
    force_n = np.loadtxt(REFERENCES / "storms" / "wdrt_FptoH4T10.txt.gz")
    assert damage_equivalent_load(force_n, 6, 516.086) == pytest.approx(5_930_902, rel=0.005)


def test_batches_do_not_change_the_result(monkeypatch):
    request, settings = (
        control(force_limit_n=8e4),
        {
            "duration_s": 50,
            "realisations": 3,
            "lead_in_s": 40,
            "end_stops": {"stroke_limit": 0.7, "stiffness": 4e6},
        },
    )
    together = simulate(request, **settings)
    monkeypatch.setattr(planning, "_BATCH_BYTES", 1)
    apart = simulate(request, **settings)
    assert together.standard_error_w > 0
    assert apart.standard_error_w == pytest.approx(together.standard_error_w)
    for figure in ("peak", "rms", "past_limit", "damage_equivalent"):
        assert getattr(apart.force, figure) == pytest.approx(getattr(together.force, figure))
    assert together.end_stops.loss_w > 0
    for figure in ("hits_per_hour", "loss_w"):
        assert getattr(apart.end_stops, figure) == pytest.approx(
            getattr(together.end_stops, figure)
        )


def test_coefficients_that_no_kernel_fits_and_a_short_lead_in_give_warnings():
    hydro = oscillator()
    constant_mass = hydro.replace(added_mass_kg=np.full_like(hydro.added_mass_kg, ADDED))
    kernel, lead_in = simulate(
        control(0, hydro=constant_mass), duration_s=50, lead_in_s=2, realisations=1
    ).warnings
    assert "The radiation kernel differs" in kernel
    assert "had not settled" in lead_in


def test_a_stiff_damper_that_slips_does_not_hide_a_kernel_that_does_not_fit():
    hydro = oscillator()
    constant_mass = hydro.replace(added_mass_kg=np.full_like(hydro.added_mass_kg, ADDED))
    request = control(1e12, hydro=constant_mass, force_limit_n=2e4)
    result = simulate(request, duration_s=50, lead_in_s=2, realisations=1)
    assert "The radiation kernel differs" in result.warnings[0]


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
        ({}, {"end_stops": {}}, "end_stops.stroke_limit: should be given"),
        ({}, {"end_stops": {"stroke_limit": [1, 2]}}, "one for each drivetrain; the device has 1"),
        ({}, {"end_stops": {"stroke_limit": 1, "stiffness": 1e15}}, "Use softer end stops"),
        ({"mechanics": {}}, {"end_stops": {"stroke_limit": 1}}, "end_stops: need a drivetrain"),
        ({}, {"woehler_exponent": 0.5}, "woehler_exponent: should be"),
    ],
)
def test_a_request_that_cannot_be_simulated_names_the_cause(changes, settings, message):
    with pytest.raises(InputError, match=message):
        simulate(control(**changes), **settings)
