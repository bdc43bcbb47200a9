"""A study whose PTO saturates, and the warning for one whose PTO does not."""

import json
import re

import numpy as np
import pytest

from support.cases import ONE_SEA, real_study
from wecfarm import Evaluation, evaluate, simulate
from wecfarm._evaluation.array_factor import FactoredFarm
from wecfarm._evaluation.chain import first_plan
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._evaluation.response import WholeFarm

ONE = {"positions_m": [[0, 0]]}
GIVEN = {"kind": "damping", "damping": 1.5e6}


def clipping(study):
    return study.updated(limits={"saturation": True})


def stated_changes(result):
    """By the gains that the warning speaks of."""
    text = " ".join(w for w in result.warnings if "limits.saturation" in w)
    found = re.findall(r"(\d+)% (more|less) power with (the same|gains that)", text)
    return {gains: int(size) / (100 if way == "more" else -100) for size, way, gains in found}


def test_the_summary_gives_the_time_at_the_limit_and_no_warning_of_passing_it(embedded):
    study = clipping(real_study(ONE, ONE_SEA, controller=GIVEN, limits={"force_n": 3e5}))
    result = evaluate(study.replace(frequencies=None), services=embedded)
    simulated = simulate(study, services=embedded, realisations=4)
    assert result.past_force_limit == pytest.approx(simulated.force.past_limit.max(), abs=0.05)
    assert result.max_force_n == pytest.approx(3e5)
    assert not [warning for warning in result.warnings if "force" in warning]
    stored = Evaluation(**json.loads(result.model_dump_json()))
    assert re.search(rf"Force at its limit +{result.past_force_limit:.1%}", repr(stored))
    assert "force 0" not in repr(stored)


def test_the_warning_for_given_gains_states_what_the_key_changes(embedded):
    study = real_study(ONE, controller=GIVEN, limits={"force_n": 1e5})
    linear, clipped = (evaluate(each, services=embedded) for each in (study, clipping(study)))
    change = clipped.mean_power_w / linear.mean_power_w - 1
    assert stated_changes(linear) == {"the same": pytest.approx(change, abs=0.01)}
    assert not stated_changes(clipped)


def test_the_warning_states_what_tuned_gains_lose_in_the_time_domain(embedded):
    study = real_study(ONE, ONE_SEA, limits={"force_n": 4e5, "peak_factor": 1.7}, frequencies=None)
    linear = evaluate(study, services=embedded)
    change = simulate(study, services=embedded).mean_power_w / linear.mean_power_w - 1
    assert stated_changes(linear)["the same"] == pytest.approx(change, abs=0.03)


def test_the_warning_states_what_tuning_through_the_limit_gains(embedded):
    study = real_study(ONE, limits={"force_n": 4e5, "peak_factor": 3})
    linear, clipped = (evaluate(each, services=embedded) for each in (study, clipping(study)))
    change = clipped.mean_power_w / linear.mean_power_w - 1
    assert stated_changes(linear) == {"gains that": pytest.approx(change, abs=0.01)}


def test_a_limit_that_is_out_of_reach_gives_no_warning_and_the_same_power(embedded):
    study = real_study(ONE, ONE_SEA, limits={"force_n": 1e8})
    linear, clipped = (evaluate(each, services=embedded) for each in (study, clipping(study)))
    assert not stated_changes(linear)
    assert clipped.mean_power_w == pytest.approx(linear.mean_power_w, rel=2e-3)


def test_the_key_does_not_change_optimal_control(embedded):
    study = real_study(ONE, ONE_SEA, controller="optimal", limits={"force_n": 4e5})
    assert evaluate(clipping(study), services=embedded) == evaluate(study, services=embedded)


@pytest.mark.parametrize("controller", ["spring_damper", {"kind": "damping", "damping": 1e10}])
def test_the_array_factor_keeps_a_saturated_force_at_its_limit(embedded, controller):
    positions = 40 * np.array([[x, y] for x in range(4) for y in range(2)])
    study = real_study({"positions_m": positions}, controller=controller, limits={"force_n": 6e5})
    study = resolved_study(clipping(study), embedded, searching=True)
    plan = first_plan(study, embedded)
    factored = FactoredFarm(study, plan, embedded).response
    whole = WholeFarm.in_every_sea_state(study.for_the_array(), plan, embedded).response
    assert factored.max_force_n.max() == pytest.approx(6e5, rel=1e-9)
    shares = [plan.weights @ each.past_force_limit for each in (factored, whole)]
    assert shares[1].min() > 0.05
    assert shares[0] == pytest.approx(shares[1], abs=0.01)
    assert plan.weights @ factored.power_w == pytest.approx(plan.weights @ whole.power_w, rel=0.01)


def test_a_clipped_stroke_near_its_limit_gets_a_warning_of_drift(embedded):
    study = clipping(real_study(ONE, ONE_SEA, controller=GIVEN, limits={"force_n": 2e5}))
    peak_m = evaluate(study, services=embedded).max_stroke

    def is_warned(**limits):
        warnings = evaluate(study.updated(limits=limits), services=embedded).warnings
        return any("drift" in warning for warning in warnings)

    assert is_warned(stroke_m=1.1 * peak_m)
    assert not is_warned(stroke_m=2 * peak_m)
    assert not is_warned(stroke_m=1.1 * peak_m, force_n=1e7)
