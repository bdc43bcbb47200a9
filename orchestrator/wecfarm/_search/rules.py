"""The limits that a design can be held to without solving it."""

from dataclasses import dataclass

import numpy as np

from wecfarm._evaluation.cautions import neutral_stiffness
from wecfarm._study.farm import Farm, per_device
from wecfarm._study.model import Study, region, spacing_radii
from wecfarm_common.contracts.hull import (
    MAX_DRAFT_RADII,
    MIN_DRAFT_RADII,
    displaced_volume,
    hull_shape,
)
from wecfarm_common.contracts.hydro import separations
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals

_OF_DEPTH = 0.95  # the deepest draft tried
_ROUND_OFF = 1e-12


@dataclass(frozen=True)
class Design:
    """A farm that may break the rules, so that a search can be told by how much."""

    radius_m: float
    draft_m: float
    positions_m: Reals
    pto_inertia_kg_m2: Reals
    pto_stiffness_nm_per_rad: Reals

    @classmethod
    def of(cls, farm: Farm) -> "Design":
        drivetrain = farm.pto_inertia_kg_m2, farm.pto_stiffness_nm_per_rad
        each = (per_device(farm, setting) for setting in drivetrain)
        return cls(farm.radius_m, farm.draft_m, np.array(farm.positions_m), *each)

    def farm(self, like: Farm) -> Farm:
        return like.replace(
            **{name: np.asarray(value).tolist() for name, value in vars(self).items()}
        )


def volume_over_limit(study: Study, radius_m: float, draft_m: float) -> float:
    farm = study.farm
    each = displaced_volume(hull_shape(farm.shape, farm.profile), radius_m, draft_m)
    return each * len(farm.positions_m) / (study.limits.max_volume_m3 or np.inf)


def violations(study: Study, design: Design) -> dict[str, float]:
    """By how much, relatively, the design breaks each rule that it breaks."""
    radius, ratio = design.radius_m, design.draft_m / design.radius_m
    closeness = 1 - separations(design.positions_m) / (spacing_radii(study) * radius)
    neutral = neutral_stiffness(study, radius) if study.limits.static_stability else -np.inf
    excess = {
        "site": region(study).trespass_m(design.positions_m, radius).sum() / radius,
        "spacing": closeness[closeness > _ROUND_OFF].sum() / 2,
        "stability": (design.pto_stiffness_nm_per_rad / neutral - 1 + 1e-9).clip(0).sum(),
        "seabed": design.draft_m / (_OF_DEPTH * (study.site.depth_m or np.inf)) - 1,
        "volume": volume_over_limit(study, radius, design.draft_m) - 1,
        "proportions": max(ratio / MAX_DRAFT_RADII, MIN_DRAFT_RADII / ratio) - 1,
    }
    return {rule: float(amount) for rule, amount in excess.items() if amount > _ROUND_OFF}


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
