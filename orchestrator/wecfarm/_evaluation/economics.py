"""From mean power to the energy that is sold, and what each kilowatt hour of it costs."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from wecfarm._numbers import stroke_units
from wecfarm._study.drivetrains import force_limits, stroke_limits
from wecfarm._study.farm import Farm
from wecfarm._study.goals import Losses
from wecfarm._study.model import Study
from wecfarm_common.contracts.placement import separations
from wecfarm_common.geometry.plating import plating_m2
from wecfarm_common.values import Indices, Reals

HOURS_IN_A_YEAR = 8766

# Partial derivatives, keyed by the fields of `Gradient`. One that is absent is 0.
Partials = dict[str, Reals | float]


@dataclass(frozen=True)
class CostTerm:
    """A price times a quantity. Capital is paid once, and operation each year.

    The gradient is the quantity's. It has no entry for the hull's size or the force limit, which a
    search varies without derivatives.
    """

    kind: Literal["capital", "operation"]
    name: str
    price: float
    quantity: float = 1.0
    unit: str = ""
    quantity_gradient: Partials = field(default_factory=dict)

    @property
    def value(self) -> float:
        return self.price * self.quantity

    @property
    def gradient(self) -> Partials:
        return {name: self.price * partial for name, partial in self.quantity_gradient.items()}


def cost_terms(study: Study, mean_power_w: float) -> list[CostTerm]:
    """All that a farm costs. The results, the report and the gradient all follow from this list."""
    costs, farm, devices = study.costs, study.farm, len(study.farm.positions_m)
    assert costs
    if farm.rated_power_w is None:  # the rating then follows the mean power
        variable, value, kw_per_w = "mean_power_w", mean_power_w, 0.001 / costs.capacity_factor
    else:
        variable, value, kw_per_w = "rated_power_w", farm.rated_power_w, 0.001 * devices
    cable_m, by_position = _cable_length_and_gradient(farm)
    area_m2 = devices * plating_m2(farm.built, costs.freeboard_m) if costs.per_m2 else 0
    force = devices * sum(filter(None, force_limits(study)))
    travel = devices * 2 * sum(filter(None, stroke_limits(study)))  # from end to end
    units = stroke_units(farm.built)
    return [
        CostTerm("capital", "farm", costs.per_farm),
        CostTerm("capital", "devices", costs.per_device, devices),
        CostTerm("capital", "volume", costs.per_m3, farm.volume_m3, "m3"),
        CostTerm("capital", "plating", costs.per_m2, area_m2, "m2"),
        CostTerm(
            "capital", "cables", costs.per_cable_m, cable_m, "m", {"positions_m": by_position}
        ),
        CostTerm(
            "capital", "rating", costs.per_rated_kw, kw_per_w * value, "kW", {variable: kw_per_w}
        ),
        CostTerm("capital", "force", costs.per_force_n, force, units["force"]),
        CostTerm("capital", "stroke", costs.per_stroke_m, travel, units["stroke"]),
        CostTerm("operation", "farm", costs.operation_per_year),
        CostTerm("operation", "devices", costs.operation_per_device_year, devices),
    ]


def yearly_share(study: Study, term: CostTerm) -> float:
    """The share of a term that is paid in each year, by the fixed-charge-rate method."""
    assert study.costs
    return study.costs.fixed_charge_rate if term.kind == "capital" else 1.0


def lcoe(study: Study, mean_power_w: float, counted_w: float) -> float | None:
    """Levelised cost of a kilowatt hour. The energy comes from the power that is `counted_w`."""
    yearly = sum(yearly_share(study, term) * term.value for term in cost_terms(study, mean_power_w))
    energy_kwh = annual_energy_kwh(study.losses, counted_w)
    return yearly / energy_kwh if energy_kwh > 0 else None


def lcoe_gradient(study: Study, mean_power_w: float, counted_w: float) -> Partials:
    """With the energy held."""
    energy_kwh, total = annual_energy_kwh(study.losses, counted_w), Partials()
    for term in cost_terms(study, mean_power_w):
        for name, partial in term.gradient.items():
            total[name] = total.get(name, 0.0) + yearly_share(study, term) * partial / energy_kwh
    return total


def annual_energy_kwh(losses: Losses, mean_power_w: float) -> float:
    return mean_power_w * losses.availability * losses.transmission * HOURS_IN_A_YEAR / 1000


def capacity_factor(study: Study, mean_power_w: float) -> float | None:
    """The annual energy over that of a year at the rating."""
    if (rated_w := study.farm.rated_power_w) is None:
        return None
    at_rating_kwh = annual_energy_kwh(Losses(), rated_w * len(study.farm.positions_m))
    return annual_energy_kwh(study.losses, mean_power_w) / at_rating_kwh


def cables(farm: Farm) -> Reals:
    """The shortest tree that joins the devices, as [cable, end, coordinate]."""
    return np.array(farm.positions_m)[_joined(farm)]


def cable_length_m(farm: Farm) -> float:
    return _cable_length_and_gradient(farm)[0]


def _cable_length_and_gradient(farm: Farm) -> tuple[float, Reals]:
    """The gradient is by the positions [device, 2]."""
    positions, ends = np.array(farm.positions_m), _joined(farm)
    runs, gradient = np.diff(positions[ends], axis=1), np.zeros_like(positions)
    lengths = np.linalg.norm(runs, axis=-1, keepdims=True)
    np.add.at(gradient, ends, runs / lengths * [[-1], [1]])
    return float(lengths.sum()), gradient


def _joined(farm: Farm) -> Indices:
    """The two devices [cable, end] of each cable."""
    distances = np.nan_to_num(separations(np.array(farm.positions_m)), posinf=0)
    return np.column_stack(minimum_spanning_tree(distances).nonzero())
