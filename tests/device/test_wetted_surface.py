"""The surface that the water touches: profiles, shared walls, the seabed, lids and symmetry."""

import numpy as np
import pytest

from support.devices import (
    RM3_MODES,
    box,
    cylinder_mesh,
    flap,
    floating,
    meshed,
    needs_references,
    reference_bodies,
    revolved,
    rm3,
    two_bodies,
)
from wecfarm_common.contracts.device import Device
from wecfarm_common.errors import InputError
from wecfarm_common.geometry import facets
from wecfarm_common.geometry.statics import extent
from wecfarm_common.geometry.symmetry import symmetry
from wecfarm_common.geometry.wetted import shortest_wave_m, wetted_outlines, wetted_surface

RING = [[1, 0], [1, -1], [3, -1], [3, 0]]
SPAR = [[0, -4], [1, -4], [1, 0]]


def together(**bodies):
    return Device(
        bodies=bodies, modes={"surge": {"bodies": [next(iter(bodies))], "motion": "surge"}}
    )


def areas_by_body(surface):
    return np.bincount(surface.body, facets.areas(surface.corners_m))


@pytest.mark.parametrize(
    ("points", "volume_over_pi", "lids_m"),
    [
        ([[0, -1], [2, -1], [2, 0]], 4, [(0, 2)]),
        ([[2, -1], [2, 0]], 4, [(0, 2)]),
        ([[0, -1], [2, -1], [2, 3], [0, 3]], 4, [(0, 2)]),
        ([[0, -1], [2, -1], [2, 1], [1.9, 1], [1.9, -0.9], [0, -0.9]], 4, [(0, 2)]),  # hollow
        ([[0, -3], [6, 3]], 9, [(0, 3)]),
        (RING, 8, [(1, 3)]),
        ([[1, 2], [1, -1], [3, -1], [3, 2], [1, 2]], 8, [(1, 3)]),
        ([[3, -1], [3, 2], [1, 2], [1, -1], [3, -1]], 8, [(1, 3)]),
        ([[1, -2], [3, -2], [3, -1], [1, -1], [1, -2]], 8, []),
        ([[0, -3], [2, -3], [2, -1], [0, -1]], 8, []),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_profile_encloses_what_was_drawn(points, volume_over_pi, lids_m, direction):
    device = floating({"profile_m": points[::direction]})
    assert extent(device).volume_m3 == pytest.approx(np.pi * volume_over_pi, 1e-12)
    assert list(wetted_outlines(device, None).lids_m) == lids_m
    corners = wetted_surface(device, None, 12).corners_m
    by_gauss = facets.vector_areas(corners)[:, 2] @ facets.centres(corners)[:, 2]
    assert by_gauss == pytest.approx(np.pi * volume_over_pi)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([[0, -3], [2, -3], [2, -1]], "ends in the open"),
        ([[1, -1], [3, -1], [3, 0], [1, 0]], "for a ring, repeat its first point"),
        ([[0, -2], [3, -1], [3, -2], [1, 0]], "cross"),
        ([[0, -2], [0, 0]], "enclose an area"),
        ([[0, -2], [0, -1]], "enclose an area"),
        ([[0, 1], [2, 1], [2, 3]], "not in the water"),
        ([[-1, -1], [1, 0]], "no radius is negative"),
    ],
)
def test_an_unclear_profile_is_refused(points, cause):
    with pytest.raises(InputError, match=f"^device.bodies.hull.profile_m: .*{cause}"):
        extent(floating({"profile_m": points}))


def test_the_wall_between_a_float_and_its_spar_is_not_wetted():
    found = wetted_outlines(rm3(), None)
    assert [line.points_m.tolist() for line in found.outlines] == [
        [[3, -3], [5, -3], [10, -2], [10, 0]],
        [[0, -29], [15, -29], [15, -28.9], [3, -28.9], [3, -3]],
    ]
    assert found.lids_m == ((0, 10),)
    assert wetted_outlines(flap(), None) is None


@pytest.mark.parametrize(
    "spar",
    [
        meshed(revolved(SPAR, 24, steps=4)),
        meshed(revolved(SPAR, 24, steps=3)),
        meshed(revolved(SPAR, 17, steps=5)),
        {"profile_m": SPAR},
    ],
    ids=["matching", "other heights", "other sectors", "profile"],
)
def test_a_shared_wall_goes_however_it_is_panelled(spar):
    surface = wetted_surface(together(ring=meshed(revolved(RING, 24)), spar=spar), None)
    assert areas_by_body(surface) == pytest.approx([14 * np.pi, 7 * np.pi], 0.01)
    on_spar = surface.corners_m[surface.body == 1]
    assert on_spar[..., 2].max() == pytest.approx(-1)


def test_a_clearance_is_not_a_shared_wall():
    spar = meshed(revolved([[0, -4], [0.95, -4], [0.95, 0]], 24))
    surface = wetted_surface(together(ring=meshed(revolved(RING, 24)), spar=spar), None)
    assert surface.notes == ()


def test_a_column_covers_only_its_own_footprint_on_a_base():
    column = meshed(box([-0.3, -0.2, -4], [0.5, 0.3, 0]))
    base = meshed(box([-2, -2, -5], [2, 2, -4], (3, 3, 1)))
    surface = wetted_surface(together(column=column, base=base), 5.0)
    assert areas_by_body(surface) == pytest.approx([2.6 * 4, 16 + 16 - 0.4])
    assert facets.vector_areas(surface.corners_m)[:, 2].sum() == pytest.approx(16 - 0.4)


@pytest.mark.parametrize("as_body", [lambda p: {"profile_m": p}, lambda p: meshed(revolved(p))])
@pytest.mark.parametrize("other", [[[0, -4], [1.5, -4], [1.5, 0]], RING])
def test_bodies_that_overlap_are_refused(as_body, other):
    with pytest.raises(InputError, match="overlaps"):
        wetted_surface(together(ring=as_body(RING), other=as_body(other)), None)


@pytest.mark.parametrize(
    "body", [{"profile_m": SPAR}, meshed(revolved(SPAR)), meshed(revolved(SPAR[1:]))]
)
def test_a_base_on_the_seabed_is_not_wetted(body):
    pile = floating(body, ["pitch"])
    assert extent(pile).volume_m3 == pytest.approx(4 * np.pi)
    assert not facets.normals(wetted_surface(pile, 4.0).corners_m)[:, 2].any()
    with pytest.raises(InputError, match=r"below the seabed at 3.5 m"):
        wetted_surface(pile, 3.5)
    with pytest.raises(InputError, match="cannot move in the mode 'heave'"):
        wetted_surface(floating(body), 4.0)


def three_columns():
    turns = np.exp(2j * np.pi * np.arange(3) / 3)
    return together(
        **{
            f"column {index}": meshed(cylinder_mesh(1, 2, 12), offset_m=[at.real, at.imag, 0])
            for index, at in enumerate(4 * turns)
        }
    )


@pytest.mark.parametrize(
    ("device", "folds", "waterplane_m2"),
    [
        (floating(meshed(revolved(RING, 20))), 20, 8 * np.pi),
        (floating({"profile_m": RING}), 36, 8 * np.pi),
        (two_bodies(), 36, 9 * np.pi),
        (flap(), 2, 6),
        (floating(meshed(box([-1, -1, -1], [1, 1, 0], (5, 5, 3)))), 4, 4),
        (floating(meshed(box([0, -1, -1], [3, 1, 0], (5, 5, 3)))), 1, 6),
        (three_columns(), 3, 3 * np.pi),
    ],
)
def test_the_lid_fills_the_waterplane_and_keeps_the_symmetry(device, folds, waterplane_m2):
    surface = wetted_surface(device, None)
    covered_m2 = -facets.vector_areas(surface.lid_m)[:, 2].sum()
    assert 0.55 < covered_m2 / waterplane_m2 < 1 + 1e-9
    assert facets.contains(surface.corners_m, facets.centres(surface.lid_m) - [0, 0, 1e-3]).all()
    corners = np.concatenate([surface.corners_m, surface.lid_m])
    found, plan = symmetry(corners), facets.centres(corners)[:, :2] @ [1, 1j]
    assert found.folds == len(found.mirrors) == folds
    assert plan[found.turned] == pytest.approx(plan * np.exp(2j * np.pi / folds))
    for mirror in found.mirrors:
        assert plan[mirror.image] == pytest.approx(plan.conj() * np.exp(2j * mirror.angle_rad))


def test_one_moved_corner_breaks_the_symmetry():
    corners = box([-2, -1, -1], [2, 1, 0])
    corners[(corners == [2, 1, -1]).all(axis=2)] += [0.05, 0, 0]
    found = symmetry(corners)
    assert (found.folds, found.mirrors) == (1, ())


def test_the_shortest_wave_depends_on_the_panels_that_it_reaches():
    near, deep = box([0, 0, -1], [1, 1, 0]), box([0, 0, -31], [4, 4, -30], (1, 1, 1))
    assert shortest_wave_m(np.concatenate([near, deep])) == 3
    assert shortest_wave_m(np.concatenate([near, deep + np.array([0, 0, 27])])) == 24


@needs_references
def test_the_reference_machines_lose_only_what_is_dry():
    surface = wetted_surface(Device(bodies=reference_bodies("rm3"), modes=RM3_MODES), None)
    # WAMIT counts 1,728 and 4,104 panels. The wall has 72 sectors, in 6 rows and in 3.
    assert np.bincount(surface.body).tolist() == [1728 - 6 * 72, 4104 - 3 * 72]
    assert symmetry(surface.corners_m).folds == 72
    surface = wetted_surface(together(**reference_bodies("oswec")), 10.9)
    upwards = facets.vector_areas(surface.corners_m)[:, 2]
    assert np.bincount(surface.body, upwards) == pytest.approx([-1.8 * 18, 1.8 * 18.04], 1e-4)
    assert len(symmetry(surface.corners_m).mirrors) == 2
