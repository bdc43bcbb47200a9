"""What people decide by: power under a risk measure, power per volume, and the cost of energy."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from wecfarm._evaluation.chain import Outcome
from wecfarm._study.farm import Farm
from wecfarm._study.goals import Costs, Risk
from wecfarm._study.model import Study
from wecfarm_common.contracts.hydro import separations
from wecfarm_common.values import Reals

HOURS_IN_A_YEAR = 8766


def objective(study: Study, outcome: Outcome) -> float | None:
    """In the objective's own unit. There is no cost of energy where no power is counted."""
    power_w = counted_power_w(study.search.risk, outcome)
    match study.search.objective:
        case "power":
            return power_w
        case "power_per_volume":
            return power_w / study.farm.volume_m3
        case "lcoe":
            assert study.costs
            return lcoe(study.costs, study.farm, outcome.mean_power_w, power_w)


def merit(study: Study, value: float | None) -> float:
    """An objective as something of which more is better."""
    if not value:
        return 0.0
    return 1 / value if study.search.objective == "lcoe" else value


def counted_power_w(risk: Risk, outcome: Outcome) -> float:
    if risk.measure == "cvar":
        return worst_tail_mean(outcome.response.power_w, outcome.plan.weights, risk.tail)
    spread = outcome.std_power_w if risk.measure == "mean_minus_std" else 0
    return outcome.mean_power_w - risk.k * spread


def worst_tail_mean(values: Reals, weights: Reals, tail: float) -> float:
    """Conditional value at risk. The value that straddles the tail's edge counts in part."""
    order = np.argsort(values)
    within = np.diff(np.minimum(np.cumsum(weights[order]), tail), prepend=0)
    return float(within @ values[order] / tail)


def cables(farm: Farm) -> Reals:
    """The shortest tree that joins the devices, as [cable, end, coordinate]."""
    positions = np.array(farm.positions_m)
    tree = minimum_spanning_tree(np.nan_to_num(separations(positions), posinf=0))
    return positions[np.column_stack(tree.nonzero())]


def cable_length_m(farm: Farm) -> float:
    return float(np.linalg.norm(np.diff(cables(farm), axis=1), axis=-1).sum())


def capital_cost(costs: Costs, farm: Farm, mean_power_w: float) -> float:
    return (
        costs.per_farm
        + costs.per_device * len(farm.positions_m)
        + costs.per_m3 * farm.volume_m3
        + costs.per_cable_m * cable_length_m(farm)
        + costs.per_rated_kw * mean_power_w / 1000 / costs.capacity_factor
    )


def lcoe(costs: Costs, farm: Farm, mean_power_w: float, counted_w: float) -> float | None:
    """Levelised cost of a kilowatt hour, by the fixed-charge-rate method."""
    yearly = costs.fixed_charge_rate * capital_cost(costs, farm, mean_power_w)
    energy_kwh = counted_w * HOURS_IN_A_YEAR / 1000
    return (yearly + costs.operation_per_year) / energy_kwh if energy_kwh > 0 else None
