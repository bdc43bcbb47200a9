"""End stops: a spring and a damper that act on a stroke past its limit, and never pull."""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.contracts.simulation import EndStops
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals
from wecfarm_control.plant import Plant

# The default spring is this many times the stiffness that restores the stroke.
_STIFFNESS_RATIO = 100
_LONGEST_IMPACT_S = 0.5  # for a stroke that little or nothing restores
_DAMPING_RATIO = 0.2
_STEPS_AN_IMPACT = 16


@dataclass(frozen=True)
class StopLaw:
    """Columns [stroke, 1] of the array. A stroke with no stop has an infinite limit, and neither
    stiffness nor damping. `mass` is the inertia that an impact meets."""

    limit: Reals
    stiffness: Reals
    damping: Reals
    mass: Reals

    def compression(self, stroke: Reals) -> Reals:
        """With the sign of `stroke` [..., stroke, realisation]."""
        return stroke - np.minimum(np.maximum(stroke, -self.limit), self.limit)

    def force(self, stroke: Reals, velocity: Reals, step_s: float) -> Reals:
        """The damper's force jumps at contact, so it is averaged over the step around this instant.
        Its impulse then does not depend on where in a step the contact falls."""
        travel, side = velocity * (step_s / 2), np.sign(stroke)
        if (np.abs(stroke) + np.abs(travel) <= self.limit).all():  # as in most steps
            return np.zeros(stroke.shape)
        rate = (self.compression(stroke + travel) - self.compression(stroke - travel)) / step_s
        push = side * (self.stiffness * self.compression(stroke) + self.damping * rate)
        return -side * np.maximum(push, 0)

    def energy(self, stroke: Reals) -> Reals:
        return self.stiffness / 2 * self.compression(stroke) ** 2

    def longest_step_s(self) -> float:
        """It follows both the spring's oscillation and the damper's decay."""
        rate = np.maximum(np.sqrt(self.stiffness / self.mass), self.damping / self.mass)
        return float(np.pi / rate.max() / _STEPS_AN_IMPACT)


def stop_law(plant: Plant, given: EndStops) -> StopLaw:
    """What is not given suits the device. An impact is brief, so it meets the added mass at high
    frequency, where a median passes over any resonance of the water."""
    limit = _for_each_stroke(plant, given, "stroke_limit", plant.limits.stroke)
    if not (has_stop := np.isfinite(limit)).any():
        problem = "should be given, since no drivetrain of the device has a stroke_limit"
        raise InputError(problem, "settings", "end_stops", "stroke_limit")
    modes, devices = len(plant.hydro.modes), plant.devices
    added_mass = plant.hydro.added_mass_kg.reshape(-1, devices, modes, devices, modes)
    own = np.einsum("fdidj->fdij", added_mass)
    inertia = plant.inertia + np.median(own[len(own) // 2 :], axis=0)
    # The motion [device, mode, stroke] that an impact starts, for a unit of stroke.
    shape = np.linalg.solve(inertia, plant.strokes.T)
    mass = 1 / np.einsum("si,dis->ds", plant.strokes, shape)
    restoring = mass**2 * np.einsum("dis,dij,djs->ds", shape, plant.stiffness, shape)
    usual = np.maximum(_STIFFNESS_RATIO * restoring, mass * (np.pi / _LONGEST_IMPACT_S) ** 2)
    stiffness = _for_each_stroke(plant, given, "stiffness", usual)
    usual = 2 * _DAMPING_RATIO * np.sqrt(stiffness * mass)
    damping = _for_each_stroke(plant, given, "damping", usual)
    columns = limit, has_stop * stiffness, has_stop * damping, mass
    return StopLaw(*(column.reshape(-1, 1) for column in columns))


def _for_each_stroke(plant: Plant, given: EndStops, name: str, default: Reals) -> Reals:
    """[device, stroke]."""
    values, strokes = getattr(given, name) or default, len(plant.strokes)
    if not strokes:
        raise InputError("need a drivetrain, and the device has none", "settings", "end_stops")
    if np.shape(values)[-1] not in (1, strokes):
        problem = f"should hold one value, or one for each drivetrain; the device has {strokes}"
        raise InputError(problem, "settings", "end_stops", name)
    return np.broadcast_to(values, (plant.devices, strokes))
