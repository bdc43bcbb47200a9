"""A stroke's mean power and force, from the variances of its motion.

The generator's force is -(b v + k x). In a stationary sea x and v are uncorrelated, and so are v
and the acceleration a, while E[x a] = -E[v^2].
"""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.values import Reals
from wecfarm_control.feedback.jets import Jet, angle
from wecfarm_control.plant import Drivetrain

AT_REST = 1e-30  # added to a variance that may be 0, where its root is taken


def peak_factor(request: ControlRequest) -> float:
    """A peak over the standard deviation."""
    return np.sqrt(2) if request.spectrum.kind == "regular" else request.peak_factor


@dataclass(frozen=True)
class Strokes:
    """The gains b and k, and the variances of x, v and a."""

    damping: Jet
    stiffness: Jet
    travel: Jet
    velocity: Jet
    acceleration: Jet

    def electrical_power(self, drivetrain: Drivetrain) -> Jet:
        """Net of the winding's loss, or of a direct drivetrain's loss each way."""
        mean, efficiency = self.damping * self.velocity, drivetrain.efficiency
        if efficiency < 1:
            return mean * efficiency - self._returned(mean) * (1 / efficiency - efficiency)
        force_variance = self.damping * mean + self.stiffness * self.stiffness * self.travel
        return mean - force_variance * (drivetrain.resistance_ohm / drivetrain.kappa**2)

    def force_variance(self, friction: float, inertia: Reals, stiffness: Reals) -> Jet:
        """Of the generator's force and the drivetrain's own, together."""
        damper, spring = self.damping + friction, self.stiffness + stiffness
        with_velocity = (damper * damper - spring * (2 * inertia)) * self.velocity
        return with_velocity + spring * spring * self.travel + self.acceleration * inertia**2

    def _returned(self, mean: Jet) -> Jet:
        """The mean of the power that flows back, (E|f v| - E[f v]) / 2.

        For Gaussian f and v with correlation c, E|f v| is 2/pi sigma_f sigma_v (sqrt(1 - c^2) +
        c asin c). Sinusoids with the same variances and correlation give exactly the same.
        """
        spreads = ((self.travel + AT_REST) * (self.velocity + AT_REST)) ** 0.5
        reactive = self.stiffness * spreads * np.sign(self.stiffness.value)
        return (reactive - mean * angle(mean, reactive)) * (1 / np.pi)
