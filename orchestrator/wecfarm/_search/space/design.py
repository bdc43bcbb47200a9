"""The values that a search may change. Unlike a study, a design may break the rules."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from wecfarm._study.drivetrains import first_force_limit, with_force_limit
from wecfarm._study.farm import FOR_EACH_DEVICE, neutral_spring, per_device, reach_m
from wecfarm._study.model import Study
from wecfarm_common.contracts.hull import displaced_volume
from wecfarm_common.geometry.scaling import scaled
from wecfarm_common.geometry.statics import extent
from wecfarm_common.values import Reals

AnyStudy = TypeVar("AnyStudy", bound=Study)


@dataclass(frozen=True)
class Design:
    """For a `device`, the radius is that of the cylinder that holds it, and stands for its scale.
    A rating, a force limit or a gain that the study does not have is NaN."""

    radius_m: float
    draft_m: float
    positions_m: Reals
    pto_inertia_kg_m2: Reals
    pto_stiffness_nm_per_rad: Reals
    yaw_deg: Reals
    rated_power_w: float
    force_n: float
    controller_damping: float
    controller_stiffness: float

    @classmethod
    def of(cls, study: Study) -> "Design":
        farm, controller, size = study.farm, study.controller, extent(study.farm.built)
        gains = controller.damping, controller.stiffness
        shared = farm.rated_power_w, first_force_limit(study), *gains
        each = [per_device(farm, getattr(farm, name)) for name in FOR_EACH_DEVICE]
        values: list[Any] = [*each, *(np.nan if value is None else value for value in shared)]
        return cls(size.radius_m, size.draft_m, np.array(farm.positions_m), *values)

    def study(self, like: AnyStudy) -> AnyStudy:
        changes: dict[str, Any] = {
            name: np.asarray(getattr(self, name)).tolist()
            for name in ("positions_m", *FOR_EACH_DEVICE)
        }
        if not self.yaw_deg.any():
            changes["yaw_deg"] = 0.0
        if like.farm.device:
            changes["scale"] = like.farm.scale * (self.radius_m / reach_m(like.farm))
        else:
            changes |= {"radius_m": float(self.radius_m), "draft_m": float(self.draft_m)}
        gains = {"damping": self.controller_damping, "stiffness": self.controller_stiffness}
        study = like.replace(
            farm=like.farm.replace(**changes, rated_power_w=_given(self.rated_power_w)),
            controller=like.controller.replace(**{k: _given(gain) for k, gain in gains.items()}),
        )
        # A drivetrain's own limit that is not searched follows the device's scale.
        is_searched = like.bounds.force_n and "force_n" not in like.search.fixed
        return with_force_limit(study, _given(self.force_n)) if is_searched else study


def _given(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def volume_m3(study: Study, radius_m: float, draft_m: float) -> float:
    """Of the study's farm, with its devices stretched to this size."""
    farm = study.farm
    if hull := farm.built.plain_hull:
        return displaced_volume(hull.outline, radius_m, draft_m) * len(farm.positions_m)
    size = extent(farm.built)
    return farm.volume_m3 * (radius_m / size.radius_m) ** 2 * (draft_m / size.draft_m)


def least_spring(study: Study, radius_m: float) -> float:
    """The stiffness on each stroke above which a device of this size counts as stable.

    A controller that tunes its own spring, as optimal control in effect does, can hold a device
    that is unstable. Then only a negative spring is ruled out.
    """
    farm, density, controller = study.farm, study.site.density_kg_m3, study.controller
    ratio = radius_m / reach_m(farm)
    if farm.device is None:
        return neutral_spring(farm.built, density) * ratio**2
    neutral = neutral_spring(scaled(farm.built, ratio), density)
    is_given = controller.stiffness is not None or study.bounds.controller_stiffness
    return neutral if is_given or controller.kind == "damping" else min(neutral, 0.0)
