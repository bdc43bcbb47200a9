"""Any device in the array solver, against Capytaine, analytic results and conservation laws."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.cases import COARSE, RHO, G, error
from support.devices import box, cylinder_mesh, flap, floating, meshed, two_bodies
from wecfarm import HydroRequest, InputError, WaveFieldRequest
from wecfarm_common.contracts.device import MOTIONS, Device
from wecfarm_common.contracts.waves import group_velocity, wavenumber
from wecfarm_common.geometry.scaling import scaled
from wecfarm_common.geometry.wetted import wetted_surface
from wecfarm_hydro.device.green import capytaine, green_function

COEFFICIENTS = ("added_mass_kg", "damping_n_s_m", "excitation_n_m")
BOTH = ["float", "spar"]
ROCKING = two_bodies(**{name: {"bodies": BOTH, "motion": name} for name in ("surge", "pitch")})
THREE = {"positions_m": [[0, 0], [11, 3], [2, 14]], "yaw_deg": [0, 35, -70]}
BARGE = box([-1, -2, -1.5], [1, 2, 0], (3, 5, 2))  # some of its panels straddle each mirror


def request(device, **changes):
    usual = {"positions_m": [[0, 0]], "frequency_hz": [0.2], "heading_deg": [0, 130]}
    return HydroRequest(device=device, **usual | changes)


def worst(found, exact):
    return max(error(getattr(found, name), getattr(exact, name)) for name in COEFFICIENTS)


def turned(corners, angle_deg):
    plan = corners[..., :2] @ [1, 1j] * np.exp(1j * np.radians(angle_deg))
    return np.stack([plan.real, plan.imag, corners[..., 2]], axis=-1)


@pytest.mark.parametrize(
    ("device", "water"),
    [
        (flap(), {}),
        (flap(), {"depth_m": 12}),
        (floating(meshed(BARGE), MOTIONS), {}),
        (ROCKING, {"mesh": COARSE}),
    ],
    ids=["flaps", "flaps over a seabed", "barges", "two bodies"],
)
def test_interaction_meets_dense_for_three_yawed_devices(embedded, device, water):
    array = request(device, **THREE, **water)
    fast, dense = (embedded.hydro.solve(array.replace(method=m)) for m in ("interaction", "dense"))
    assert 0 < worst(fast, dense) < 2e-3
    between = np.kron(~np.eye(3, dtype=bool), np.ones((len(device.modes),) * 2, bool))
    assert error(fast.added_mass_kg[0][between], dense.added_mass_kg[0][between]) < 3e-3
    heading = np.array([20.0, 200.0])
    assert error(fast.lone.excitation(heading), dense.lone.excitation(heading)) < 2e-3
    assert error(fast.lone.damping, dense.lone.damping) < 2e-3


def test_aca_takes_any_device(embedded):
    array = request(flap(), **THREE | {"positions_m": [[0, 0], [11, 3], [2, 40]]})
    assert (
        worst(
            embedded.hydro.solve(array.replace(method="aca", aca={"tolerance": 1e-3})),
            embedded.hydro.solve(array),
        )
        < 2e-3
    )


def test_a_cylinder_is_the_same_as_a_mesh_a_profile_and_a_plain_hull(embedded):
    waves = {"positions_m": [[0, 0], [12, 5]], "frequency_hz": [0.2], "heading_deg": [30]}
    plain = embedded.hydro.solve(HydroRequest(radius_m=2, draft_m=1, **waves))
    profile = floating({"profile_m": [[0, -1], [2, -1], [2, 0]]})
    mesh = floating(meshed(cylinder_mesh(sectors=40, steps=14)))
    assert worst(embedded.hydro.solve(request(profile, **waves)), plain) < 2e-3
    assert worst(embedded.hydro.solve(request(mesh, **waves)), plain) < 1e-2


@pytest.mark.parametrize(("ka", "exact"), [(0.5, 0.6439 + 0.0987j), (3.0, 0.1720 + 0.2237j)])
def test_a_hemisphere_in_surge_meets_hulme(embedded, ka, exact):
    angle = np.linspace(0, np.pi / 2, 61)
    sphere = floating({"profile_m": np.c_[np.sin(angle), -np.sin(angle[::-1])].tolist()}, ["surge"])
    omega = np.sqrt(G * ka)
    result = embedded.hydro.solve(request(sphere, frequency_hz=[omega / 2 / np.pi]))
    found = result.added_mass_kg + 1j * result.damping_n_s_m / omega
    assert found.item() / (RHO * 2 / 3 * np.pi) == pytest.approx(exact, rel=5e-3)


def test_a_thin_plate_has_the_added_mass_of_a_disc(embedded):
    """8/3 rho a^3 (Lamb). A stub on top makes the two sides differ, as a spar does."""
    outline = [[0, -10.005], [1, -10.005], [1, -10], [0.2, -10], [0.2, -9.995], [0, -9.995]]
    result = embedded.hydro.solve(request(floating({"profile_m": outline}), frequency_hz=[0.5]))
    assert result.added_mass_kg.item() == pytest.approx(8 / 3 * RHO, rel=0.02)


@pytest.mark.parametrize(
    ("device", "depth"),
    [
        (floating({"profile_m": [[2, 0], [2, -1], [3, -1], [3, 0]]}, ["heave", "pitch"]), None),
        (floating({"profile_m": [[0, -4], [2, -4], [2, -2], [0, -2]]}, ["heave", "surge"]), 5.0),
    ],
    ids=["moonpool", "submerged"],
)
def test_damping_is_the_excitation_averaged_over_headings(embedded, device, depth):
    """Haskind's relation for an array."""
    array = request(device, **THREE, heading_deg=np.arange(0, 360, 10), depth_m=depth)
    result, frequency = embedded.hydro.solve(array), array.frequency_hz
    force = result.excitation_n_m[0]
    factor = wavenumber(frequency, depth) / (4 * RHO * G * group_velocity(frequency, depth))
    assert error(factor * (force.T @ force.conj()) / len(force), result.damping_n_s_m[0]) < 1e-2


@given(st.floats(-180, 180), st.floats(-180, 180))
def test_turning_a_whole_farm_changes_nothing(embedded, yaw_deg, turn_deg):
    positions, yaw = np.array(THREE["positions_m"]), np.array([yaw_deg, 10, 50])
    plan = positions @ [1, 1j] * np.exp(1j * np.radians(turn_deg))
    before = request(flap(), positions_m=positions, yaw_deg=yaw)
    after = before.replace(
        positions_m=np.c_[plan.real, plan.imag],
        yaw_deg=yaw + turn_deg,
        heading_deg=before.heading_deg + turn_deg,
    )
    assert worst(embedded.hydro.solve(after), embedded.hydro.solve(before)) < 1e-9


def test_a_yaw_is_the_same_as_a_turned_mesh(embedded):
    yawed = request(floating(meshed(BARGE)), **THREE | {"yaw_deg": [25, 25, 25]})
    fixed = request(floating(meshed(turned(BARGE, 25))), **THREE | {"yaw_deg": None})
    assert worst(embedded.hydro.solve(yawed), embedded.hydro.solve(fixed)) < 2e-4


def test_a_mesh_off_its_axis_is_the_same_as_one_on_it(embedded):
    """Off the axis it has no symmetry to use, and needs other waves and orders."""
    sunk, waves = BARGE - [0, 0, 1], {"frequency_hz": [0.25], "depth_m": 6}
    centred = request(floating(meshed(sunk), MOTIONS[:3]), positions_m=[[0, 0], [12, 3]], **waves)
    shifted = centred.replace(
        device=floating(meshed(sunk + np.array([0.5, 0.25, 0])), MOTIONS[:3]),
        positions_m=centred.positions_m - [0.5, 0.25],
    )
    assert worst(embedded.hydro.solve(shifted), embedded.hydro.solve(centred)) < 1e-3


def test_warped_panels_do_no_harm(embedded):
    noise = (
        2e-3 * np.sin(BARGE @ np.array([[7.0, 3, 5], [2, 9, 4], [5, 1, 8]])) * (BARGE[..., 2:] < 0)
    )
    flat, warped = (
        embedded.hydro.solve(request(floating(meshed(corners - [0, 0, 1]), ["surge", "heave"])))
        for corners in (BARGE, BARGE + noise)
    )
    assert 0 < worst(warped, flat) < 5e-3


def test_a_flap_on_the_seabed_meets_capytaine(embedded):
    bodies = {
        "flap": meshed(box([-0.5, -3, -4], [0.5, 3, 0], (2, 8, 6))),
        "base": meshed(box([-0.5, -3, -5], [0.5, 3, -4], (2, 8, 2))),
    }
    hinge = {"bodies": ["flap"], "motion": "pitch", "about_m": [0, 0, -4]}
    alone = request(Device(bodies=bodies, modes={"pitch": hinge}), depth_m=5)
    assert (
        worst(embedded.hydro.solve(alone), embedded.hydro.solve(alone.replace(method="dense")))
        < 2e-3
    )


def test_the_wave_field_of_a_yawed_flap_meets_capytaine_s_elevation(embedded):
    device, pitch = floating(meshed(BARGE - [0, 0, 1]), ["pitch"], [0, 0, -2]), 0.2 - 0.1j
    array = request(device, positions_m=[[1, 2]], yaw_deg=[40], heading_deg=[30])
    x, y = np.array([-25, -9, 10, 15]), np.linspace(-12, 14, 4)
    field = embedded.hydro.wave_field(
        WaveFieldRequest(array=array, x_m=x, y_m=y, heave_m=[[[pitch]]])
    )

    corners = turned(wetted_surface(device, None).corners_m, 40) + np.array([1, 2, 0])
    mesh = capytaine.Mesh(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 4))
    axis = np.array([-np.sin(np.radians(40)), np.cos(np.radians(40)), 0])
    motion = np.cross(axis, mesh.faces_centers - [1, 2, -2])
    water = {"body": capytaine.FloatingBody(mesh, {"pitch": motion}), "omega": 0.4 * np.pi}
    grid = np.stack(np.meshgrid(x, y, 0), axis=-1).reshape(-1, 3)
    solver = capytaine.BEMSolver(green_function=green_function(), method="direct")

    def elevation(problem):
        """By Green's identity, since Capytaine gives none for its direct method."""
        single, double = green_function().evaluate(grid, mesh, 0, np.inf, problem.wavenumber, False)
        potential = single @ problem.boundary_condition - double @ solver.solve(problem).potential
        return 1j * problem.omega / G * potential

    held = capytaine.DiffractionProblem(wave_direction=np.radians(30), **water)
    assert error(field.diffracted_m.ravel(), elevation(held)) < 3e-3
    moving = capytaine.RadiationProblem(**water)
    assert error(field.radiated_m.ravel(), pitch * elevation(moving)) < 3e-3


def test_a_scaled_device_follows_froude_s_law(embedded):
    small = request(ROCKING, **THREE, mesh=COARSE)
    large = small.replace(
        device=scaled(ROCKING, 4),
        positions_m=4 * small.positions_m,
        frequency_hz=small.frequency_hz / 2,
        density_kg_m3=1000,
    )
    before, after = embedded.hydro.solve(small), embedded.hydro.solve(large)
    lever = np.tile([1, 1, 1, 4], 3)
    assert error(after.excitation_n_m, 1000 / RHO * 16 * lever * before.excitation_n_m) < 1e-9
    grown = 1000 / RHO * 64 * np.outer(lever, lever)
    assert error(after.added_mass_kg, grown * before.added_mass_kg) < 1e-9


def test_a_mode_that_makes_no_waves_has_no_coefficients(embedded):
    spinning = floating({"profile_m": [[0, -1], [2, -1], [2, 0]]}, ["yaw"])
    result = embedded.hydro.solve(request(spinning, **THREE, mesh=COARSE))
    assert not result.added_mass_kg.any()
    assert not result.excitation_n_m.any()


def test_waves_too_short_for_a_mesh_are_flagged_if_they_are_watched(embedded):
    short = request(flap(), frequency_hz=[0.2, 0.6])
    assert "shortest waves" in " ".join(embedded.hydro.solve(short).warnings)
    assert "shortest waves" not in " ".join(
        embedded.hydro.solve(short.replace(warn_up_to_hz=0.3)).warnings
    )


def test_the_paper_s_mesh_is_refused_for_a_device(embedded):
    with pytest.raises(InputError, match="plain cylinders"):
        embedded.hydro.solve(request(flap(), mesh="paper"))


def test_the_service_gives_the_same_result(embedded, remote):
    array = request(flap(), **THREE)
    assert remote.hydro.solve(array) == embedded.hydro.solve(array)
