"""The sea as waves of a few heights, for the mean of what depends on a wave's height.

A wave's `energy` is its squared amplitude over the mean. In a Gaussian sea the amplitudes follow
Rayleigh's distribution, so the energy is exponential.
"""

from dataclasses import dataclass
from math import gamma

import numpy as np

from wecfarm_common.values import Reals
from wecfarm_control.plant import Plant

LINEAR, PEAK = 0, -1  # the wave that is too low to clip, and the one that sets the peaks

_CLIPPED_WAVES = 4
_NEIGHBOURS = 0.1  # the change in a regular wave's energy that gives the slope
_RARE = 9.0  # the energy that is passed by one wave in 8,000


def _rayleigh_rule(count: int) -> tuple[Reals, Reals]:
    """Gauss's nodes and weights for the density 2 r exp(-r^2), from its moments."""
    moments = np.array([gamma(1 + power / 2) for power in range(2 * count)])
    hankel = moments[np.add.outer(np.arange(count), np.arange(count))]
    nodes = np.sort(np.roots([1, *np.linalg.solve(hankel, -moments[count:])[::-1]]).real)
    return nodes, np.linalg.solve(np.vander(nodes, increasing=True).T, moments[:count])


_NODES, _WEIGHTS = _rayleigh_rule(_CLIPPED_WAVES)


@dataclass(frozen=True)
class Envelope:
    """All are [wave, problem]. For a quantity q for each unit of a wave's energy, the mean is the
    sum of `shares` x q. Its derivative by the log of the sea's energy is the sum of `slopes` x q.
    """

    energy: Reals
    shares: Reals
    slopes: Reals

    @classmethod
    def of(cls, plant: Plant, threshold: Reals) -> "Envelope":
        """Clipping starts at the energy `threshold` [problem]. Its effects grow as powers of the
        root of the energy beyond that, so that root is the variable of the quadrature."""
        ones, linear = np.ones_like(threshold), np.minimum(threshold, 1) / 4
        if plant.in_regular_wave:
            energy = np.outer([1 - _NEIGHBOURS, 1 + _NEIGHBOURS, 1], ones)
            shares = np.outer([0, 0, 1], ones)
            slopes = np.outer([-1, 1, 0], ones) / (2 * _NEIGHBOURS)
        else:
            energy = np.vstack([threshold + _NODES[:, None] ** 2, _peak_energy(plant) * ones])
            shares = np.outer([*_WEIGHTS, 0], np.exp(-threshold)) * energy
            slopes = shares * (energy - 2)
        return cls(
            energy=np.vstack([linear, energy]),
            shares=np.vstack([1 - shares.sum(axis=0), shares]),
            slopes=np.vstack([-slopes.sum(axis=0), slopes]),
        )

    def mean(self, per_energy: Reals) -> Reals:
        """[..., wave, problem] as [..., problem]."""
        return (self.shares * per_energy).sum(axis=-2)

    def slope(self, per_energy: Reals) -> Reals:
        return (self.slopes * per_energy).sum(axis=-2)


def highest_energy(plant: Plant) -> float:
    """No wave that matters has more."""
    return 1 + _NEIGHBOURS if plant.in_regular_wave else max(_RARE, _peak_energy(plant))


def _peak_energy(plant: Plant) -> float:
    """Of the wave in which a linear response reaches `peak_factor` standard deviations."""
    return plant.limits.peak_factor**2 / 2
