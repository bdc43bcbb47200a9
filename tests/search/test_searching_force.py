"""The force limit as a variable of a search, and in what the search stores."""

import csv
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

from support import runs
from support.cases import ONE_SEA, real_study
from support.devices import flap
from wecfarm import (
    Optimum,
    Study,
    compare,
    evaluate,
    load_study,
    plot,
    read_trials,
    report_farm,
    trace_front,
)
from wecfarm._report.text import search_notes
from wecfarm._search.optimum import read_history, stored_run
from wecfarm._search.space.design import Design
from wecfarm._search.space.variables import DesignSpace
from wecfarm._search.space.warnings import start_warnings
from wecfarm._study.drivetrains import force_limits

COSTS = {"per_device": 1e6, "per_force_n": 1.0, "fixed_charge_rate": 0.1}
BOUNDS = {"force_n": [1e5, 2e6]}
SEARCH = {"objective": "lcoe", "population": 6, "fixed": ["radius_m", "draft_m"]}
PAIR = real_study(
    {"positions_m": [[0, 0], [45, 10]]},
    ONE_SEA,
    controller="damping",
    costs=COSTS,
    bounds=BOUNDS | {"x_m": [0, 90], "y_m": [0, 90]},
    search=SEARCH | {"strategy": "gradient", "generations": 20},
)


def flaps(**changes):
    device = flap().replace(drivetrains=[{"stroke": {"pitch": 1}, "force_limit": 2e4}])
    usual = {
        "farm": {"device": device, "devices": 1, "scale": 1.5},
        "site": {"sea_state": {"hs_m": 1, "tp_s": 6}},
        "frequencies": {"step_hz": 0.06, "count": 4},
        "controller": "damping",
        "pto": {"kind": "direct"},
        "limits": {"relative_motion_drafts": None},
        "bounds": {"force_n": [5e4, 1.5e5]},
        "search": {"objective": "power", "population": 6, "generations": 8},
    }
    return Study(**usual | changes)


@pytest.mark.slow
def test_a_search_finds_the_cheapest_force_and_resumes_with_it(tmp_path, embedded):
    def stop(progress):
        if progress.phase == "search":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        runs.search(PAIR, tmp_path, embedded, on_progress=stop)
    optimum = runs.search(PAIR, tmp_path, embedded)
    winner = Optimum(**json.loads((tmp_path / "result.json").read_text())).study(PAIR)
    assert winner == load_study(tmp_path / "best.yaml")
    assert winner.limits.force_n == optimum.force_n
    assert optimum.evaluation.capital_by_item["force"] == pytest.approx(2 * optimum.force_n)
    assert "force limit" in repr(optimum)

    swept = [winner.updated(limits={"force_n": force}) for force in np.geomspace(1e5, 2e6, 9)]
    costs = [evaluate(study, services=embedded).lcoe_per_kwh for study in (winner, *swept)]
    assert costs[0] < 1.005 * min(costs[1:]) < 0.9 * min(costs[1], costs[-1])

    trials = read_trials(tmp_path)
    farms = trials.query("phase == 'search' and feasible")
    assert trials.query("phase == 'tuning'").force_n.nunique() > 10
    assert farms.force_n.nunique() > 2
    assert farms.force_n.iloc[-1] == farms.force_n[farms.objective.idxmin()] == optimum.force_n


def test_a_drivetrain_s_own_limit_is_searched_and_named_on_its_bound(tmp_path, embedded):
    optimum = runs.search(study := flaps(), tmp_path, embedded)
    winner = load_study(tmp_path / "best.yaml")
    assert force_limits(winner) == pytest.approx([1.5e5], rel=3e-3)
    assert optimum.farm.built.drivetrains[0].force_limit == pytest.approx(optimum.force_n)
    assert optimum.evaluation.max_force_n == pytest.approx(optimum.force_n, rel=0.01)
    with stored_run(tmp_path) as (_, store):
        notes = search_notes(winner, optimum.evaluation, read_history(study, store))
        assert force_limits(store.best(lowest=False).study(study)) == pytest.approx(
            [optimum.force_n]
        )
    assert "the force limit is at its upper bound of 150,000 N m" in notes[-1]


@pytest.mark.parametrize(("fixed", "largest"), [([], 1.5e5), (["force_n"], 2e4 * 2**4)])
def test_a_limit_follows_the_scale_unless_it_is_searched(fixed, largest):
    study = flaps().updated(bounds={"scale": [1, 2]}, search={"fixed": fixed})
    space = DesignSpace(study)
    farm = space.design(np.ones(len(space))).study(study)
    assert (farm.farm.scale, Design.of(farm).force_n) == pytest.approx((2, largest))


def test_a_force_limit_outside_its_bounds_is_named_unless_it_is_the_default():
    [warning] = start_warnings(PAIR.updated(limits={"force_n": 3e6}))
    assert "outside bounds.force_n" in warning
    assert not start_warnings(PAIR.replace(limits={}).updated(bounds={"force_n": [5e5, 2e6]}))


@pytest.mark.slow
def test_a_comparison_and_a_front_keep_each_winner_s_force(tmp_path, embedded):
    short = PAIR.updated(search={"generations": 2, "population": 4})
    study = short.replace(site=real_study().site)
    for judged in compare(
        study, tmp_path / "compared", seeds=1, services=embedded, workers=1
    ).farms:
        winner = study.replace(farm=judged.farm).updated(limits={"force_n": judged.force_n})
        cost = evaluate(winner, services=embedded).lcoe_per_kwh
        assert cost == pytest.approx(judged.objective, rel=0.03)
    study = short.updated(search={"fixed": []}, bounds={"radius_m": [3, 5]})
    front = trace_front(study, tmp_path / "front", points=2, services=embedded, workers=1)
    with (tmp_path / "front" / "front.csv").open() as file:
        written = [float(row["force_n"]) for row in csv.DictReader(file)]
    assert written == [point.force_n for point in front.points]


@pytest.mark.slow
def test_the_report_s_curve_follows_whole_solves_of_the_farm(tmp_path, embedded):
    result = report_farm(PAIR, tmp_path, services=embedded)
    rows = np.loadtxt(tmp_path / "tables" / "force_limit.csv", delimiter=",", skiprows=1)
    assert (rows[0, 0], rows[-1, 0]) == pytest.approx(BOUNDS["force_n"])
    for force_n, *figures in rows[::4]:
        whole = evaluate(PAIR.updated(limits={"force_n": force_n}), services=embedded)
        assert figures == pytest.approx([whole.annual_energy_kwh, whole.lcoe_per_kwh], rel=0.03)
    assert "What the force limit buys" in (tmp_path / "report.html").read_text()
    energy = plot.force_limit(result, Figure().add_subplot(), services=embedded).lines[0]
    assert energy.get_xdata() == pytest.approx(rows[:, 0] / 1e6)
