"""Which device a farm or a request describes, and whether it fits where it stands."""

from functools import lru_cache
from typing import Any

import numpy as np

from wecfarm_common.contracts.device import Device
from wecfarm_common.contracts.hull import Hull, Points, ShapeName
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals


def separations(positions: Reals) -> Reals:
    """Distance [device, device] between centres, infinite on the diagonal."""
    distance = np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in positions.T))
    np.fill_diagonal(distance, np.inf)
    return distance


def described(
    device: Device | None,
    radius_m: float | None,
    draft_m: float | None,
    shape: ShapeName | None,
    profile: Points | None,
) -> Device:
    """The device that a farm or a request gives, in full or by the keys of a plain hull."""
    keys = {"radius_m": radius_m, "draft_m": draft_m, "shape": shape, "profile": profile}
    if device is None:
        for name in ("radius_m", "draft_m"):
            if keys[name] is None:
                raise InputError("is required; or give a device", name)
        return _heaving(radius_m, draft_m, shape, profile)
    for name, value in keys.items():
        if value is not None:
            raise InputError("describes a plain hull, so it cannot go with device", name)
    for name in (name for name, body in device.bodies.items() if body.hull):
        raise InputError("unknown key; give mesh or profile_m", "device", "bodies", name, "hull")
    return device


def device_keys(device: Device) -> dict[str, Any]:
    """The reverse of `described`: the keys of a request that give this device."""
    return vars(hull) if (hull := device.plain_hull) else {"device": device}


@lru_cache(maxsize=64)
def _heaving(
    radius_m: float, draft_m: float, shape: ShapeName | None, profile: Points | None
) -> Device:
    return Device.heaving(Hull(radius_m=radius_m, draft_m=draft_m, shape=shape, profile=profile))


def check_overlap(radius_m: float, positions_m: Reals) -> None:
    """Refuse devices whose enclosing cylinders overlap."""
    first, second, distance = _closest_pair(np.asarray(positions_m, float).tobytes())
    if distance <= 2 * radius_m:
        raise InputError(
            f"hulls {first} and {second} overlap: their centres are {distance:g} m "
            f"apart and the radius is {radius_m:g} m; move them more than {2 * radius_m:g} m apart",
            "positions_m",
        )


@lru_cache(maxsize=8)
def _closest_pair(positions: bytes) -> tuple[int, int, float]:
    """Every band of frequencies asks about the same positions."""
    distance = separations(np.frombuffer(positions).reshape(-1, 2))
    first, second = divmod(int(distance.argmin()), len(distance))
    return first, second, float(distance[first, second])


def check_clearance(device: Device, depth_m: float | None) -> None:
    """Refuse a plain hull that reaches the seabed. Another device may stand on it."""
    hull = device.plain_hull
    if hull and depth_m is not None and hull.draft_m >= depth_m:
        raise InputError(
            f"a draft of {hull.draft_m:g} m reaches the seabed at {depth_m:g} m; "
            "reduce the draft or correct the depth",
            "draft_m",
        )
