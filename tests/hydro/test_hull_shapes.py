import numpy as np
import pytest

from support.cases import RHO, G, error, hydro_request
from support.eigenfunctions import haskind_factor
from wecfarm import InputError

BULB = [[0, -2], [1, -2], [1, -1], [0.4, -0.6], [0.4, 0.5]]


def one_hull(hydro, **changes):
    return hydro.solve(hydro_request(positions_m=[[0, 0]], mesh=None, **changes))


def test_hulme_s_heaving_hemisphere(embedded):
    """Hulme (1982), J. Fluid Mech. 121."""
    omega = np.sqrt(G * np.array([0.1, 0.3, 0.5, 1.0, 1.4, 2.0]) / 3)
    result = one_hull(
        embedded.hydro, shape="sphere", radius_m=3, draft_m=3, frequency_hz=omega / 2 / np.pi
    )
    mass = RHO * 2 / 3 * np.pi * 27
    assert result.mass_kg == pytest.approx(mass, rel=1e-5)
    added, damping = (
        result.added_mass_kg.ravel() / mass,
        result.damping_n_s_m.ravel() / mass / omega,
    )
    assert added == pytest.approx([0.8627, 0.7157, 0.5861, 0.4284, 0.3924, 0.3884], rel=3e-3)
    assert damping == pytest.approx([0.1816, 0.3254, 0.3391, 0.2484, 0.1756, 0.1031], rel=3e-3)


def test_the_hemisphere_s_irregular_frequency_is_removed(embedded):
    ka = np.linspace(2.4, 2.7, 7)  # the first is at 2.56
    frequency = np.sqrt(G * ka) / 2 / np.pi
    result = one_hull(embedded.hydro, shape="sphere", radius_m=1, draft_m=1, frequency_hz=frequency)
    assert np.abs(np.diff(np.log(result.damping_n_s_m.ravel()), 2)).max() < 2e-3


def test_the_paper_s_mesh_flags_irregular_frequencies(embedded):
    result = embedded.hydro.solve(hydro_request(mesh="paper", frequency_hz=[0.6]))
    assert any("irregular" in warning for warning in result.warnings)


@pytest.mark.parametrize("hull", [{"shape": "cone"}, {"profile": BULB}], ids=["cone", "bulb"])
def test_haskind_relation_and_hydrostatics(embedded, hull):
    result = one_hull(embedded.hydro, draft_m=3, frequency_hz=[0.002, 0.3], **hull)
    force = np.abs(result.excitation_n_m.ravel())
    assert result.damping_n_s_m[1].item() == pytest.approx(
        haskind_factor(0.3, 1e5) * force[1] ** 2, rel=0.01
    )
    assert force[0] == pytest.approx(result.stiffness_n_m[0], rel=1e-3)
    assert result.froude_krylov_n_m[0] == pytest.approx(result.stiffness_n_m, rel=1e-3)


def test_a_cone_displaces_a_third_of_its_cylinder(embedded):
    assert one_hull(embedded.hydro, shape="cone").mass_kg == pytest.approx(RHO * np.pi * 4 / 3)


@pytest.mark.parametrize("profile", [[[7, -3], [7, 0]], [[0, 2], [5, 2], [5, -9], [0, -9]]])
def test_a_profile_is_scaled_closed_and_cut_at_the_waterline(embedded, profile):
    assert (
        error(
            one_hull(embedded.hydro, profile=profile).excitation_n_m,
            one_hull(embedded.hydro).excitation_n_m,
        )
        < 1e-9
    )


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ([[0, 0], [1, 1]], "negative z"),
        ([[0, -2], [1, -1]], "through the waterline"),
        ([[-1, -1], [1, 0]], "no radius is negative"),
        ([[0, -1], [1, -0.5], [0, 0]], "touch the axis"),
        ([[0, -3], [2, -1], [2, -2], [0.5, -1], [1, 0]], "cross itself"),
    ],
)
def test_a_profile_that_is_no_hull_is_refused(profile, message):
    with pytest.raises(InputError, match=f"profile: .*{message}"):
        hydro_request(profile=profile)
