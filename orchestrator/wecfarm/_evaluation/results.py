"""An evaluation: a farm's figures, and its results in each sea state, as text and as a dataset."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import PrivateAttr

from wecfarm._display import Summarised, Summary
from wecfarm._evaluation.chain import Outcome
from wecfarm._numbers import figure, for_reading, turning_strokes, unit_of
from wecfarm._study.drivetrains import force_limits, saturates, stroke_limits
from wecfarm._study.farm import Farm
from wecfarm._study.model import Frequencies
from wecfarm._study.resolved import ResolvedStudy
from wecfarm_common.contracts.uq import SobolIndices
from wecfarm_common.errors import InputError
from wecfarm_common.values import Value, Warnings, optional

if TYPE_CHECKING:
    import xarray as xr

_DATASET_VERSION = 1

Variable = tuple[tuple[str, ...], Any, dict[str, str]]


@dataclass(frozen=True)
class Results:
    """`study` is the one that was solved, with all its numerical settings filled in. `own_hull` is
    false if the coefficients came from another solver."""

    study: ResolvedStudy
    outcome: Outcome
    own_hull: bool = True


class Evaluation(Summarised, Value):
    """A farm's electrical power over its site. Lists have one entry for each device.

    Peaks are over the sea states that were solved. The figures from `power_quantiles_w` on
    describe a climate, and are absent for one sea state. Quantiles are keyed by percent, as "p50".

    `numerical_error` is how far the mean power may be from its converged value, as a share of it.
    The shares of time past a limit are the worst device's, under feedback control. With
    `saturation` the force stays at its limit while the controller asks for more, so
    `past_force_limit` is the share of the time at the limit.
    `fitted_mean_power_w` is the fitted climate's, where the records themselves were solved.
    An item that costs nothing is left out. For a hinge, a force is in N m and a stroke in radians.
    """

    mean_power_w: float
    std_power_w: float
    power_per_volume_w_m3: float
    annual_energy_kwh: float
    volume_m3: float
    q_factor: float | None
    max_force_n: float
    max_relative_motion_drafts: float
    parked_probability: float
    device_power_w: tuple[float, ...]
    device_max_force_n: tuple[float, ...]
    device_max_relative_motion_drafts: tuple[float, ...]
    sea_states: int
    frequencies: Frequencies
    warnings: Warnings
    risk_adjusted_power_w: float
    cable_length_m: float
    capital_cost: float | None = None
    lcoe_per_kwh: float | None = None
    power_quantiles_w: dict[str, float] | None = None
    sobol_first_order: SobolIndices | None = None
    sobol_total_order: SobolIndices | None = None
    validation_r2: float | None = None
    capacity_factor: float | None = None
    numerical_error: float | None = None
    cut_out_probability: float = 0.0
    past_force_limit: float | None = None
    past_motion_limit: float | None = None
    fitted_mean_power_w: float | None = None
    max_stroke: float | None = optional()
    currency: str | None = optional()
    capital_by_item: dict[str, float] | None = optional()
    operation_cost_per_year: float | None = optional()
    operation_by_item: dict[str, float] | None = optional()
    saturation: bool | None = optional()

    _results: Results | None = PrivateAttr(None)

    def replace(self, **changes: Any) -> Self:
        changed = super().replace(**changes)
        changed._results = self._results
        return changed

    def to_xarray(self) -> "xr.Dataset":
        """Power, gains and loads by sea state and device, with the farm's main figures."""
        dataset = sea_state_dataset(results_of(self))
        totals = {
            "mean_power_w": ("W", "Mean power"),
            "std_power_w": ("W", "Standard deviation of the power"),
            "annual_energy_kwh": ("kWh", "Annual energy"),
            "volume_m3": ("m3", "Displaced volume"),
            "q_factor": ("1", "q-factor"),
            "capacity_factor": ("1", "Capacity factor"),
            "numerical_error": ("1", "Numerical error of the mean power"),
        }
        if costs := results_of(self).study.costs:
            totals |= {
                "capital_cost": (costs.currency, "Capital"),
                "operation_cost_per_year": (f"{costs.currency}/year", "Operation"),
                "lcoe_per_kwh": (f"{costs.currency}/kWh", "Cost of energy"),
            }
        # A figure that is absent is NaN, so that the datasets of a sweep can be joined.
        for name, labels in totals.items():
            value = getattr(self, name)
            dataset[name] = variable("", float("nan") if value is None else value, *labels)
        return dataset.assign_attrs(
            wecfarm_evaluation_format=_DATASET_VERSION, warnings="\n".join(self.warnings)
        )

    def _summary(self, farm: Farm | None = None) -> Summary:
        farm = farm or (self._results.study.farm if self._results else None)
        turning = turning_strokes(farm.built) if farm else [False, True]
        factor, stroke_unit = for_reading(unit_of("stroke", turning))
        grid, fitted_w, currency = self.frequencies, self.fitted_mean_power_w, self.currency or ""
        count = grid.count - grid.first + 1
        lines = {
            "Mean power": f"{figure(self.mean_power_w)} W, "
            f"standard deviation {figure(self.std_power_w)} W",
            "Fitted climate": fitted_w
            and self.mean_power_w
            and f"{figure(fitted_w)} W, {fitted_w / self.mean_power_w - 1:+.1%} on the records",
            "Numerical error": self.numerical_error and f"about {self.numerical_error:.1%}",
            "Power per volume": f"{figure(self.power_per_volume_w_m3)} W/m3",
            "Annual energy": f"{figure(self.annual_energy_kwh)} kWh",
            "Capacity factor": self.capacity_factor and f"{self.capacity_factor:.1%}",
            "Cost of energy": self.lcoe_per_kwh
            and f"{figure(self.lcoe_per_kwh)} {currency}".strip() + " per kWh",
            "Capital": _by_item(self.capital_by_item, currency),
            "Operation": _by_item(self.operation_by_item, f"{currency} a year"),
            "q-factor": "none" if self.q_factor is None else f"{self.q_factor:.3f}",
            "Largest force": f"{figure(self.max_force_n)} {unit_of('force', turning)}",
            "Largest stroke": self.max_stroke
            and f"{figure(factor * self.max_stroke)} {stroke_unit}",
            "Largest motion": self.max_relative_motion_drafts
            and f"{self.max_relative_motion_drafts:,.2f} drafts, relative to the water",
            "Force at its limit": self.saturation and f"{self.past_force_limit:.1%} of the time",
            "Time past limits": self._time_past_limits(),
            "Parked": f"{self.parked_probability:.1%} of the time",
            "Sea states": f"{self.sea_states:,}, at "
            + (f"{count} frequencies {grid.step_hz:.4g} Hz apart" if count > 1 else "1 frequency"),
        }
        return Summary([{label: str(text) for label, text in lines.items() if text}], self.warnings)

    def _time_past_limits(self) -> str:
        """A limit that the study does not have is left out, since its 0% would reassure."""
        force = None if self.saturation else self.past_force_limit
        shares = {"force": force, "motion": self.past_motion_limit}
        if self._results:
            study, limits = self._results.study, self._results.study.limits
            if not any(force_limits(study)):
                del shares["force"]
            has_relative_limit = limits.relative_motion_drafts and self.max_relative_motion_drafts
            if not (has_relative_limit or any(stroke_limits(study))):
                del shares["motion"]
        return ", ".join(f"{name} {x:.1%}" for name, x in shares.items() if x is not None)


def _by_item(costs: dict[str, float] | None, unit: str) -> str:
    if not costs:
        return ""
    items = ", ".join(f"{name} {figure(cost)}" for name, cost in costs.items())
    return f"{figure(sum(costs.values()))} {unit} ({items})"


def results_of(evaluation: Evaluation) -> Results:
    if evaluation._results is None:
        raise InputError(
            "This evaluation came from a file or from an orchestrator, which keep only its "
            "summary. To get the results in each sea state, call wecfarm.evaluate(study) here, or "
            "wecfarm.optimize(study, folder) on the folder of a finished run."
        )
    return evaluation._results


def variable(axes: str, values: Any, units: str, long_name: str) -> Variable:
    """A copy, so that a change to a dataset leaves its result as it was."""
    return tuple(axes.split()), np.array(values), {"units": units, "long_name": long_name}


def farm_coordinates(farm: Farm) -> dict[str, Any]:
    """The devices, and the modes and drivetrains of each."""
    x_m, y_m = np.transpose(farm.positions_m)
    modes, turning = farm.built.modes, turning_strokes(farm.built)
    return {
        "device": np.arange(len(x_m)),
        "x_m": variable("device", x_m, "m", "East"),
        "y_m": variable("device", y_m, "m", "North"),
        "mode": list(modes),
        "mode_unit": ("mode", [unit_of("stroke", [mode.is_rotation]) for mode in modes.values()]),
        "pto": np.arange(len(turning)),
        "pto_unit": ("pto", [unit_of("stroke", [turns]) for turns in turning]),
    }


def sea_state_dataset(results: Results) -> "xr.Dataset":
    import xarray as xr

    study, plan, response = results.study, results.outcome.plan, results.outcome.response
    device, states, each = study.farm.built, plan.sea_states, "sea_state device"
    turning = turning_strokes(device)
    variables = {
        "weight": variable("sea_state", plan.weights, "1", "Share of the time"),
        "power_w": variable("sea_state", response.power_w, "W", "Farm power"),
        "device_power_w": variable(each, response.device_power_w, "W", "Device power"),
        "uncapped_power_w": variable(
            each, response.generated_w.mean(axis=1), "W", "Power before the rating and the cut-out"
        ),
    }
    described = {
        "parked": ("sea_state", "1", "Share of the time parked"),
        "cut_out": ("sea_state", "1", "Share of the time above the cut-out height"),
        "max_force_n": (each, unit_of("force", turning), "Peak PTO force"),
        "max_relative_motion_drafts": (each, "1", "Peak relative motion, in drafts"),
    }
    if study.methods.control == "qp":  # WecOptTool does not give these
        rotations = [mode.is_rotation for mode in device.modes.values()]
        described["max_stroke"] = each, unit_of("stroke", turning), "Peak PTO stroke"
        if response.max_motion.shape[2] == len(rotations):
            described["max_motion"] = f"{each} mode", unit_of("stroke", rotations), "Peak motion"
    if study.controller.is_feedback:
        where = "at" if saturates(study) else "past"
        described |= {
            "damping": (f"{each} pto", unit_of("damping", turning), "Controller damping"),
            "stiffness": (f"{each} pto", unit_of("stiffness", turning), "Controller stiffness"),
            "past_force_limit": (each, "1", f"Share of the time {where} the force limit"),
            "past_motion_limit": (each, "1", "Share of the time past a motion limit"),
        }
    for name, (axes, units, long_name) in described.items():
        variables[name] = variable(axes, getattr(response, name), units, long_name)
    seas = {
        "sea_state": np.arange(len(states)),
        "hs_m": variable("sea_state", states.hs_m, "m", "Significant wave height"),
        "tp_s": variable("sea_state", states.tp_s, "s", "Peak period"),
        "heading_deg": variable("sea_state", states.heading_deg, "degree", "Heading"),
    }
    return xr.Dataset(variables, seas | farm_coordinates(study.farm), {"title": study.name})
