"""How negative a spring on the strokes may be before the device is statically unstable."""

import numpy as np

from wecfarm_common.contracts.drivetrain import Controller
from wecfarm_common.errors import InputError
from wecfarm_common.geometry.stability import (
    flexibility,
    instability,
    least_stiffness,
    unstable_modes,
)
from wecfarm_common.values import Reals
from wecfarm_control.plant import Plant

_MARGIN = 0.01  # of a stroke's static stiffness, which tuned gains leave in place
_RAREST = 5  # standard deviations; one wave in 270,000 moves a stroke further
_REGULAR_ROOM = 2  # the same in a regular wave, whose start overshoots its amplitude


def lowest_stiffness_gains(plant: Plant) -> Reals:
    """The lowest stiffness gain that tuning may choose, [device, stroke].

    Each stroke may cancel the same share of its own static stiffness. With one stroke, or with
    strokes that no stiffness couples, that is all but the margin.
    """
    compliance = flexibility(plant.stiffness, plant.inertia, plant.strokes)
    own = 1 / np.abs(np.diagonal(compliance, axis1=1, axis2=2))
    share = least_stiffness(compliance * np.sqrt(own[:, :, None] * own[:, None]))
    return -(share - _MARGIN * np.abs(share))[:, None] * own - plant.drivetrain.stiffness[:, None]


def longest_strokes(plant: Plant) -> Reals:
    """The largest peak that tuning may allow each stroke, [device, stroke].

    A device that its spring holds up falls over where that takes more than the force limit. So a
    clipped stroke must stay short of there even in rare waves.
    """
    limits = plant.limits
    if not plant.saturates:
        return np.tile(limits.stroke, (plant.devices, 1))
    needed = np.maximum(lowest_stiffness_gains(plant) + plant.drivetrain.stiffness[:, None], 0)
    tipping = np.divide(limits.force, needed, out=np.full(needed.shape, np.inf), where=needed > 0)
    deviations = _REGULAR_ROOM if plant.in_regular_wave else _RAREST
    return np.minimum(limits.stroke, tipping * limits.peak_factor / deviations)


def require_stable(plant: Plant, controller: Controller) -> None:
    """Refuse a stiffness that is not tuned, if it leaves a device unstable."""
    if not len(plant.strokes) or (controller.kind != "damping" and controller.stiffness is None):
        return
    compliance = flexibility(plant.stiffness, plant.inertia, plant.strokes)
    least = -least_stiffness(compliance) - plant.drivetrain.stiffness
    if (controller.stiffness or 0) >= least.max():
        return
    if controller.stiffness is not None:
        problem = f"should be above {least.max():.6g}, not {controller.stiffness:g}"
        raise InputError(
            f"makes the device statically unstable; it {problem}", "controller", "stiffness"
        )
    device = int(least.argmax())
    if plant.drivetrain.stiffness[device] < 0:
        problem = "makes the device statically unstable, and a damper cannot hold it"
        raise InputError(problem, "pto_stiffness_nm_per_rad", device)
    mode = plant.hydro.modes[unstable_modes(plant.stiffness[device], plant.inertia[device])[0]]
    raise InputError(f"{instability(mode)} A damper cannot hold it; a spring_damper can.")
