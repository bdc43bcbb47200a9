import numpy as np
import pytest

from support.optimal import LIMITS, LOSSY, SPREAD, optimal_request
from support.synthetic import SEAS
from wecfarm_common.contracts.control import ControlGradientRequest
from wecfarm_control.local import LocalControl

control = LocalControl()

WEIGHTS = {
    "alike": np.array([[0.9], [0.5], [0.2]]) * np.ones(3),
    "unequal": np.array([[0.9, 0.9, 0.9], [0.5, 0, 0.5], [0.1, 0.3, 0]]),
}
NO_DRAG, FREE = {"drag": False}, {"stroke_limits": False}
CLOSE = {"array": {"positions_m": [[0, 0], [4, 1], [9, 2]], "frequency_hz": [0.06, 0.09, 0.12]}}
CASES = {
    "no drag": ("buoy", NO_DRAG),
    "spread": ("flap", NO_DRAG | SPREAD),
    "drag": ("two bodies", FREE),
    "direct flaps": ("flap", SPREAD | LOSSY),
    "nearly singular": ("buoy", NO_DRAG | CLOSE | {"pto": {"kind": "direct"}}),
    "at the limits": ("buoy", NO_DRAG | LIMITS),
    "some parked": ("buoy", NO_DRAG | {"force_limit_n": 4e4, "relative_motion_limit_drafts": 0.1}),
    "everything": ("two bodies", SPREAD | LIMITS),
}


def case(name):
    device, changes = CASES[name]
    array = {"yaw_deg": [10, -35, 60], "frequency_hz": 0.03 * np.arange(2.2, 8)}
    return optimal_request(device, substeps=2, **{"array": array} | changes)


def variables(request, gradient):
    """Each one's name, derivative and usual size."""
    coefficients, layout, hydro = gradient.coefficients, gradient.layout, request.hydro
    yield "added_mass_kg", coefficients.added_mass, np.abs(hydro.added_mass_kg).mean() / 100
    yield "damping_n_s_m", coefficients.damping, np.abs(hydro.damping_n_s_m).mean() / 100
    yield "excitation_n_m", coefficients.excitation, np.abs(hydro.excitation_n_m).mean()
    yield "positions_m", layout.positions_m, 10
    yield "yaw_deg", layout.yaw_deg, 50
    if request.pto.kind == "generator":
        yield "pto_inertia_kg_m2", gradient.pto_inertia_kg_m2, 1e3
        yield "pto_stiffness_nm_per_rad", gradient.pto_stiffness_nm_per_rad, 1e3


def powers(request, name, change):
    if name.startswith("pto"):
        moved = request.replace(**{name: getattr(request, name) + change})
    else:
        hydro = request.hydro
        usual = np.zeros(3) if getattr(hydro, name) is None else getattr(hydro, name)
        moved = request.replace(hydro=hydro.replace(**{name: usual + change}))
    return control.solve(moved).device_power_w


@pytest.mark.parametrize("name", CASES)
def test_the_gradient_meets_central_differences(name):
    request, random = case(name), np.random.default_rng(1)
    limited = "constrained" in control.solve(request).status
    found = [
        variables(
            request, control.differentiate(ControlGradientRequest(control=request, weights=w))
        )
        for w in WEIGHTS.values()
    ]
    for for_each_weighting in zip(*found, strict=True):
        field, first, size = for_each_weighting[0]
        step = 1e-4 * size * random.uniform(0.5, 1, first.shape)
        if np.iscomplexobj(first):
            step = step * np.exp(2j * np.pi * random.uniform(size=step.shape))
        ahead, behind = (powers(request, field, sign * step) for sign in (1, -1))
        for (_, derivative, _), (kind, weights) in zip(
            for_each_weighting, WEIGHTS.items(), strict=True
        ):
            assert (weights * (ahead - behind)).sum() / 2 == pytest.approx(
                (np.conj(derivative) * step).real.sum(),
                rel=1e-3 if limited else 1e-5,
                abs=1e-12 * np.abs(ahead).sum(),
            ), (field, kind)


def test_a_parked_sea_state_adds_nothing():
    request = case("some parked")
    parked = np.array(control.solve(request).status) == "infeasible"
    assert 0 < parked.sum() < len(SEAS)
    weights = WEIGHTS["unequal"] * parked[:, None]
    gradient = control.differentiate(ControlGradientRequest(control=request, weights=weights))
    assert not gradient.coefficients.excitation.any()
    assert not gradient.layout.positions_m.any()
