"""From mean power to the energy that is sold, and what each kilowatt hour of it costs."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from wecfarm._study.farm import Farm
from wecfarm._study.goals import Losses
from wecfarm._study.model import Study
from wecfarm_common.contracts.placement import separations
from wecfarm_common.values import Indices, Reals

HOURS_IN_A_YEAR = 8766


def annual_energy_kwh(losses: Losses, mean_power_w: float) -> float:
    return mean_power_w * losses.availability * losses.transmission * HOURS_IN_A_YEAR / 1000


def capacity_factor(study: Study, mean_power_w: float) -> float | None:
    """The annual energy over that of a year at the rating."""
    if study.farm.rated_power_w is None:
        return None
    at_rating_kwh = annual_energy_kwh(Losses(), rating_w(study, mean_power_w))
    return annual_energy_kwh(study.losses, mean_power_w) / at_rating_kwh


def rating_w(study: Study, mean_power_w: float) -> float:
    """The whole farm's. A study that gives none has one implied by its costs."""
    if study.farm.rated_power_w is not None:
        return study.farm.rated_power_w * len(study.farm.positions_m)
    assert study.costs
    return mean_power_w / study.costs.capacity_factor


def capital_cost(study: Study, mean_power_w: float) -> float:
    costs, farm = study.costs, study.farm
    assert costs
    return (
        costs.per_farm
        + costs.per_device * len(farm.positions_m)
        + costs.per_m3 * farm.volume_m3
        + costs.per_cable_m * cable_length_m(farm)
        + costs.per_rated_kw * rating_w(study, mean_power_w) / 1000
    )


def yearly_cost(study: Study, mean_power_w: float) -> float:
    costs, devices = study.costs, len(study.farm.positions_m)
    assert costs
    operation = costs.operation_per_year + costs.operation_per_device_year * devices
    return costs.fixed_charge_rate * capital_cost(study, mean_power_w) + operation


def lcoe(study: Study, mean_power_w: float, counted_w: float) -> float | None:
    """Levelised cost of a kilowatt hour, by the fixed-charge-rate method."""
    energy_kwh = annual_energy_kwh(study.losses, counted_w)
    return yearly_cost(study, mean_power_w) / energy_kwh if energy_kwh > 0 else None


def cables(farm: Farm) -> Reals:
    """The shortest tree that joins the devices, as [cable, end, coordinate]."""
    return np.array(farm.positions_m)[_joined(farm)]


def cable_length_m(farm: Farm) -> float:
    return float(np.linalg.norm(np.diff(cables(farm), axis=1), axis=-1).sum())


def cable_slopes(farm: Farm) -> Reals:
    """The length's derivatives by the positions [device, 2]."""
    runs, slopes = np.diff(cables(farm), axis=1), np.zeros((len(farm.positions_m), 2))
    along = runs / np.linalg.norm(runs, axis=-1, keepdims=True)
    np.add.at(slopes, _joined(farm), along * [[-1], [1]])
    return slopes


def _joined(farm: Farm) -> Indices:
    """The two devices [cable, end] of each cable."""
    distances = np.nan_to_num(separations(np.array(farm.positions_m)), posinf=0)
    return np.column_stack(minimum_spanning_tree(distances).nonzero())
