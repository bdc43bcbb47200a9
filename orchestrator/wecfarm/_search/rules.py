"""The limits that a design can be held to without solving it."""

import numpy as np

from wecfarm._search.design import Design, neutral_spring_at, volume_m3
from wecfarm._study.model import Study, region, spacing_radii
from wecfarm_common.contracts.hull import (
    MAX_DRAFT_RADII,
    MIN_DRAFT_RADII,
)
from wecfarm_common.contracts.placement import separations
from wecfarm_common.errors import InputError
from wecfarm_common.geometry.statics import extent

_OF_DEPTH = 0.95  # the deepest draft tried
_ROUND_OFF = 1e-12


def violations(study: Study, design: Design) -> dict[str, float]:
    """By how much, relatively, the design breaks each rule that it breaks."""
    radius, ratio = design.radius_m, design.draft_m / design.radius_m
    closeness = 1 - separations(design.positions_m) / (spacing_radii(study) * radius)
    volume = volume_m3(study, radius, design.draft_m)
    excess = {
        "site": region(study).trespass_m(design.positions_m, radius).sum() / radius,
        "spacing": closeness[closeness > _ROUND_OFF].sum() / 2,
        "stability": _instability(study, design),
        "seabed": _past_the_seabed(study, design),
        "volume": volume / (study.limits.max_volume_m3 or np.inf) - 1,
        "proportions": 0
        if study.farm.device
        else max(ratio / MAX_DRAFT_RADII, MIN_DRAFT_RADII / ratio) - 1,
    }
    return {rule: float(amount) for rule, amount in excess.items() if amount > _ROUND_OFF}


def _instability(study: Study, design: Design) -> float:
    springs = design.pto_stiffness_nm_per_rad * study.pto.gear_ratio_rad_m**2
    springs = springs + np.nan_to_num(design.controller_stiffness)
    if springs.min() >= 0 or not (study.limits.static_stability or study.controller.is_feedback):
        return 0.0
    return float((springs / neutral_spring_at(study, design.radius_m) - 1 + 1e-9).clip(0).sum())


def _past_the_seabed(study: Study, design: Design) -> float:
    """A device that the study stands on the seabed may stay there."""
    deepest_m = _OF_DEPTH * (study.site.depth_m or np.inf)
    if study.farm.device:
        deepest_m = max(deepest_m, extent(study.farm.built).draft_m)
    return design.draft_m / deepest_m - 1


def impossible(study: Study, rule: str) -> InputError:
    """The error for a study in which every design breaks `rule`."""
    crowded = (
        f"found no room for {len(study.farm.positions_m)} devices {spacing_radii(study):g} radii "
        "apart; allow a wider area or a smaller radius, or start from positions that fit"
    )
    if "positions_m" in study.search.fixed and rule in ("site", "spacing"):
        fault = (
            "stand too close"
            if rule == "spacing"
            else "leave the site's boundary or enter an exclusion"
        )
        return InputError(f"are fixed, but {fault} at every radius allowed", "farm", "positions_m")
    if rule == "volume":
        return InputError(
            "is less than the smallest farm that the bounds allow", "limits", "max_volume_m3"
        )
    if rule in ("site", "spacing"):
        return InputError(crowded, "site" if region(study).is_mapped else "bounds")
    problem = {
        "stability": "every stiffness allowed cancels the hull's buoyancy; allow a higher "
        "pto_stiffness_nm_per_rad, or switch limits.static_stability off",
        "seabed": "every hull allowed reaches the seabed; allow a smaller radius or draft",
        "proportions": "no radius allowed suits the fixed draft",
    }
    return InputError(problem[rule], "bounds")
