"""From given powers to energy and cost, against sums done by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.cases import ONE_SEA, real_study
from wecfarm import ControlResult, Plan, SeaStates, differentiate
from wecfarm._evaluation.chain import Outcome, propagate
from wecfarm._evaluation.economics import annual_energy_kwh, capacity_factor, cost_terms, lcoe
from wecfarm._evaluation.objectives import counted_power_w, objective, objective_partials, utility
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._evaluation.response import cut_out, response_of
from wecfarm._study.resolved import Resolution, ResolvedStudy
from wecfarm_common.contracts.uq import LATTICE_POINTS

# Three hulls of 2 pi m3 on a 30, 40, 50 triangle, so 70 m of cable.
FARM = {"radius_m": 1, "draft_m": 2, "positions_m": [[0, 0], [30, 0], [0, 40]]}
PRICES = {
    "per_farm": 50_000,
    "per_device": 1000,
    "per_m3": 100,
    "per_cable_m": 10,
    "per_rated_kw": 500,
    "operation_per_year": 200,
    "operation_per_device_year": 70,
    "fixed_charge_rate": 0.1,
    "capacity_factor": 0.25,
}
STUDY = real_study(
    FARM,
    ONE_SEA,
    costs=PRICES,
    losses={"availability": 0.9, "transmission": 0.8},
    numerics={"realisations": 1},
    search={"objective": "lcoe"},
)
RATED = STUDY.updated(farm={"rated_power_w": 4000})
PLAN = Plan(
    sea_states=SeaStates(hs_m=[1, 2, 3], tp_s=[8, 8, 8], heading_deg=[0, 0, 0]),
    weights=[0.5, 0.3, 0.2],
)
POWERS_W = [[100, 200, 700], [1000, 2000, 3000], [2000, 3000, 6000]]


def counted(study, powers_w, infeasible=()):
    """The outcome if control gives these powers [realisation, device], and forces of as many N."""
    powers_w = np.array(powers_w, float)
    runs = np.arange(len(powers_w))
    result = ControlResult(
        status=["infeasible" if run in infeasible else "constrained" for run in runs],
        power_w=powers_w.sum(axis=1),
        device_power_w=powers_w,
        max_force_n=np.abs(powers_w),
        max_relative_motion_drafts=0 * powers_w,
    )
    resolution = Resolution(
        frequencies={"step_hz": 0.1, "count": 3}, realisations=study.numerics.realisations
    )
    array = SimpleNamespace(study=ResolvedStudy.of(study, resolution), served=np.arange(3))
    return Outcome(
        PLAN,
        response_of(array, cut_out(study, PLAN), [SimpleNamespace(runs=runs, result=result)]),
        None,
        (),
    )


@pytest.mark.parametrize(("study", "rating_kw"), [(STUDY, 2 / 0.25), (RATED, 3 * 4)])
def test_each_cost_and_the_cost_of_energy(study, rating_kw):
    values = {(term.kind, term.name): term.value for term in cost_terms(study, 2000)}
    assert {item: value for item, value in values.items() if value} == pytest.approx(
        {
            ("capital", "farm"): 50_000,
            ("capital", "devices"): 3000,
            ("capital", "volume"): 600 * np.pi,
            ("capital", "cables"): 700,
            ("capital", "rating"): 500 * rating_kw,
            ("operation", "farm"): 200,
            ("operation", "devices"): 210,
        }
    )
    yearly = (53_700 + 600 * np.pi + 500 * rating_kw) / 10 + 410
    assert lcoe(study, 2000, 1500) == pytest.approx(yearly / (1.5 * 0.72 * 365.25 * 24))
    assert lcoe(study, 2000, 0) is lcoe(study, 2000, -1) is None


def test_losses_lower_the_energy_and_the_capacity_factor():
    assert annual_energy_kwh(STUDY.losses, 1000) == pytest.approx(0.72 * 365.25 * 24)
    assert capacity_factor(RATED, 6000) == pytest.approx(0.72 / 2)


def test_a_farm_that_would_take_power_or_cannot_hold_its_limits_is_parked():
    """One device may take power, as long as the farm gives some."""
    response = counted(STUDY, [[100, 200, -700], [-1000, 2000, 3000], [1, 2, 3]], [2]).response
    assert response.device_power_w.tolist() == [[0, 0, 0], [-1000, 2000, 3000], [0, 0, 0]]
    assert response.parked.tolist() == [1, 0, 1]
    assert response.max_force_n.max(axis=1).tolist() == [0, 3000, 0]


def test_each_realisation_is_parked_alone_and_the_rating_caps_their_mean():
    powers_w = [[-1, -1, -1], [2, 4, 6], *[[1000, 7000, 2000], [3000, 3000, 5000]] * 2]
    response = counted(RATED.updated(numerics={"realisations": 2}), powers_w).response
    assert response.device_power_w[:2].tolist() == [[1, 2, 3], [2000, 4000, 3500]]
    assert response.parked.tolist() == [0.5, 0, 0]
    assert response.max_force_n[1].tolist() == [3000, 7000, 5000]


def test_only_a_sea_above_the_cut_out_is_cut_out_and_it_is_not_also_parked():
    study = STUDY.updated(limits={"cut_out_hs_m": 2})
    response = counted(study, POWERS_W).response
    assert (response.power_w.tolist(), response.cut_out.tolist()) == ([1000, 6000, 0], [0, 0, 1])
    assert not response.max_force_n[2].any()
    assert not counted(study, POWERS_W, [2]).response.parked.any()


def test_the_cut_out_divides_a_cell_of_the_quadrature():
    """Each height is 1.1 times the last, and stands for half of that step either way."""
    steps = np.arange(LATTICE_POINTS)
    states = SeaStates(hs_m=1.1**steps, tp_s=8 + 0 * steps, heading_deg=0 * steps)
    plan = Plan(sea_states=states, weights=(steps + 1) / (steps + 1).sum())
    shares = cut_out(real_study(limits={"cut_out_hs_m": 1.1**2.25}), plan)
    assert shares == pytest.approx([0, 0, 0.25, *[1] * (LATTICE_POINTS - 3)])


@pytest.mark.parametrize(
    ("risk", "power_w"),
    [
        ({"measure": "mean"}, 4500),
        # The farm gives 1, 6 and 11 kW, so its variance is 35.5 - 4.5^2 kW^2.
        ({"measure": "mean_minus_std", "k": 0.5}, 4500 - 500 * np.sqrt(15.25)),
        ({"measure": "cvar", "tail": 0.6}, (0.5 * 1000 + 0.1 * 6000) / 0.6),
    ],
)
def test_each_objective_counts_the_power_of_its_risk_measure(risk, power_w):
    study, outcome = STUDY.updated(search={"risk": risk}), counted(STUDY, POWERS_W)
    assert counted_power_w(study.search.risk, outcome) == pytest.approx(power_w)
    yearly = (53_700 + 600 * np.pi + 500 * 4.5 / 0.25) / 10 + 410
    values = {
        "power": power_w,
        "power_per_volume": power_w / (6 * np.pi),
        "lcoe": yearly / (power_w * 0.72 * 8.766),
    }
    for name, value in values.items():
        aimed = study.updated(search={"objective": name})
        assert objective(aimed, outcome) == pytest.approx(value)
        assert (utility(aimed, 2 * value) < utility(aimed, value)) == (name == "lcoe")


@pytest.mark.parametrize("name", ["power", "power_per_volume", "lcoe"])
@given(
    study=st.sampled_from([STUDY, STUDY.updated(farm={"rated_power_w": 1e4})]),
    measure=st.sampled_from(["mean", "mean_minus_std", "cvar"]),
    seed=st.integers(0, 1000),
)
def test_the_partial_derivatives_meet_central_differences(name, study, measure, seed):
    study = study.updated(search={"objective": name, "risk": {"measure": measure, "k": 0.5}})
    random, farm = np.random.default_rng(seed), study.farm
    by_power, partials = objective_partials(study, counted(study, POWERS_W))

    def change(variable, step):
        def value(step):
            if variable == "power_w":
                return objective(study, counted(study, POWERS_W + step[:, None] / 3))
            moved = study.updated(farm={variable: np.add(getattr(farm, variable), step)})
            return objective(moved, counted(study, POWERS_W))

        return pytest.approx((value(step) - value(-step)) / 2, rel=1e-5, abs=1e-12)

    step_w, step_m = random.normal(0, 0.1, 3), random.normal(0, 1e-3, (3, 2))
    assert by_power @ step_w == change("power_w", step_w)
    assert np.sum(partials.get("positions_m", 0) * step_m) == change("positions_m", step_m)
    if farm.rated_power_w:
        assert partials.get("rated_power_w", 0) == change("rated_power_w", 1)


def test_the_gradient_counts_the_rating_and_the_cut_out(embedded):
    """Through the solvers. Some seas reach the rating, and some are above the cut-out."""
    study = real_study(
        {"positions_m": [[0, 0], [45, 10]], "rated_power_w": 4e4, "drag_coefficient": 0},
        controller={"kind": "damping", "damping": 3e5},
        limits={"cut_out_hs_m": 3},
        costs=PRICES,
        search={"objective": "lcoe"},
    ).updated(numerics={"sea_states": 64})
    gradient = differentiate(study, services=embedded)
    for block, key, name in [
        ("farm", "rated_power_w", "rated_power_w"),
        ("controller", "damping", "controller_damping"),
    ]:
        at = getattr(getattr(study, block), key)
        low, high = (
            resolved_study(study.updated({block: {key: at + x}}), embedded) for x in (-1, 1)
        )
        costs = [objective(each, propagate(each, embedded)) for each in (low, high)]
        assert getattr(gradient, name) == pytest.approx((costs[1] - costs[0]) / 2, rel=1e-4)
