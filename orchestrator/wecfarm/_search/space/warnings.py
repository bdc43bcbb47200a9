"""What a user should know about how a search reads the study's farm."""

from collections.abc import Iterator

import numpy as np

from wecfarm._evaluation.gradient import is_differentiable
from wecfarm._numbers import figure, stroke_units
from wecfarm._search.space.design import Design, least_spring
from wecfarm._search.space.rules import deepest_draft_m
from wecfarm._search.space.variables import DesignSpace, variable_ranges
from wecfarm._study.drivetrains import first_force_limit
from wecfarm._study.farm import Farm, reach_m
from wecfarm._study.model import Limits, Study, is_anchored, region

_TOO_MANY_FOR_CMA = 40  # variables
_KEYS = {
    "draft_m": ("farm.draft_m over farm.radius_m", "draft_radii"),
    "force_n": ("The force limit", "force_n"),
    "controller_damping": ("controller.damping", "controller_damping"),
    "controller_stiffness": ("controller.stiffness", "controller_stiffness"),
}


def start_warnings(study: Study) -> list[str]:
    warnings = [*_outside_bounds(study), *_unusable_bounds(study), *_moved(study)]
    variables = len(DesignSpace(study))
    by_evolution = study.search.strategy == "staged" and study.search.layout == "free"
    if by_evolution and variables > _TOO_MANY_FOR_CMA:
        remedy = "search.strategy: gradient" if is_differentiable(study) else "search.layout: grid"
        warnings.append(
            f"This study has {variables} variables, which is too many for CMA-ES to converge. "
            f"Set {remedy}, which usually finds a better farm sooner."
        )
    return warnings


def _outside_bounds(study: Study) -> Iterator[str]:
    design = Design.of(study)
    given = vars(design) | {"draft_m": design.draft_m / design.radius_m}
    for name, (low, high) in variable_ranges(study).items():
        values, (key, bound) = np.ravel(given[name]), _KEYS.get(name, (f"farm.{name}", name))
        if name == "radius_m" and study.farm.device:
            per_radius = study.farm.scale / reach_m(study.farm)
            values, low, high = values * per_radius, low * per_radius, high * per_radius
            key, bound = "farm.scale", "scale"
        outside = values[(values < low - 1e-9 * abs(low)) | (values > high + 1e-9 * abs(high))]
        if name != "positions_m" and len(outside) and not _is_default(study, name):
            hold = "remove them" if name.startswith("controller") else "use search.fixed"
            yield (
                f"{key} is {outside[0]:.4g}, outside bounds.{bound} ({low:g} to {high:g}), so the "
                f"search never tries it. Widen those bounds, or {hold} to hold the value."
            )


def _unusable_bounds(study: Study) -> Iterator[str]:
    """The parts of the bounds in which every design breaks a rule, and so is never solved."""
    farm, design, ranges = study.farm, Design.of(study), variable_ranges(study)
    radii_m, deepest_m = ranges.get("radius_m", (design.radius_m,)), deepest_draft_m(study)
    seabed = f"would come too near the seabed, at {study.site.depth_m or np.inf:g} m"
    if farm.device:
        largest_m = design.radius_m * deepest_m / design.draft_m
        if radii_m[-1] > largest_m * (1 + 1e-9):
            yield (
                f"The search cannot use bounds.scale above "
                f"{farm.scale * largest_m / design.radius_m:.3g}: a larger device {seabed}."
            )
    elif "draft_m" in ranges and (draft_m := radii_m[-1] * ranges["draft_m"][1]) > deepest_m:
        yield (
            f"The bounds allow a draft of {draft_m:.3g} m, but the search cannot use more than "
            f"{deepest_m:.3g} m: a deeper hull {seabed}."
        )
    if (gains := ranges.get("controller_stiffness")) and study.pto.kind == "direct":
        least = min(least_spring(study, radius_m) for radius_m in radii_m)
        if gains[0] < least:
            yield (
                f"The search cannot use bounds.controller_stiffness below {figure(least)} "
                f"{stroke_units(farm.built)['stiffness']}: the device would be statically unstable."
            )


def _is_default(study: Study, name: str) -> bool:
    if name == "force_n":
        return first_force_limit(study) == Limits().force_n
    farm = study.farm
    return name in Farm.model_fields and getattr(farm, name) == Farm.model_fields[name].default


def _moved(study: Study) -> Iterator[str]:
    if "positions_m" in study.search.fixed:
        return
    positions, area = np.array(study.farm.positions_m), region(study)
    low, high = np.array([area.x_m, area.y_m]).T
    if is_anchored(study):
        shift_m = positions[0] - area.anchor_m(study.farm.positions_m[0])
        if (np.abs(shift_m) > np.maximum(abs(low), abs(high))).any():
            yield (
                f"The winner's positions are measured from its first device, which the study has "
                f"at ({positions[0, 0]:,.0f}, {positions[0, 1]:,.0f}). To keep map coordinates, "
                "give site.boundary_m."
            )
        positions = positions - shift_m
    if len(beyond := np.flatnonzero(((positions < low) | (positions > high)).any(axis=1))):
        by_bounds = study.bounds.x_m or study.bounds.y_m or not area.parts_m
        wider = "bounds.x_m and bounds.y_m" if by_bounds else "the site's boundary"
        yield (
            f"Device {beyond[0]} of farm.positions_m lies outside the area that is searched (x "
            f"from {low[0]:,.0f} to {high[0]:,.0f} m, y from {low[1]:,.0f} to {high[1]:,.0f} m), "
            f"so the search starts it inside. Widen {wider}."
        )
