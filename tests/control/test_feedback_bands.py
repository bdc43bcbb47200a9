"""Control by bands, against the solver that has all the frequencies and the exact Jacobian."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.cases import error
from support.synthetic import (
    BUOY_MECHANICS,
    DEVICES,
    FREQUENCY_HZ,
    SEAS,
    feedback_request,
    synthetic_array,
)
from wecfarm import InputError
from wecfarm_common.contracts.bands import BandRequest, FarmRequest, SweepRequest
from wecfarm_common.contracts.control import ControlGradientRequest
from wecfarm_common.runtime import machine
from wecfarm_control.feedback.band import solve_band
from wecfarm_control.feedback.sweeps import plan_sweep
from wecfarm_control.local import LocalControl

control = LocalControl()

WEIGHTS = np.random.default_rng(0).uniform(0.2, 1, (3, 3))
SPREAD = {"spectrum": {"spreading_s": 6}}
LIMITS = {"force_limit_n": 3e5, "relative_motion_limit_drafts": 0.4}
MEASURED = SEAS.replace(
    measured={
        "frequency_hz": [0.07, 0.11, 0.16, 0.25],
        "density_m2_hz": [[0.1, 1, 0.5, 0.1], [3, 2, 1, 0], [9, 4, 0, 1]],
        "heading_deg": [[0, 20, 50, 90]] * 3,
        "spreading_s": [[12, 9, 5, 2]] * 3,
    }
)
CASES = {
    "tuned": ("buoy", SPREAD),
    "no drag": ("buoy", {"mechanics": BUOY_MECHANICS | {"drag": []}, "controller": "damping"}),
    "no drivetrain": ("buoy", {"mechanics": BUOY_MECHANICS | {"strokes": []}}),
    "one parked": (
        "buoy",
        {
            "controller": "damping",
            "pto_inertia_kg_m2": [40, 10, 4000],
            "force_limit_n": 3e5,
            "relative_motion_limit_drafts": 0.3,
        },
    ),
    "all parked": ("buoy", {"force_limit_n": 1e3, "relative_motion_limit_drafts": 0.001}),
    "given": ("flap", {"controller": {"kind": "spring_damper", "damping": 3e6, "stiffness": -1e6}}),
    "direct flaps": ("flap", SPREAD | {"pto": {"kind": "direct", "efficiency": 0.8}}),
    "two bodies": ("two bodies", SPREAD | LIMITS),
    "clipped": ("buoy", SPREAD | LIMITS | {"saturation": True}),
    "measured": ("buoy", {"sea_states": MEASURED}),
}


def case(name, tolerance, **array):
    """The request for the whole array, and the same as a farm."""
    device, changes = CASES[name]
    whole = feedback_request(device, array={"yaw_deg": [10, -35, 60]} | array, **changes)
    drivetrains = {key: value for key, value in vars(whole).items() if key.startswith("pto_")}
    one = whole.replace(
        hydro=synthetic_array(DEVICES[device][0], positions_m=[[0, 0]]),
        **{key: value[:1] for key, value in drivetrains.items() if value is not None},
    )
    layout = {"positions_m": whole.hydro.positions_m, "yaw_deg": whole.hydro.yaw_deg}
    return whole, FarmRequest(device=one, tolerance=tolerance, **layout, **drivetrains)


def cut(hydro, count):
    rows = np.array_split(np.arange(len(hydro.frequency_hz)), count)
    return [hydro.at_frequencies(some) for some in rows]


def swept(request, bands, over=map):
    """The last plan, the request that gave it, and the bands' results in each sweep."""
    sweeps = []
    while sweep := (plan := plan_sweep(request)).sweep:
        calls = [BandRequest(farm=request.farm, sweep=sweep, hydro=band) for band in bands]
        sweeps.append(list(over(solve_band, calls)))
        request = request.replace(sweep=sweep, sums=sum(part.sums for part in sweeps[-1]))
    return plan, request, sweeps


def figures(result):
    blocks = (result, result.flows, result.feedback)
    fields = {key: value for block in blocks if block for key, value in vars(block).items()}
    return {key: value for key, value in fields.items() if isinstance(value, np.ndarray)}


def joined(field, parts, bands, like):
    """The bands' sensitivities as those of the whole array."""
    return np.concatenate(
        [
            getattr(part.coefficients, field)
            if part.coefficients
            else 0 * like[: len(band.frequency_hz)]
            for part, band in zip(parts, bands, strict=True)
        ]
    )


@pytest.mark.parametrize("name", CASES)
def test_a_tight_tolerance_gives_the_result_and_the_gradient_of_the_whole_array(name):
    whole, farm = case(name, 1e-9)
    bands, exact = cut(whole.hydro, 3), control.solve(whole)
    plan, request, _ = swept(SweepRequest(farm=farm), bands)
    assert plan.result.status == exact.status
    assert figures(plan.result).keys() == figures(exact).keys()
    for field, expected in figures(exact).items():
        assert figures(plan.result)[field] == pytest.approx(expected, rel=2e-5, abs=1e-7), field

    expected = control.differentiate(ControlGradientRequest(control=whole, weights=WEIGHTS))
    plan, _, sweeps = swept(request.replace(weights=WEIGHTS), bands)
    found = vars(plan.gradient) | vars(plan.gradient.layout)
    wanted = vars(expected) | vars(expected.layout)
    for field, like in vars(expected.coefficients).items():
        found[field] = joined(field, sweeps[-1], bands, like) if sweeps else 0 * like
        wanted[field] = like
    for field in found.keys() - {"layout"}:
        allowed = 1e-5 * np.abs(wanted[field]).max() + 1e-9
        assert np.abs(found[field] - wanted[field]).max() <= allowed, field
    assert not any(part.coefficients for parts in sweeps[:-1] for part in parts)


@settings(max_examples=15)
@given(
    st.sampled_from(["tuned", "direct flaps", "two bodies", "measured", "one parked"]),
    st.sampled_from([1e-4, 1e-3, 3e-3, 1e-2]),
    st.floats(0.7, 4),
)
def test_the_power_is_within_the_tolerance(name, tolerance, spacing):
    whole, farm = case(
        name, tolerance, positions_m=spacing * np.array([[0, 0], [32, 9], [-11, 41]])
    )
    plan, _, _ = swept(SweepRequest(farm=farm), cut(whole.hydro, 2))
    assert error(plan.result.power_w.sum(), control.solve(whole).power_w.sum()) <= tolerance


def test_with_no_drag_one_sweep_gives_the_value_and_one_the_gradient():
    whole, farm = case("no drag", 1e-9)
    plan, _, sweeps = swept(SweepRequest(farm=farm, weights=WEIGHTS), cut(whole.hydro, 2))
    assert plan.gradient
    assert len(sweeps) == 2


def test_the_result_depends_on_neither_threads_nor_the_cut_into_bands():
    whole, farm = case("two bodies", 1e-3)
    request, bands = SweepRequest(farm=farm), cut(whole.hydro, len(FREQUENCY_HZ))
    result = swept(request, bands)[0].result
    with ThreadPoolExecutor(3) as threads:
        assert swept(request, bands, threads.map)[0].result == result
    in_one = swept(request, [whole.hydro])[0].result
    assert in_one.device_power_w == pytest.approx(result.device_power_w, rel=1e-5)


def test_a_farm_whose_band_cannot_fit_is_refused_before_its_array_is_solved(monkeypatch):
    one = case("two bodies", 1e-3)[1].device
    farm = FarmRequest(device=one, positions_m=100 * np.column_stack(np.divmod(range(2000), 50)))
    monkeypatch.setattr(machine, "usable_memory_bytes", lambda: 2**30)
    with pytest.raises(InputError, match=r"farm.*GiB"):
        plan_sweep(SweepRequest(farm=farm))


def test_parts_that_do_not_belong_together_are_refused():
    whole, farm = case("tuned", 1e-3)
    sweep, hydro = plan_sweep(SweepRequest(farm=farm)).sweep, whole.hydro
    call = BandRequest(farm=farm, sweep=sweep, hydro=hydro)
    for field in ("positions_m", "yaw_deg", "frequency_hz", "depth_m", "density_kg_m3"):
        other = 50 if field == "depth_m" else 1.01 * getattr(hydro, field)
        with pytest.raises(InputError, match=f"hydro.{field}"):
            call.replace(hydro=hydro.replace(**{field: other}))
    for field in ("variance_m2", "damping", "drag_damping"):
        with pytest.raises(InputError, match=f"sweep.{field}.*does not fit"):
            solve_band(call.replace(sweep=sweep.replace(**{field: getattr(sweep, field)[1:]})))
    sums = solve_band(call).sums
    for wrong, words in ((sums[1:], "should hold"), (-sums, "not negative"), (None, "together")):
        with pytest.raises(InputError, match=f"sums.*{words}"):
            plan_sweep(SweepRequest(farm=farm, sweep=sweep, sums=wrong))
    with pytest.raises(InputError, match=r"device.hydro.*one device"):
        farm.replace(device=whole)
    with pytest.raises(InputError, match=r"device.controller.*feedback"):
        farm.replace(device=farm.device.replace(controller="optimal"))
