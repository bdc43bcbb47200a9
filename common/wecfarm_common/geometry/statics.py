"""A device at rest: its size, its mass, and the stiffness that buoyancy and weight give it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wecfarm_common.contracts.device import Device
from wecfarm_common.contracts.hull import displaced_volume, waterplane_area
from wecfarm_common.contracts.mechanics import Waterline
from wecfarm_common.contracts.waves import GRAVITY_M_S2
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals


@dataclass(frozen=True)
class Extent:
    """The upright cylinder about the device's origin that holds its wetted surface, and the water
    that it displaces."""

    radius_m: float
    draft_m: float
    volume_m3: float


@dataclass(frozen=True)
class Statics:
    """`inertia` and `stiffness` are [mode, mode], in SI units, with no moorings."""

    inertia: Reals
    stiffness: Reals
    waterlines: tuple[Waterline, ...]
    warnings: tuple[str, ...] = ()


@lru_cache(maxsize=64)
def extent(device: Device) -> Extent:
    if (hull := device.plain_hull) is None:
        raise InputError("only a plain hull can be solved", "device")
    volume_m3 = displaced_volume(hull.outline, hull.radius_m, hull.draft_m)
    return Extent(hull.radius_m, hull.draft_m, volume_m3)


@lru_cache(maxsize=64)
def statics(device: Device, density_kg_m3: float) -> Statics:
    if (hull := device.plain_hull) is None:
        raise InputError("only a plain hull can be solved", "device")
    area_m2 = waterplane_area(hull.outline, hull.radius_m)
    return Statics(
        inertia=np.array([[density_kg_m3 * extent(device).volume_m3]]),
        stiffness=np.array([[density_kg_m3 * GRAVITY_M_S2 * area_m2]]),
        waterlines=(Waterline(weights=[1.0], point_m=[0.0, 0.0, 0.0], draft_m=hull.draft_m),),
    )
