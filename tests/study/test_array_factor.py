"""The lone device times an array factor, beside the whole array solved in every sea state."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wecfarm
from wecfarm._evaluation.array_factor import takes_array_factor
from wecfarm._evaluation.chain import propagate, with_array_sea_states
from wecfarm._evaluation.gradient import ForwardPass
from wecfarm._evaluation.interpolation import (
    interpolation_weights,
    leave_one_out,
    representative_states,
)
from wecfarm._study.resolved import Resolution, ResolvedStudy
from wecfarm_common.contracts.waves import SeaStates

GRID = {"step_hz": 0.0125, "first": 3, "count": 20}
STUDY = wecfarm.Study(
    farm={
        "radius_m": 5,
        "draft_m": 2.5,
        "positions_m": [[0, 0], [32, 5], [61, -4], [3, 33], [35, 36], [66, 31]],
        "drag_coefficient": 1,
        "rated_power_w": 1.5e5,
    },
    site={
        "spectrum": {"spreading_s": 10},
        "climate": {
            "hs_m": {"distribution": "lognormal", "median": 1.9, "sigma": 0.4},
            "tp_s": {"distribution": "weibull", "shape": 5, "scale": 11},
            "heading_deg": {"distribution": "uniform", "low": -60, "high": 60},
        },
    },
    controller="spring_damper",
    pto={"kind": "direct", "efficiency": 0.8},
    limits={"force_n": 1e6, "cut_out_hs_m": 5},
    numerics={"interpolate_hull": True},
    search={"objective": "power"},
)
GEARED = STUDY.replace(pto={"torque_constant_nm_per_a": 40}, controller="damping").updated(
    farm={"pto_inertia_kg_m2": [40, 40, 40, 40, 90, 90], "pto_stiffness_nm_per_rad": -2000}
)


def resolved(study, tolerance=None, **array):
    """With no tolerance, the array is solved in every sea state."""
    shared = {"frequencies": GRID, "headings": 25}
    array = None if tolerance is None else shared | {"tolerance": tolerance} | array
    return ResolvedStudy.of(study, Resolution(**shared, array=array))


@pytest.mark.parametrize("study", [STUDY, GEARED], ids=["alike", "two kinds"])
def test_a_few_solves_of_the_array_give_the_whole_result(study, embedded):
    whole, found = (propagate(resolved(study, each), embedded) for each in (None, 0.002))
    assert len(found.array_sea_states) <= 24
    assert abs(found.mean_power_w / whole.mean_power_w - 1) <= found.array_error <= 0.002
    weights = whole.plan.weights
    assert abs(weights @ found.isolated.power_w / whole.mean_power_w - 1) > 0.02
    for name, within in {"device_power_w": 0.01, "drag_w": 0.02, "max_force_n": 0.01}.items():
        ours, exact = (weights @ getattr(each.response, name) for each in (found, whole))
        assert ours == pytest.approx(exact, rel=within), name
    ours, exact = (weights @ each.response.past_force_limit for each in (found, whole))
    assert ours == pytest.approx(exact, abs=0.1 * exact.max())


def test_with_no_tolerance_to_spare_it_is_the_whole_solve(embedded):
    whole, found = (propagate(resolved(STUDY, each), embedded) for each in (None, 0))
    assert found.response.device_power_w == pytest.approx(whole.response.device_power_w, rel=1e-4)


def test_long_crested_seas_take_more_solves_of_the_array(embedded):
    """A row of devices then shades itself at only a few headings."""
    long_crested = STUDY.updated(site={"spectrum": {"spreading_s": None}})
    spread, found = (propagate(resolved(s, 0.002), embedded) for s in (STUDY, long_crested))
    assert len(found.array_sea_states) > len(spread.array_sea_states)
    whole = propagate(resolved(long_crested), embedded)
    assert found.mean_power_w == pytest.approx(whole.mean_power_w, rel=0.003)


def test_a_device_that_is_parked_alone_is_parked_in_the_farm(embedded):
    weak = GEARED.updated(
        farm={"pto_stiffness_nm_per_rad": [0, 0, 0, 0, 0, -4500]}, limits={"force_n": 5e5}
    )
    whole, found = (propagate(resolved(weak, each), embedded) for each in (None, 0.002))
    parked = found.response.device_parked
    assert np.array_equal(parked, whole.response.device_parked)
    partly = (parked[:, 5] == 1) & (parked[:, 0] == 0)
    assert partly.any()
    assert not found.response.device_power_w[partly, 5].any()
    assert found.response.device_power_w[partly, 0].all()
    assert found.mean_power_w == pytest.approx(whole.mean_power_w, rel=0.004)


def test_its_gradient_meets_central_differences(embedded):
    study = GEARED.updated(controller={"damping": 4e5}, limits={"force_n": None})
    study = with_array_sea_states(resolved(study, 0.01), embedded)
    gradient, random = ForwardPass(study, embedded).gradient(), np.random.default_rng(0)

    def power_w(block, name, values):
        return propagate(study.updated({block: {name: values}}), embedded).mean_power_w

    for name, step in {"positions_m": 0.01, "pto_inertia_kg_m2": 0.1, "rated_power_w": 1}.items():
        at = np.array(getattr(study.farm, name))
        change = step * random.normal(size=at.shape)
        ahead, behind = (power_w("farm", name, (at + sign * change).tolist()) for sign in (1, -1))
        assert np.sum(getattr(gradient, name) * change) == pytest.approx((ahead - behind) / 2, 1e-3)
    ahead, behind = (power_w("controller", "damping", 4e5 + step) for step in (100, -100))
    assert gradient.controller_damping == pytest.approx((ahead - behind) / 200, 1e-3)
    few = ForwardPass(study, embedded, variables=["positions_m"]).gradient()
    assert np.array_equal(few.positions_m, gradient.positions_m)


def test_the_papers_method_and_optimal_control_at_its_limits_solve_the_whole_farm():
    large = STUDY.replace(farm={"radius_m": 5, "draft_m": 2.5, "devices": 25})
    assert takes_array_factor(large)
    assert not takes_array_factor(large.updated(methods={"uq": "paper"}))
    assert not takes_array_factor(large.replace(controller="optimal"))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(3, 12))
def test_kriging_meets_its_nodes_and_knows_its_own_error(seed, count):
    random = np.random.default_rng(seed)
    states = SeaStates(
        hs_m=random.uniform(0.5, 6, 40),
        tp_s=random.uniform(4, 18, 40),
        heading_deg=random.uniform(-180, 180, 40),
    )
    ranked = list(representative_states(states, random.uniform(size=40)))
    assert sorted(ranked) == list(range(40))
    nodes, values = np.array(ranked[:count]), random.normal(size=count)
    weights = interpolation_weights(states, nodes)
    assert weights.sum(axis=1) == pytest.approx(1)
    assert weights[nodes] @ values == pytest.approx(values, abs=0.01)
    without_first = interpolation_weights(states, nodes[1:])[nodes[0]] @ values[1:]
    assert leave_one_out(states, nodes, values)[0] == pytest.approx(values[0] - without_first)
