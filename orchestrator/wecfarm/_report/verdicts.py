"""What a report says of its search: how it ended, and what set its answer."""

import numpy as np

from wecfarm._evaluation.findings import Findings
from wecfarm._evaluation.objectives import merit
from wecfarm._search.design import Design
from wecfarm._search.history import History
from wecfarm._search.space import variable_ranges
from wecfarm._study.farm import reach_m
from wecfarm._study.model import Study, is_anchored, region, spacing_radii
from wecfarm_common.contracts.placement import separations

_VARIABLES = {
    "radius_m": ("the radius", "m"),
    "draft_m": ("the draft", "x the radius"),
    "yaw_deg": ("the yaw", "degrees"),
    "pto_inertia_kg_m2": ("the drivetrain's inertia", "kg m²"),
    "pto_stiffness_nm_per_rad": ("the drivetrain's stiffness", "N m/rad"),
    "rated_power_w": ("the rating", "W"),
    "controller_damping": ("the controller's damping", ""),
    "controller_stiffness": ("the controller's stiffness", ""),
}

_NEAR = 0.005  # of a variable's range

_STILL_GAINING = 0.01

_ENOUGH_TO_JUDGE = 20  # generations


def grid_verdict(study: Study, history: History) -> list[str]:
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
    gain = merit(study, history.steps[-1].best) / merit(study, on_grid) - 1
    return [
        f"In the search, the free layout is {gain:.1%} better than the best grid, "
        f"which has {shape}."
    ]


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
        return "No variable is at a bound."
    return f"The answer is set in part by the study's bounds and limits: {'; '.join(held)}."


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
    found = []
    for name, unit, values, (low, high) in variables:
        for side, end in {"lower": low, "upper": high}.items():
            if near := int((np.abs(values - end) < _NEAR * (high - low)).sum()):
                which = f" for {near} device{'s' * (near > 1)}" * (len(values) > 1)
                found.append(f"{name} is at its {side} bound of {f'{end:g} {unit}'.strip()}{which}")
    return found


def _on_limits(findings: Findings) -> list[str]:
    study, limits = findings.given, findings.given.limits
    farm, positions = study.farm, np.array(study.farm.positions_m)
    met = {
        "devices stand at their least spacing": separations(positions).min()
        < 1.01 * spacing_radii(study) * reach_m(farm),
        "a device stands against the boundary or an exclusion": region(study)
        .trespass_m(positions, 1.05 * reach_m(farm))
        .any(),
        "the power is at its floor": findings.evaluation.mean_power_w
        < 1.03 * (limits.min_farm_power_w or 0),
        "the volume is at its limit": farm.volume_m3 > 0.99 * (limits.max_volume_m3 or np.inf),
    }
    return [text for text, is_met in met.items() if is_met]
