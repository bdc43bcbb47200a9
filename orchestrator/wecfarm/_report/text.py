"""A report's text: the main results, how they were found, and how the search ended."""

import numpy as np

from wecfarm._evaluation.objectives import utility
from wecfarm._evaluation.results import Evaluation
from wecfarm._numbers import figure, measured, stroke_units, with_prefix
from wecfarm._report.sweeps import tuned_gains
from wecfarm._search.optimum import History
from wecfarm._search.space.design import Design
from wecfarm._search.space.variables import variable_ranges
from wecfarm._study.farm import reach_m
from wecfarm._study.goals import Losses
from wecfarm._study.model import Study, is_anchored, region, spacing_radii
from wecfarm_common.contracts.placement import separations

_VARIABLES = {
    "radius_m": ("the radius", "m"),
    "draft_m": ("the draft", "x the radius"),
    "yaw_deg": ("the yaw", "degrees"),
    "pto_inertia_kg_m2": ("the drivetrain's inertia", "kg m²"),
    "pto_stiffness_nm_per_rad": ("the drivetrain's stiffness", "N m/rad"),
    "rated_power_w": ("the rating", "W"),
    "force_n": ("the force limit", "{force}"),
    "controller_damping": ("the controller's damping", ""),
    "controller_stiffness": ("the controller's stiffness", ""),
}
_NEAR = 0.005  # of a variable's range
_STILL_GAINING = 0.01
_ENOUGH_TO_JUDGE = 20  # generations


def headline(study: Study, result: Evaluation) -> str:
    count, size = len(study.farm.positions_m), Design.of(study)
    devices = "One device" if count == 1 else f"{count} devices"
    rating_w = study.farm.rated_power_w
    rated = f", rated at {with_prefix(rating_w, 'W')}{' each' * (count > 1)}," if rating_w else ""
    where = "in the site's one sea state" if study.site.sea_state else "over the site's climate"
    return (
        f"{devices} of {size.radius_m:.3g} m radius and {size.draft_m:.3g} m draft{rated} "
        f"{'generates' if count == 1 else 'generate'} {with_prefix(result.mean_power_w, 'W')} on "
        f"average {where}, which gives {with_prefix(1000 * result.annual_energy_kwh, 'Wh')} a year."
    )


def headline_figures(study: Study, result: Evaluation) -> dict[str, tuple[str, str]]:
    """By its label, each figure's value and explanation."""
    costs, risk, losses = study.costs, study.search.risk, study.losses
    spread = f"standard deviation {with_prefix(result.std_power_w, 'W')}"
    lost = f"after {1 - losses.availability * losses.transmission:.1%} in losses"
    sold = "electrical, with no downtime" if losses == Losses() else lost
    displaced = f"of {figure(result.volume_m3)} m³ displaced"
    cards = {
        "Mean power": (with_prefix(result.mean_power_w, "W"), spread),
        "Annual energy": (with_prefix(1000 * result.annual_energy_kwh, "Wh"), sold),
        "Power per volume": (with_prefix(result.power_per_volume_w_m3, "W/m³"), displaced),
    }
    if result.capacity_factor is not None:
        meaning = "annual energy over that of a year at the rating"
        cards["Capacity factor"] = f"{result.capacity_factor:.1%}", meaning
    if result.q_factor is not None:
        meaning = "power over that of the same devices far apart"
        cards["q-factor"] = f"{result.q_factor:.3f}", meaning
    if result.saturation:
        meaning = "of the time, for the most loaded device"
        cards["Force at its limit"] = f"{result.past_force_limit:.1%}", meaning
    if costs and result.lcoe_per_kwh and result.capital_cost is not None:
        capital = f"{costs.currency}/kWh; capital {figure(result.capital_cost)} {costs.currency}"
        cards["Cost of energy"] = figure(result.lcoe_per_kwh), capital
    if risk.measure != "mean":
        worst = f"mean of the worst {risk.tail:.0%}"
        meaning = worst if risk.measure == "cvar" else f"mean less {risk.k:g} standard deviations"
        cards["Power at risk"] = with_prefix(result.risk_adjusted_power_w, "W"), meaning
    return cards


def method(study: Study, result: Evaluation, history: History | None) -> str:
    controller, states, grid = study.controller, result.sea_states, result.frequencies
    checked = history and history.converged is not None
    gains = "tuned for each sea state" if tuned_gains(controller) else "with fixed gains"
    control = {
        "optimal": "optimal control that knows the waves in advance, which is an upper bound",
        "damping": f"a damper {gains}",
        "spring_damper": f"a spring-damper {gains}",
    }
    error, clipped = result.numerical_error, ", whose force is clipped at its limit"
    return (
        f"The figures {'come from a final check on' if checked else 'are based on'} {states:,} sea "
        f"state{'s' * (states > 1)} and {grid.count - grid.first + 1} frequencies, in linear "
        f"potential flow, under {control[controller.kind]}{clipped if result.saturation else ''}."
    ) + (f" The numerical error of the mean power is about {error:.1%}." if error else "")


def search_notes(study: Study, result: Evaluation, history: History) -> list[str]:
    """One paragraph each on the search's end, its best grid, and the constraints that bind."""
    active = _on_bounds(study) + _on_limits(study, result)
    bounds = f"The result is set in part by the study's bounds and limits: {'; '.join(active)}."
    return [
        _convergence(study, history),
        *_best_grid(study, history),
        bounds if active else "No variable is at a bound.",
    ]


def _best_grid(study: Study, history: History) -> list[str]:
    if history.best_grid is None:
        return []
    grid, on_grid = history.best_grid
    shape = (
        f"{grid.rows} row{'s' * (grid.rows > 1)} at {grid.angle_deg:.0f} degrees from east, "
        f"{grid.row_pitch_m:.3g} m apart, with a pitch of {grid.pitch_m:.3g} m and a stagger of "
        f"{grid.stagger:z.2f} pitches"
    )
    if study.search.layout == "grid" or not on_grid:
        return [f"The best grid has {shape}."]
    gain = utility(study, history.steps[-1].best) / utility(study, on_grid) - 1
    return [
        f"In the search, the free layout is {gain:.1%} better than the best grid, "
        f"which has {shape}."
    ]


def _convergence(study: Study, history: History) -> str:
    done, allowed = history.steps[-1].generation, study.search.generations
    effort = f"{done} generations and {history.evaluations:,} evaluations"
    if history.converged is None:
        return (
            f"The search is unfinished, at generation {done} of {allowed}. This is its best farm "
            "so far, which has had no final check."
        )
    if history.converged:
        return f"The search converged after {effort}."
    bests = [step.best for step in history.steps if not step.tuning and step.best]
    if len(bests) < _ENOUGH_TO_JUDGE:
        return f"The search used its {effort} without converging; more may find a better farm."
    gain = abs(bests[-1] / bests[3 * len(bests) // 4 - 1] - 1)
    outlook = ", so more may find a better farm" if gain > _STILL_GAINING else ""
    return (
        f"The search used its {effort} without converging. Its best improved by {gain:.1%} in the "
        f"last quarter of them{outlook}."
    )


def _on_bounds(study: Study) -> list[str]:
    design, area = Design.of(study), region(study)
    given = vars(design) | {"draft_m": design.draft_m / design.radius_m}
    variables = [
        (*_VARIABLES[key], np.ravel(given[key]), ends)
        for key, ends in variable_ranges(study).items()
        if key != "positions_m"
    ]
    if "positions_m" not in study.search.fixed:
        x_m, y_m = design.positions_m[int(is_anchored(study)) :].T
        variables += [("x", "m", x_m, area.x_m), ("y", "m", y_m, area.y_m)]
    found, units = [], stroke_units(study.farm.built)
    for name, unit, values, (low, high) in variables:
        for side, end in {"lower": low, "upper": high}.items():
            if near := int((np.abs(values - end) < _NEAR * (high - low)).sum()):
                which = f" for {near} device{'s' * (near > 1)}" * (len(values) > 1)
                bound = measured(end, unit.format(**units))
                found.append(f"{name} is at its {side} bound of {bound}{which}")
    return found


def _on_limits(study: Study, result: Evaluation) -> list[str]:
    limits, farm, positions = study.limits, study.farm, np.array(study.farm.positions_m)
    met = {
        "devices stand at their least spacing": separations(positions).min()
        < 1.01 * spacing_radii(study) * reach_m(farm),
        "a device stands against the boundary or an exclusion": region(study)
        .trespass_m(positions, 1.05 * reach_m(farm))
        .any(),
        "the power is at its floor": result.mean_power_w < 1.03 * (limits.min_farm_power_w or 0),
        "the volume is at its limit": farm.volume_m3 > 0.99 * (limits.max_volume_m3 or np.inf),
    }
    return [text for text, is_met in met.items() if is_met]
