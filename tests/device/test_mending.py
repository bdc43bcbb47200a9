"""Meshes as people have them: what is mended, and what is refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.devices import box, cylinder_mesh, floating, meshed, revolved
from support.mesh_files import triangles
from wecfarm_common.errors import InputError
from wecfarm_common.geometry import facets
from wecfarm_common.geometry.statics import extent
from wecfarm_common.geometry.wetted import wetted_surface

LOW, HIGH = [-2, -1.5, -1], [2, 1.5, 0]
CLOSED = box(LOW, HIGH, (4, 4, 4))
OPEN = CLOSED[CLOSED[..., 2].any(axis=1)]
TALL = box(LOW, [2, 1.5, 0.7], (4, 4, 3))
MIDDLES = OPEN.mean(axis=1)
VOLUME_M3, WETTED_M2 = 12, 26


def surface_of(corners, depth_m=None, **keys):
    return wetted_surface(floating(meshed(corners, **keys)), depth_m)


def assert_is_the_barge(corners, **keys):
    surface = surface_of(corners, **keys)
    assert extent(floating(meshed(corners, **keys))).volume_m3 == pytest.approx(VOLUME_M3, 1e-3)
    assert facets.areas(surface.corners_m).sum() == pytest.approx(WETTED_M2, 1e-3)
    outwards = facets.centres(surface.corners_m) - [0, 0, -0.5]
    assert (np.vecdot(facets.normals(surface.corners_m), outwards) > 0).all()
    return surface


def joined(*parts):
    return np.concatenate(parts)


def with_finer_bottom():
    """Its bottom meets the walls at points that are not their corners, and is inside out."""
    fine = box(LOW, HIGH, (7, 5, 1))
    return joined(OPEN[MIDDLES[:, 2] > -1], fine[(fine[..., 2] == -1).all(axis=1), ::-1])


MENDED = {
    "removed a lid of 16 panels": CLOSED,
    "cut off the dry part": TALL,
    "cut off the dry": triangles(TALL)[:, [0, 1, 2, 2]],
    "plane y = 0": OPEN[MIDDLES[:, 1] < 0],
    "plane x = 0": OPEN[(MIDDLES[:, :2] > 0).all(axis=1)],
    "turned 80 panels": OPEN[:, ::-1],
    "turned 3 panels": joined(OPEN[:3, ::-1], OPEN[3:]),
    "turned 35 panels": with_finer_bottom(),
    "2 panels with next to no area": joined(OPEN, OPEN[:1, [0, 0, 0, 0]], OPEN[:1, [0, 1, 1, 0]]),
    "5 repeated panels": joined(OPEN, OPEN[:5, [1, 2, 3, 0]]),
    "80 repeated panels": joined(OPEN, OPEN[:, ::-1]),
    "corners of 80 panels in order": OPEN[:, [0, 1, 3, 2]],
    "filled 1 hole": np.delete(OPEN, 5, axis=0),
    "filled 1 hole the": np.delete(OPEN, MIDDLES[:, 2].argmax(), axis=0),
    "walls inside the body": joined(box(LOW, [0, 1.5, 0]), box([0, -1.5, -1], HIGH)),
    "shared wall": joined(box(LOW, [0, 1.5, 0], (2, 3, 3)), box([0, -1.5, -1], HIGH, (2, 2, 2))),
    "no water reaches": joined(OPEN, box([-1.9, -1.4, -0.9], [1.9, 1.4, 0])[:, ::-1]),
    "16 panels inside the body": joined(OPEN, CLOSED[~CLOSED[..., 2].any(axis=1)] * 0.9 - 0.01),
}


@pytest.mark.parametrize("note", MENDED)
def test_what_is_unambiguous_is_mended_and_said(note):
    assert note in " ".join(assert_is_the_barge(MENDED[note]).notes)


def test_a_sound_mesh_is_left_alone():
    surface = assert_is_the_barge(OPEN)
    assert surface.notes == ()
    assert np.array_equal(surface.corners_m, OPEN)


def test_a_mesh_is_scaled_and_then_moved_before_it_is_cut():
    assert_is_the_barge((TALL + np.array([1, 0, 5])) * 1000, scale=0.001, offset_m=[-1, 0, -5])


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_order_direction_and_rounding_do_not_matter(seed):
    random = np.random.default_rng(seed)
    panels = [np.roll(p[:: random.choice([-1, 1])], random.integers(4), axis=0) for p in TALL]
    corners = random.permutation(panels + panels[: random.integers(10)])
    assert_is_the_barge(corners + random.uniform(-5e-6, 5e-6, corners.shape))


@settings(max_examples=40)
@given(lost=st.sets(st.integers(0, len(OPEN) - 1), min_size=1, max_size=12))
def test_lost_panels_are_restored_or_named(lost):
    try:
        assert_is_the_barge(np.delete(OPEN, list(lost), axis=0))
    except InputError as error:
        assert "hole" in error.problem  # noqa: PT017


FIN = np.array([[[2, 0, -1], [3, 0, -1], [3, 0, -0.75], [2, 0, -0.75]]])
REFUSED = {
    "has a hole.* near \\(2, 0, ": OPEN[np.abs(MIDDLES - [2, 0, -0.5]).max(axis=1) > 0.4],
    "not in the water: z runs from 1 to 2": CLOSED + np.array([0, 0, 2]),
    "open at its top.*z = -2 in the file": OPEN - [0, 0, 2],
    "open at its base": OPEN[MIDDLES[:, 2] > -1],
    "three panels on one edge": joined(OPEN, FIN),
    "plate.* thickness": joined(OPEN, FIN + np.array([1, 0, 0])),
    "parts that overlap": joined(OPEN, OPEN + np.array([1.1, 0.3, 0])),
    "separate pieces": OPEN * 0.5 + MIDDLES[:, None] * 2,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_any_other_fault_is_named(cause):
    with pytest.raises(InputError, match=f"^device.bodies.hull.*{cause}"):
        surface_of(REFUSED[cause])


def test_curved_patches_with_different_panels_make_one_body():
    bottom = revolved([[0, -1], [2, -1]], sectors=20)
    wall = revolved([[2, -1], [2, 0]], sectors=32)
    device = floating(meshed(joined(bottom, wall[:, ::-1])))
    assert extent(device).volume_m3 == pytest.approx(4 * np.pi, 2e-3)


def test_a_waterline_that_is_a_hair_off_is_taken_as_meant():
    for height_m in (-2e-4, 2e-4):
        surface = surface_of(cylinder_mesh() + np.array([0, 0, height_m]))
        assert len(surface.corners_m) == len(cylinder_mesh())
        assert surface.corners_m[..., 2].max() == 0
