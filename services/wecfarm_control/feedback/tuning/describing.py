"""Clipping as the tuning sees it: the demanded gains times a describing function N.

The tuning varies those products, the equivalent gains. Their force cannot be larger than that of a
drivetrain that is always at its limit. The `load` is the ratio of the two standard deviations.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wecfarm_common.values import Reals
from wecfarm_control.autodiff import Taylor

_LEAST_GAIN = 0.25  # N; stiffer gains add about 1% to the equivalent force


@dataclass(frozen=True)
class DescribingFunction:
    """Of a clipped sinusoid in a regular wave, or else of a clipped Gaussian signal."""

    in_regular_wave: bool

    @property
    def largest_force(self) -> float:
        """The equivalent force's standard deviation at infinite gains, over the limit."""
        return float(np.sqrt(8) / np.pi if self.in_regular_wave else np.sqrt(2 / np.pi))

    def gain(self, load: Reals) -> Reals:
        """N."""
        return np.maximum(np.interp(load, *self._table), _LEAST_GAIN)

    def load_over_limit(self, load: Taylor, least_gain: Taylor) -> Taylor:
        """At most 1 where N is at least `least_gain`."""
        return (load**self._exponent + least_gain * least_gain) ** (1 / self._exponent)

    @property
    def highest_load(self) -> float:
        return float((1 - _LEAST_GAIN**2) ** (1 / self._exponent))

    def distortion(self, load: Taylor) -> Taylor:
        """About the variance of the force that N leaves out, over the limit squared. Beyond a load
        of 1 it is a parabola, on which Newton's method returns at once."""
        order, within = 2 * self._exponent, load.value < 1
        beyond = (load - 1.0) * (1.0 - within)
        parabola = beyond * (beyond * (order * (order - 1) / 2) + order)
        return ((load - beyond) ** order + parabola) * (1 - self.largest_force**2)

    @property
    def _exponent(self) -> int:
        """For which N^2 + load^exponent is nearly 1."""
        return 10 if self.in_regular_wave else 4

    @cached_property
    def _table(self) -> tuple[Reals, Reals]:
        """The load and N."""
        from scipy.special import erf  # here, since it would slow every worker's start

        if self.in_regular_wave:
            angle = np.linspace(np.pi / 2, 0.1, 1000)  # at which the demand reaches the limit
            gain, level = (2 * angle + np.sin(2 * angle)) / np.pi, np.sqrt(2) * np.sin(angle)
        else:
            level = np.geomspace(8, 0.1, 1000)  # the limit over the demand's standard deviation
            gain = erf(level / np.sqrt(2))
        return gain / level / self.largest_force, gain
