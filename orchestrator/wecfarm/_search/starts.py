"""What a user should know about how a search reads the study's farm."""

from collections.abc import Iterator

import numpy as np

from wecfarm._search.design import Design
from wecfarm._search.space import DesignSpace, variable_ranges
from wecfarm._study.farm import Farm, reach_m
from wecfarm._study.model import Study, is_anchored, region

_TOO_MANY_FOR_CMA = 40  # variables
_KEYS = {
    "draft_m": ("farm.draft_m over farm.radius_m", "draft_radii"),
    "controller_damping": ("controller.damping", "controller_damping"),
    "controller_stiffness": ("controller.stiffness", "controller_stiffness"),
}


def start_warnings(study: Study) -> list[str]:
    warnings, variables = [*_outside_bounds(study), *_moved(study)], len(DesignSpace(study))
    by_evolution = study.search.strategy == "staged" and study.search.layout == "free"
    if by_evolution and variables > _TOO_MANY_FOR_CMA:
        warnings.append(
            f"This study has {variables} variables, which is too many for CMA-ES to converge. "
            "Set search.strategy: gradient, which usually finds a better farm sooner."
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
        if name != "positions_m" and len(outside) and not _is_default(study.farm, name):
            yield (
                f"{key} is {outside[0]:.4g}, outside bounds.{bound} ({low:g} to {high:g}), so the "
                "search never tries it. Widen those bounds, or hold the value with search.fixed."
            )


def _is_default(farm: Farm, name: str) -> bool:
    return name in Farm.model_fields and getattr(farm, name) == Farm.model_fields[name].default


def _moved(study: Study) -> Iterator[str]:
    if "positions_m" in study.search.fixed:
        return
    positions, area = np.array(study.farm.positions_m), region(study)
    low, high = np.array([area.x_m, area.y_m]).T
    if is_anchored(study):
        if (np.abs(positions[0]) > np.maximum(-low, high)).any():
            yield (
                f"The winner's positions are measured from its first device, which the study has "
                f"at ({positions[0, 0]:,.0f}, {positions[0, 1]:,.0f}). To keep map coordinates, "
                "give site.boundary_m."
            )
        positions = positions - positions[0]
    if len(beyond := np.flatnonzero(((positions < low) | (positions > high)).any(axis=1))):
        yield (
            f"Device {beyond[0]} of farm.positions_m lies outside the area that is searched (x "
            f"from {low[0]:,.0f} to {high[0]:,.0f} m, y from {low[1]:,.0f} to {high[1]:,.0f} m), "
            "so the search starts it inside. Widen bounds.x_m and bounds.y_m, or the boundary."
        )
