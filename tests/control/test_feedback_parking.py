"""A device that cannot hold its limits is parked alone."""

import numpy as np
import pytest

from support.synthetic import BUOY_MECHANICS, feedback_request
from wecfarm_common.contracts.control import ControlGradientRequest
from wecfarm_control.local import LocalControl
from wecfarm_control.spectra import Seas

control = LocalControl()

# The third drivetrain is too heavy for the force limit. A negative spring also makes it unstable.
SPRINGS = [3e4, -3e4]
LIMITS = {"force_limit_n": 3e5, "relative_motion_limit_drafts": 0.3}


def farm(spring, **changes):
    drivetrains = {"pto_inertia_kg_m2": [40, 10, 9000], "pto_stiffness_nm_per_rad": [0, 0, spring]}
    controller = "damping" if spring > 0 else "spring_damper"
    return feedback_request(controller=controller, **drivetrains | LIMITS | changes)


def test_the_others_generate_in_the_waves_that_the_parked_device_scatters():
    request = farm(SPRINGS[0], mechanics=BUOY_MECHANICS | {"drag": []})
    result, hydro, pto, seas = control.solve(request), request.hydro, request.pto, Seas.of(request)
    [state, *_] = np.flatnonzero((result.feedback.parked == [0, 0, 1]).all(axis=1))
    assert result.status[state] != "infeasible"
    for figures in (result.device_power_w, result.max_force_n, result.flows.absorbed_w):
        assert (figures[state] > 0).tolist() == [True, True, False]

    omega, damping = 2 * np.pi * hydro.frequency_hz[:, None], result.feedback.damping[state, :, 0]
    mass = hydro.mass_kg + pto.gearing * request.pto_inertia_kg_m2
    spring = hydro.stiffness_n_m + pto.gearing * request.pto_stiffness_nm_per_rad
    own = damping + pto.gearing * pto.friction_nm_s_per_rad - 1j * (omega * mass - spring / omega)
    radiation = hydro.damping_n_s_m - 1j * omega[..., None] * hydro.added_mass_kg
    force = hydro.excitation_n_m[:, seas.heading_rows()[state], :, None]
    velocity = np.linalg.solve(radiation + own[:, None] * np.eye(3), force)[..., 0]
    expected = (damping + pto.gearing) * (seas.variance()[state] @ np.abs(velocity) ** 2)
    assert damping[2] == 0
    assert result.flows.mechanical_w[state, :2] == pytest.approx(expected[:2], rel=1e-4)


@pytest.mark.parametrize("spring", SPRINGS)
def test_the_gradient_passes_through_a_parked_device(spring):
    request = farm(spring)
    feedback = control.solve(request).feedback
    mixed = feedback.parked[:, 2] > feedback.parked[:, 0]
    assert mixed.any()
    static = request.hydro.stiffness_n_m[2] + request.pto.gearing * spring
    assert (static + feedback.stiffness[mixed, 2] > 0).all()

    weights = mixed[:, None] * np.ones(3)
    gradient = control.differentiate(ControlGradientRequest(control=request, weights=weights))
    for field in ("pto_inertia_kg_m2", "pto_stiffness_nm_per_rad"):
        moved = (getattr(request, field) + np.array([0, 0, step]) for step in (1, -1))
        ahead, behind = (control.solve(request.replace(**{field: to})).power_w for to in moved)
        expected = (ahead - behind)[mixed].sum() / 2
        assert getattr(gradient, field)[2] == pytest.approx(expected, rel=1e-3, abs=1e-7)
