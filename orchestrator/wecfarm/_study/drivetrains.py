"""The limits of a device's drivetrains: each one's own, or else the study's."""

from typing import TYPE_CHECKING, TypeVar

from wecfarm_common.contracts.device import Drivetrain
from wecfarm_common.geometry.scaling import force_scale

if TYPE_CHECKING:  # a study checks itself with these
    from wecfarm._study.model import Study

_S = TypeVar("_S", bound="Study")


def force_limits(study: "Study") -> list[float | None]:
    """Of each drivetrain, to scale, in N or N m."""
    return [part.force_limit or study.limits.force_n for part in study.farm.built.drivetrains]


def stroke_limits(study: "Study") -> list[float | None]:
    """Of each drivetrain, to scale, in metres or radians either way."""
    return [part.stroke_limit or study.limits.stroke_m for part in study.farm.built.drivetrains]


def saturates(study: "Study") -> bool:
    """Whether a feedback controller's force is clipped at a limit."""
    return study.limits.saturation and study.controller.is_feedback and any(force_limits(study))


def first_force_limit(study: "Study") -> float | None:
    """The force that `bounds.force_n` ranges over."""
    return next(iter(force_limits(study)), None)


def searched_force(study: "Study") -> float | None:
    """The force limit as a search records it: absent, unless it has bounds."""
    return first_force_limit(study) if study.bounds.force_n else None


def with_force_limit(study: _S, force_n: float | None) -> _S:
    """The first drivetrain gets this limit, at the device's scale, and the others keep their ratio
    to it. One that had no limit gets the same. None leaves the study as it is."""
    farm, limits = study.farm, force_limits(study)
    if force_n is None or force_n == limits[0]:
        return study
    if not (farm.device and any(part.force_limit for part in farm.device.drivetrains)):
        return study.updated(limits={"force_n": force_n})
    device, first = farm.device, limits[0] or force_n

    def limited(part: Drivetrain, limit: float | None) -> Drivetrain:
        at_scale = force_n * ((limit or first) / first)
        return part.replace(force_limit=at_scale / force_scale(device, part.stroke, farm.scale))

    parts = list(map(limited, device.drivetrains, limits))
    return study.replace(farm=farm.replace(device=device.replace(drivetrains=parts)))
