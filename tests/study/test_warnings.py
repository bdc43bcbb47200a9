"""Nothing that a user gave is changed in silence, and no alarm is raised for nothing."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import wecfarm
from support.cases import COARSE, MONTEREY, NO_LIMITS, ONE_SEA, real_study, small_study
from support.devices import box, flap, floating, meshed
from wecfarm import InputError, Study, dump_study, evaluate
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._search.space.rules import violations
from wecfarm._search.space.variables import DesignSpace
from wecfarm._search.space.warnings import start_warnings

ONE = {"radius_m": 2, "draft_m": 1, "devices": 1}


@pytest.fixture
def warnings_of(embedded):
    return lambda study: " ".join(evaluate(study, services=embedded).warnings)


def test_a_generator_that_sets_the_power_is_named(warnings_of):
    study = small_study(farm={"radius_m": 5, "draft_m": 2.5, "devices": 1}, site=ONE_SEA)
    assert "pto.torque_constant_nm_per_a" in warnings_of(study)
    strong = study.replace(pto={"torque_constant_nm_per_a": 80, "resistance_ohm": 0.1})
    assert "generator" not in warnings_of(strong)


def test_a_default_force_limit_that_sets_the_power_is_named(warnings_of):
    study = real_study({"positions_m": [[0, 0]]}, ONE_SEA)
    assert "limits.force_n" in warnings_of(study.replace(limits={}))
    assert "limits.force_n" not in warnings_of(study)


def test_a_hinge_s_limit_is_a_moment(warnings_of):
    body = meshed(box([-1, -8, -4], [1, 8, 0], (1, 4, 2)), mass_kg=4e4)
    farm = {"device": floating(body, ["pitch"], about_m=[0, 0, -4]), "devices": 1}
    site = {"sea_state": {"hs_m": 1.5, "tp_s": 5}, "spectrum": {"kind": "regular"}}
    study = Study(farm=farm, site=site, controller="damping", pto={"kind": "direct"})
    assert "260,000 N m" in warnings_of(study)


@pytest.mark.parametrize("is_given", [True, False])
def test_only_a_study_that_gives_frequencies_is_told_to_remove_them(embedded, is_given):
    study = real_study(
        {"positions_m": [[0, 0]]}, ONE_SEA, frequencies={"step_hz": 0.03, "count": 4}
    )
    if not is_given:  # WecOptTool's grid follows only the spectrum
        farm = {"radius_m": 1, "draft_m": 1, "devices": 1, "pto_inertia_kg_m2": 260}
        methods = {"control": "wecopttool"}
        study = small_study(farm=farm, site=ONE_SEA, frequencies=None, methods=methods)
    warnings = " ".join(resolved_study(study, embedded).resolution.warnings)
    assert warnings.count("Remove `frequencies`") == is_given
    assert ("give `frequencies` with" in warnings) != is_given


def test_a_top_heavy_device_is_told_of_its_centre_of_mass(embedded):
    body = {"profile_m": [[0, -2], [3, -2], [3, 0]], "centre_of_mass_m": [0, 0, 1]}
    farm = {"device": floating(body, ["pitch"]), "devices": 1}
    study = small_study(farm=farm, site=ONE_SEA, controller="damping", bounds={"scale": [1, 2]})
    for refuse in (lambda: evaluate(study, services=embedded), DesignSpace(study).check):
        with pytest.raises(InputError, match=r"^The device is unstable .* centre_of_mass_m"):
            refuse()


def test_a_solver_s_error_names_the_key_of_the_study(embedded):
    study = small_study(farm=ONE, site=ONE_SEA | {"spectrum": {"kind": "regular"}})
    with pytest.raises(InputError, match=r"^frequencies.step_hz: a regular wave of 11.3 s"):
        evaluate(study, services=embedded)


def test_a_triangle_has_the_power_of_one_that_is_nearly_equilateral(embedded):
    farm = {"radius_m": 3, "draft_m": 1.5, "devices": 3}
    exact = small_study(farm=farm, site=ONE_SEA, controller="damping", bounds={})
    assert np.ptp(pdist(exact.farm.positions_m)) < 1e-12
    nudged = exact.replace(
        farm=farm | {"positions_m": exact.farm.positions_m + 1e-3 * np.eye(3, 2)}
    )
    first, second = (evaluate(study, services=embedded) for study in (exact, nudged))
    assert first.mean_power_w == pytest.approx(second.mean_power_w, rel=1e-4)
    assert first.numerical_error == pytest.approx(second.numerical_error, rel=0.01)


def test_given_gains_say_how_long_they_pass_a_limit(warnings_of):
    controller, limits = {"kind": "damping", "damping": 1e6}, {"force_n": 2e5}
    study = real_study(site=ONE_SEA, controller=controller, limits=limits)
    assert "passes its force limit" in warnings_of(study)


@pytest.mark.parametrize(("hs_m", "breaks"), [(5, True), (1.5, False)])
def test_seas_that_break_in_the_depth(warnings_of, hs_m, breaks):
    site = {"depth_m": 3, "sea_state": {"hs_m": hs_m, "tp_s": 12}}
    assert ("break in 3 m of water" in warnings_of(small_study(farm=ONE, site=site))) == breaks


def test_a_profile_that_is_closed_for_the_user(warnings_of):
    ring = [[1, 0], [1, -1], [2, -1], [2, 0]]
    closed, solid = (
        small_study(farm=ONE | {"profile": p}, site=ONE_SEA)
        for p in (ring[1:], [[0, -1], *ring[2:]])
    )
    assert "closed with a flat bottom" in warnings_of(closed)
    assert "closed" not in warnings_of(solid)
    with pytest.raises(InputError, match="moonpool"):
        small_study(farm=ONE | {"profile": ring})


@pytest.mark.parametrize(
    "site",
    [
        {"climate": MONTEREY},
        {"sea_state": {"hs_m": 1, "tp_s": 3.3}, "spectrum": {"kind": "regular"}},
    ],
    ids=["climate", "regular"],
)
def test_no_alarm_about_frequencies_that_carry_no_power(warnings_of, site):
    farm = {"radius_m": 3.9, "draft_m": 3.9, "positions_m": [[0, 0], [40, 0]]}
    pto = {"torque_constant_nm_per_a": 80, "resistance_ohm": 0.1}
    assert warnings_of(Study(farm=farm, site=site, pto=pto, limits={"force_n": 5e6})) == ""


def test_a_grid_that_aliases_is_flagged_and_the_chosen_one_is_converged(embedded):
    positions = 125.0 * np.mgrid[:3, :3].reshape(2, -1).T
    controller = {"kind": "spring_damper", "damping": 6e4, "stiffness": -3e5}
    farm = {"radius_m": 3.9, "draft_m": 3.9, "drag_coefficient": 0, "positions_m": positions}
    study = real_study(
        farm, ONE_SEA, controller=controller, limits=NO_LIMITS, numerics={"mesh": COARSE}
    )
    study = study.replace(pto={"kind": "direct"})
    coarse, chosen, fine = (
        evaluate(study.replace(frequencies=grid), services=embedded)
        for grid in (study.frequencies, None, {"step_hz": 0.002, "first": 15, "count": 150})
    )
    assert "aliases" in " ".join(coarse.warnings)
    assert " ".join(coarse.warnings).count("Remove `frequencies`") == 1
    assert "frequenc" not in " ".join(chosen.warnings)
    for result in (coarse, chosen):
        assert abs(result.mean_power_w / fine.mean_power_w - 1) < result.numerical_error
    assert chosen.numerical_error < 0.01 < coarse.numerical_error


@pytest.mark.parametrize(
    ("farm", "message"),
    [
        ({"radius_m": 8, "draft_m": 4}, "farm.radius_m is 8, outside bounds.radius_m (0.5 to 2.5)"),
        ({"radius_m": 0.15, "draft_m": 0.1}, "farm.radius_m is 0.15"),
        ({"draft_m": 5}, "outside bounds.draft_radii"),
        ({"pto_stiffness_nm_per_rad": 400}, "outside bounds.pto_stiffness_nm_per_rad"),
        ({"devices": 2, "positions_m": [[0, 0], [300, 0]]}, "Device 1 of farm.positions_m"),
        ({"devices": 12}, "search.strategy: gradient"),
    ],
)
def test_a_search_says_what_it_changes_in_the_start(farm, message):
    [warning] = start_warnings(Study(farm=ONE | farm, site=ONE_SEA))
    assert message in warning
    assert start_warnings(Study(farm=ONE, site=ONE_SEA)) == []


def test_bounds_about_the_origin_are_said_to_be_measured_from_the_first_device():
    far = Study(farm=ONE | {"positions_m": [[5e5, 4e6]]}, site=ONE_SEA)
    assert start_warnings(far) == []
    [warning] = start_warnings(far.replace(bounds={"x_m": [-50, 50], "y_m": [-50, 50]}))
    assert "measured from its first device" in warning


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bounds": {"scale": [0.7, 1.5]}}, "bounds.scale above 1.19"),  # 0.95 x 5 m / 4 m
        ({"farm": ONE, "site": ONE_SEA | {"depth_m": 3}}, "cannot use more than 2.85 m"),
    ],
)
def test_a_search_says_which_bounds_reach_the_seabed(changes, message):
    study = {"farm": {"device": flap(), "devices": 1}, "site": ONE_SEA | {"depth_m": 5}}
    [warning] = start_warnings(Study(**study | changes))
    assert message in warning


@pytest.mark.parametrize("strategy", ["staged", "gradient"])
def test_a_farm_far_from_the_origin_stays_near_its_start(strategy):
    start = np.array([[5e5, 4e6], [500030, 4e6], [500005, 4e6]])  # the last one is too close
    farm = {"radius_m": 2, "draft_m": 1, "positions_m": start}
    study = Study(farm=farm, site=ONE_SEA, search={"strategy": strategy})
    space = DesignSpace(study)
    assert start_warnings(study) == []
    for vector in (space.start(), np.zeros(len(space)), np.ones(len(space))):
        assert np.abs(space.design(vector).positions_m - start).max() <= 230
    assert not violations(study, space.design(space.start()))


def test_a_farm_in_map_coordinates_is_searched_where_it_stands():
    start = np.array([[5e5, 4e6], [500030, 4e6]])
    zone = start[0] + [[50, -100], [70, -100], [70, 100], [50, 100]]
    farm = {"radius_m": 2, "draft_m": 1, "positions_m": start}
    space = DesignSpace(Study(farm=farm, site=ONE_SEA | {"exclusions_m": [zone]}))
    assert space.design(space.start()).positions_m == pytest.approx(start)
    assert np.abs(space.design(np.ones(len(space))).positions_m - start).max() <= 230


def test_a_generated_layout_follows_the_size_and_number_of_the_devices():
    def study(**farm):
        return Study(farm={"radius_m": 1.5, "draft_m": 1.5, "devices": 3} | farm, site=ONE_SEA)

    first = study()
    for change in ({"radius_m": 9.0}, {"devices": 2}, {"draft_m": 1.0}):
        assert first.replace(farm=first.farm.replace(**change)) == study(**change)
    placed = study(positions_m=first.farm.positions_m)
    assert (
        placed.replace(farm=placed.farm.replace(radius_m=2)).farm.positions_m
        == first.farm.positions_m
    )


def test_names_may_be_in_any_case():
    climate = MONTEREY.model_dump(exclude_none=True)
    climate["tp_s"]["distribution"] = "Weibull"
    search = {"objective": "POWER", "fixed": ["Radius_M"]}
    loud = Study(
        farm=ONE | {"shape": "CYLINDER"},
        site={"climate": climate},
        search=search,
        controller="Damping",
    )
    assert (loud.farm.shape, loud.controller.kind, loud.site.climate) == (
        "cylinder",
        "damping",
        MONTEREY,
    )
    assert (loud.search.objective, loud.search.fixed) == ("power", ("radius_m",))


def test_a_path_will_do_for_a_study(tmp_path, embedded):
    study = small_study(site=ONE_SEA, controller="damping")
    (path := tmp_path / "study.yaml").write_text(dump_study(study))
    assert evaluate(str(path), services=embedded) == evaluate(study, services=embedded)
    with pytest.raises(InputError, match="should be a Study or the path"):
        evaluate({"farm": ONE})
    assert wecfarm.openmdao.FarmComponent
