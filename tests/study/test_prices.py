"""What the force, the stroke and the plating cost, against areas and sums worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.cases import ONE_SEA, real_study
from support.devices import flap, floating, meshed, revolved, two_bodies
from wecfarm import InputError, Study, dump_study, evaluate
from wecfarm._evaluation.economics import cost_terms
from wecfarm._study.drivetrains import force_limits, with_force_limit
from wecfarm_common.geometry.plating import plating_m2
from wecfarm_common.geometry.scaling import scaled

SLIDE, SPAR, HINGE = {"float_heave": 1, "spar_heave": -1}, {"spar_heave": 1}, {"pitch": 1}
PITCHING = two_bodies(pitch={"bodies": ["float", "spar"], "motion": "pitch"})


def driven(*drivetrains, scale=1, **blocks):
    farm = {"device": PITCHING.replace(drivetrains=drivetrains), "devices": 2, "scale": scale}
    return Study(farm=farm, site=ONE_SEA, **blocks)


def priced(**prices):
    return prices | {"fixed_charge_rate": 0.1}


def items(study):
    return {term.name: (term.value, term.unit) for term in cost_terms(study, 1) if term.value}


@pytest.mark.parametrize(
    ("shape", "wetted_m2"),
    [("cylinder", np.pi * (9 + 18)), ("cone", np.pi * 3 * 18**0.5), ("sphere", 2 * np.pi * 9)],
)
@pytest.mark.parametrize(("given_m", "freeboard_m"), [(None, 3), (1.2, 1.2), (0, 0)])
def test_a_plain_hull_s_plating(shape, wetted_m2, given_m, freeboard_m):
    farm = {"radius_m": 3, "draft_m": 3, "shape": shape, "devices": 2}
    study = Study(farm=farm, site=ONE_SEA, costs=priced(per_m2=10, freeboard_m=given_m))
    area_m2 = wetted_m2 + 6 * np.pi * freeboard_m + 9 * np.pi
    assert items(study) == {"plating": (pytest.approx(20 * area_m2, rel=1e-5), "m2")}


def test_a_ring_has_an_inner_wall_and_a_body_under_water_has_no_deck():
    ring = 2 * 8 + (2 + 6) * (1 + 1)  # bottom and deck; walls with the ring's draft as freeboard
    spar = 2 * 6.25 + 5 + 2 * (5 + 1)
    assert plating_m2(two_bodies()) == pytest.approx(np.pi * (ring + spar))
    disc = floating({"profile_m": [[0, -2.5], [3, -2.5], [3, -1], [0, -1]]})
    assert plating_m2(disc, 5) == pytest.approx(np.pi * (2 * 9 + 6 * 1.5))


@given(st.floats(0.05, 20))
def test_a_mesh_s_plating_is_that_of_its_box_at_any_scale(scale):
    assert plating_m2(scaled(flap(), scale)) == pytest.approx(scale**2 * (2 * 6 + 14 * 8))


def test_a_mesh_and_a_profile_of_one_hull_have_the_same_plating():
    points = [[0, -2], [2, -2], [3, 0]]
    mesh = floating(meshed(revolved(points, sectors=64)))
    assert plating_m2(mesh) == pytest.approx(plating_m2(floating({"profile_m": points})), rel=3e-3)


def test_every_drivetrain_s_limits_are_priced_at_the_device_s_scale():
    study = driven(
        {"stroke": SLIDE, "force_limit": 1e5, "stroke_limit": 1},
        {"stroke": SPAR},
        scale=2,
        limits={"force_n": 3e5, "stroke_m": 0.5},
        costs=priced(per_force_n=0.5, per_stroke_m=100),
    )
    assert items(study) == {
        "force": (0.5 * 2 * (8e5 + 3e5), "N"),
        "stroke": (100 * 2 * (4 + 1), "m"),
    }
    hinged = driven({"stroke": HINGE, "force_limit": 1e5}, scale=2, costs=priced(per_force_n=1))
    assert items(hinged) == {"force": (2 * 16e5, "N m")}


@pytest.mark.parametrize(
    ("strokes", "limits", "price", "problem"),
    [
        ([SLIDE], {"force_n": None}, "per_force_n", "set limits.force_n, or give each drivetrain"),
        ([SLIDE], {}, "per_stroke_m", "set limits.stroke_m"),
        ([SLIDE, HINGE], {}, "per_force_n", "both a slide and a hinge"),
    ],
)
def test_a_price_needs_a_limit_in_one_unit(strokes, limits, price, problem):
    with pytest.raises(InputError, match=rf"^costs.{price}: .*{problem}"):
        driven(*({"stroke": s} for s in strokes), limits=limits, costs=priced(**{price: 1}))


@given(st.floats(0.1, 10), st.floats(1e3, 1e8), st.sampled_from([None, 2e5]))
def test_a_new_force_limit_keeps_the_drivetrains_in_proportion(scale, force_n, first):
    parts = {"stroke": SLIDE, "force_limit": first}, {"stroke": HINGE, "force_limit": 7e5}
    study = driven(*parts, {"stroke": SPAR}, scale=scale)
    before = np.array(force_limits(study))
    after = force_limits(with_force_limit(study, force_n))
    assert after == pytest.approx(before * force_n / before[0])


def test_the_study_s_stroke_limit_holds_a_plain_hull(embedded):
    free = real_study({"positions_m": [[0, 0]]}, ONE_SEA)
    held = evaluate(free.updated(limits={"stroke_m": 0.8}), services=embedded)
    assert evaluate(free, services=embedded).max_stroke > 1.2
    assert held.max_stroke == pytest.approx(0.8, rel=0.01)


def test_a_study_without_the_new_keys_is_stored_without_them():
    text = dump_study(real_study(costs=priced(per_device=1)))
    for key in ("saturation", "stroke_m", "per_force_n", "per_m2", "freeboard_m"):
        assert key not in text
    assert text.count("force_n") == 1
