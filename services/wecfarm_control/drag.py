"""Quadratic drag, -c |u| u, as the linear damper -b u that takes the same mean power.

u is a patch's velocity less the undisturbed water's, so the damper both damps and drives.
"""

import numpy as np

from wecfarm_common.contracts.waves import Spectrum
from wecfarm_common.values import Reals
from wecfarm_control.plant import Plant

_GAUSSIAN = np.sqrt(8 / np.pi)  # E|u|^3 / sigma^3
_SINUSOID = 8 / (3 * np.pi) * np.sqrt(2)  # the same for one wave, whose amplitude is sqrt(2) sigma

STILL_WATER = 1e-12  # added to the variance of u, in (m/s)^2, so that b stays smooth and above 0


def drag_slope(plant: Plant, spectrum: Spectrum) -> Reals:
    """b for each unit of u's standard deviation, [patch] of one device."""
    return plant.drag * (_SINUSOID if spectrum.kind == "regular" else _GAUSSIAN)
