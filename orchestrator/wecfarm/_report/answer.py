"""The top of a report: the result, and what to be wary of, in plain words."""

import numpy as np

from wecfarm._evaluation.findings import Findings
from wecfarm._numbers import figure, with_prefix
from wecfarm._search.history import History
from wecfarm._search.rules import Design
from wecfarm._study.model import Study, region, spacing_radii
from wecfarm_common.contracts.hydro import separations

_NEAR = 0.005  # of a variable's range
_STILL_GAINING = 0.01
_ENOUGH_TO_JUDGE = 20  # generations


def lead(findings: Findings) -> str:
    farm, result = findings.given.farm, findings.evaluation
    count = len(farm.positions_m)
    devices = "One device" if count == 1 else f"{count} devices"
    where = (
        "over the site's climate" if findings.given.site.climate else "in the site's one sea state"
    )
    return (
        f"{devices} of {farm.radius_m:.3g} m radius and {farm.draft_m:.3g} m draft "
        f"{'generates' if count == 1 else 'generate'} {with_prefix(result.mean_power_w, 'W')} on "
        f"average {where}, which is {with_prefix(1000 * result.annual_energy_kwh, 'Wh')} a year."
    )


def headline_figures(findings: Findings) -> list[tuple[str, str, str]]:
    """Each figure's label, value and explanation."""
    result, costs, risk = findings.evaluation, findings.given.costs, findings.given.search.risk
    cards = [
        (
            "Mean power",
            with_prefix(result.mean_power_w, "W"),
            f"standard deviation {with_prefix(result.std_power_w, 'W')}",
        ),
        (
            "Annual energy",
            with_prefix(1000 * result.annual_energy_kwh, "Wh"),
            "electrical, with no downtime",
        ),
        (
            "Power per volume",
            with_prefix(result.power_per_volume_w_m3, "W/m³"),
            f"of {figure(result.volume_m3)} m³ displaced",
        ),
    ]
    if result.q_factor is not None:
        cards.append(
            ("q-factor", f"{result.q_factor:.3f}", "power over that of the same devices far apart")
        )
    if costs and result.lcoe_per_kwh and result.capital_cost is not None:
        capital = f"{costs.currency}/kWh; capital {figure(result.capital_cost)} {costs.currency}"
        cards.append(("Cost of energy", figure(result.lcoe_per_kwh), capital))
    if risk.measure != "mean":
        worst, less = (
            f"mean of the worst {risk.tail:.0%}",
            f"mean less {risk.k:g} standard deviations",
        )
        cards.append(
            (
                "Power at risk",
                with_prefix(result.risk_adjusted_power_w, "W"),
                worst if risk.measure == "cvar" else less,
            )
        )
    return cards


def basis(findings: Findings, history: History | None) -> str:
    states, grid = findings.evaluation.sea_states, findings.evaluation.frequencies
    checked = history and history.converged is not None
    return (
        f"The figures {'come from a final check' if checked else 'rest'} on {states:,} sea "
        f"state{'s' * (states > 1)} and {grid.count} harmonics of {grid.step_hz:.4g} Hz, in linear "
        "potential flow, with optimal control that knows the waves in advance."
    )


def search_verdict(study: Study, history: History) -> str:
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


def bounds_verdict(findings: Findings) -> str:
    held = _on_bounds(findings.given) + _on_limits(findings)
    if not held:
        return "No variable rests on a bound."
    return f"The answer is set in part by the study's bounds and limits: {'; '.join(held)}."


def _on_bounds(study: Study) -> list[str]:
    design, bounds, area = Design.of(study.farm), study.bounds, region(study)
    movable = design.positions_m[0 if area.is_mapped else 1 :]
    variables = [
        ("radius_m", "the radius", [design.radius_m], bounds.radius_m, "m"),
        (
            "draft_m",
            "the draft",
            [design.draft_m / design.radius_m],
            bounds.draft_radii,
            "x the radius",
        ),
        ("positions_m", "x", movable[:, 0], area.x_m, "m"),
        ("positions_m", "y", movable[:, 1], area.y_m, "m"),
        (
            "pto_inertia_kg_m2",
            "the drivetrain's inertia",
            design.pto_inertia_kg_m2,
            bounds.pto_inertia_kg_m2,
            "kg m²",
        ),
        (
            "pto_stiffness_nm_per_rad",
            "the drivetrain's stiffness",
            design.pto_stiffness_nm_per_rad,
            bounds.pto_stiffness_nm_per_rad,
            "N m/rad",
        ),
    ]
    found = []
    for key, name, values, (low, high), unit in variables:
        for side, end in {"lower": low, "upper": high}.items():
            near = int((np.abs(np.asarray(values) - end) < _NEAR * (high - low)).sum())
            if near and key not in study.search.fixed:
                which = (
                    ""
                    if key in ("radius_m", "draft_m")
                    else f" for {near} device{'s' * (near > 1)}"
                )
                found.append(f"{name} is at its {side} bound of {end:g} {unit}{which}")
    return found


def _on_limits(findings: Findings) -> list[str]:
    study, limits = findings.given, findings.given.limits
    farm, positions = study.farm, np.array(study.farm.positions_m)
    met = {
        "devices stand at their least spacing": separations(positions).min()
        < 1.01 * spacing_radii(study) * farm.radius_m,
        "a device stands against the boundary or an exclusion": region(study)
        .trespass_m(positions, 1.05 * farm.radius_m)
        .any(),
        "the power is at its floor": findings.evaluation.mean_power_w
        < 1.03 * (limits.min_farm_power_w or 0),
        "the volume is at its limit": farm.volume_m3 > 0.99 * (limits.max_volume_m3 or np.inf),
    }
    return [text for text, is_met in met.items() if is_met]
