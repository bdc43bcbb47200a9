"""How negative a spring on the strokes may be before the device is statically unstable."""

import numpy as np

from wecfarm_common.contracts.drivetrain import Controller
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals
from wecfarm_control.plant import Plant

_MARGIN = 0.01  # of a stroke's static stiffness, which tuned gains leave in place
_NEUTRAL = 1e-9  # stiffness over inertia, in 1/s^2, lent to a mode that has none
_ROUND_OFF = 1e-14


def softest_springs(plant: Plant) -> Reals:
    """The lowest stiffness gain that tuning may choose, [device, stroke].

    Each stroke may cancel the same share of its own static stiffness. With one stroke, or with
    strokes that no stiffness couples, that is all but the margin.
    """
    flexibility = _flexibility(plant)
    own = 1 / np.abs(np.diagonal(flexibility, axis1=1, axis2=2))
    share = _least_stiffness(flexibility * np.sqrt(own[:, :, None] * own[:, None]))
    return -(share - _MARGIN * np.abs(share))[:, None] * own - plant.drivetrain.stiffness[:, None]


def require_stable(plant: Plant, controller: Controller) -> None:
    """Refuse a stiffness that is not tuned, if it leaves a device unstable."""
    if not len(plant.strokes) or (controller.kind != "damping" and controller.stiffness is None):
        return
    least = -_least_stiffness(_flexibility(plant)) - plant.drivetrain.stiffness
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
    problem = "a damper cannot hold a device that is statically unstable; use spring_damper"
    raise InputError(problem, "controller", "kind")


def _flexibility(plant: Plant) -> Reals:
    """Each stroke's static travel under a unit force on each, [device, stroke, stroke]."""
    stiffness = plant.stiffness + _NEUTRAL * plant.inertia
    flexibility = plant.strokes @ np.linalg.solve(stiffness, plant.strokes.T)
    return (flexibility + flexibility.mT) / 2


def _least_stiffness(flexibility: Reals) -> Reals:
    """[device]. Strokes that repeat others give the flexibility zeros, which bound nothing."""
    values = np.linalg.eigvalsh(flexibility)
    real = np.abs(values) > _ROUND_OFF * np.abs(values).max(axis=1, keepdims=True)
    return np.divide(1, values, out=np.full_like(values, np.inf), where=real).min(axis=1)
