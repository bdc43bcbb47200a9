import numpy as np
import pytest

from support.synthetic import BUOY_MECHANICS, feedback_request
from wecfarm_common.contracts.control import ControlGradientRequest
from wecfarm_common.errors import InputError
from wecfarm_control.feedback.tuning.gains import DERIVATIVES, TUNED
from wecfarm_control.local import LocalControl

control = LocalControl()

WEIGHTS = np.random.default_rng(0).uniform(0.2, 1, (3, 3))
SPREAD = {"spectrum": {"spreading_s": 6}}
LIMITS = {"force_limit_n": 3e5, "relative_motion_limit_drafts": 0.4}
CLIPPED = {"force_limit_n": 2e5, "saturation": True}
CASES = {
    "tuned": ("buoy", SPREAD),
    "no drag": ("buoy", {"mechanics": BUOY_MECHANICS | {"drag": []}, "controller": "damping"}),
    "at the limits": ("buoy", LIMITS),
    "some parked": ("buoy", {"force_limit_n": 1e5, "relative_motion_limit_drafts": 0.12}),
    "given": ("flap", {"controller": {"kind": "spring_damper", "damping": 3e6, "stiffness": -1e6}}),
    "damping given": ("buoy", {"controller": {"kind": "spring_damper", "damping": 1e5}}),
    "stiffness given": ("buoy", {"controller": {"kind": "spring_damper", "stiffness": -1e5}}),
    "direct flaps": ("flap", SPREAD | {"pto": {"kind": "direct", "efficiency": 0.8}}),
    "two bodies": ("two bodies", SPREAD | LIMITS),
    "clipped": ("buoy", CLIPPED | {"relative_motion_limit_drafts": 0.4}),
    "clipped flaps": ("flap", CLIPPED | SPREAD | {"pto": {"kind": "direct", "efficiency": 0.8}}),
    "clipped and given": (
        "two bodies",
        CLIPPED | {"controller": {"kind": "spring_damper", "damping": 6e5, "stiffness": -2e4}},
    ),
}


def case(name):
    device, changes = CASES[name]
    return feedback_request(device, array={"yaw_deg": [10, -35, 60]}, **changes)


def variables(request, gradient):
    """Each one's block, name, derivative and usual size."""
    coefficients, layout = gradient.coefficients, gradient.layout
    hydro = request.hydro
    yield "hydro", "added_mass_kg", coefficients.added_mass, np.abs(hydro.added_mass_kg).mean()
    yield "hydro", "damping_n_s_m", coefficients.damping, np.abs(hydro.damping_n_s_m).mean()
    yield "hydro", "excitation_n_m", coefficients.excitation, np.abs(hydro.excitation_n_m).mean()
    yield "hydro", "positions_m", layout.positions_m, 10
    yield "hydro", "yaw_deg", layout.yaw_deg, 50
    if request.pto.kind == "generator":
        yield None, "pto_inertia_kg_m2", gradient.pto_inertia_kg_m2, 1e3
        yield None, "pto_stiffness_nm_per_rad", gradient.pto_stiffness_nm_per_rad, 1e3
    for gain in ("damping", "stiffness"):
        if given := getattr(request.controller, gain):
            yield "controller", gain, getattr(gradient, f"controller_{gain}"), abs(given)


def objective(request, block, name, change):
    owner = getattr(request, block) if block else request
    moved = owner.replace(**{name: getattr(owner, name) + change})
    result = control.solve(request.replace(**{block: moved}) if block else moved)
    return (WEIGHTS * result.device_power_w).sum()


@pytest.mark.parametrize("name", CASES)
def test_the_gradient_meets_central_differences(name):
    request, random = case(name), np.random.default_rng(1)
    gradient = control.differentiate(ControlGradientRequest(control=request, weights=WEIGHTS))
    rel = 1e-3 if request.saturation else 1e-5  # a clipped cycle has small kinks
    for block, field, derivative, size in variables(request, gradient):
        step = 1e-4 * size * random.uniform(0.5, 1, np.shape(derivative))
        if np.iscomplexobj(derivative):
            step = step * np.exp(2j * np.pi * random.uniform(size=step.shape))
        ahead, behind = (objective(request, block, field, sign * step) for sign in (1, -1))
        expected = (np.conj(derivative) * step).real.sum()
        assert (ahead - behind) / 2 == pytest.approx(expected, rel=rel, abs=1e-12 * abs(ahead)), (
            field
        )


def test_the_gradient_does_not_depend_on_the_caches_or_on_being_served(remote):
    request = ControlGradientRequest(control=case("two bodies"), weights=WEIGHTS)
    control.solve(request.control)
    warm = control.differentiate(request)
    for cache in (DERIVATIVES, TUNED):
        cache.clear()
    assert control.differentiate(request) == warm
    assert remote.control.differentiate(request) == warm


def test_the_drag_of_a_result_serves_its_gradient_on_any_replica_and_no_other_drag_does(remote):
    request = ControlGradientRequest(control=case("two bodies"), weights=WEIGHTS)
    drag = remote.control.solve(request.control).feedback.drag_damping
    helped = request.replace(drag_damping=drag)
    assert remote.control.differentiate(helped) == control.differentiate(request)
    for wrong, words in ((1.02 * drag, "does not come from"), (drag[1:], "shape"), (-drag, "neg")):
        with pytest.raises(InputError, match=f"drag_damping.*{words}"):
            remote.control.differentiate(request.replace(drag_damping=wrong))


def test_a_device_with_no_drivetrain_has_a_gradient_of_zero():
    request = feedback_request(mechanics=BUOY_MECHANICS | {"strokes": []})
    gradient = control.differentiate(ControlGradientRequest(control=request, weights=WEIGHTS))
    assert not gradient.coefficients.excitation.any()
    assert not gradient.layout.positions_m.any()
