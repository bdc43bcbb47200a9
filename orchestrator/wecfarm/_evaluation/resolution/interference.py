"""How finely a grid must sample the waves that a farm's devices send to each other.

Between devices L apart they interfere with a pattern that repeats every c_g / L in frequency, and
every 2 pi / (k L) in heading. A coarser grid samples that pattern at random.
"""

import math

import numpy as np
from scipy.spatial.distance import pdist

from wecfarm._evaluation.resolution.pilot import PowerSpectrum
from wecfarm._study.farm import reach_m
from wecfarm._study.model import Study, region
from wecfarm_common.contracts.waves import group_velocity, wavenumber
from wecfarm_common.values import Reals

_DISTANCE_BINS = 32
# Fitted to regular grids of resonant devices, the worst case: the devices ring on after a wave has
# passed, and equal distances make their errors add up.
_RINGING, _COHERENCE = 1.25, 2.0
_FEWEST_HEADINGS, _MOST_HEADINGS = 25, 361


def layout_m(study: Study, *, searching: bool) -> Reals:
    """The farm's positions, stretched over all the room that a search may use."""
    positions = np.array(study.farm.positions_m)
    if not searching or "positions_m" in study.search.fixed or len(positions) == 1:
        return positions
    area = region(study)
    room_m = math.hypot(area.x_m[1] - area.x_m[0], area.y_m[1] - area.y_m[0])
    return positions * max(1, room_m / np.linalg.norm(np.ptp(positions, axis=0)))


def aliasing_error(
    study: Study, positions_m: Reals, spectrum: PowerSpectrum, step_hz: float
) -> float:
    """The likely error in the farm's power, as a share of it.

    A wave that goes from one device to another arrives up to 2 L / c_g later than the one that
    came straight, depending on the heading. Delays beyond 1 / step are sampled at random.
    """
    if len(positions_m) == 1:
        return 0.0
    distances_m = pdist(positions_m)
    # The bins need a width, even where all the distances are equal but for rounding.
    span_m = min(distances_m.min(), (1 - 1e-6) * distances_m.max()), distances_m.max()
    pairs, edges = np.histogram(distances_m, _DISTANCE_BINS, span_m)
    distance_m, depth_m = edges[1:, None], study.site.depth_m
    k = wavenumber(spectrum.frequency_hz, depth_m)
    crossing = _RINGING * distance_m / group_velocity(spectrum.frequency_hz, depth_m) * step_hz
    missed = np.arccos(np.minimum(1 / crossing - 1, 1)) / np.pi  # the share of the headings
    felt = spectrum.scattering**2 * 2 / (np.pi * k * distance_m)
    at_random = spectrum.share**2 * step_hz / spectrum.frequency_hz[0]
    variance = 2 * 2 * pairs @ (missed * felt) @ at_random / len(positions_m) ** 2
    return _COHERENCE * math.sqrt(variance / _independent_headings(study, positions_m, spectrum))


def _independent_headings(study: Study, positions_m: Reals, spectrum: PowerSpectrum) -> float:
    """Spreading averages the error over several patterns."""
    if (spreading_s := study.site.spectrum.spreading_s) is None:
        return 1.0
    [k] = wavenumber(np.array([spectrum.mean_hz]), study.site.depth_m)
    return max(1.0, k * np.median(pdist(positions_m)) / math.sqrt(np.pi * spreading_s) / 2)


def heading_count(study: Study, positions_m: Reals, frequency_hz: float, spreading_s: float) -> int:
    """For waves up to this frequency. It is odd, so that no grid of devices lines up with it."""
    span_m = 2 * reach_m(study.farm) + (pdist(positions_m).max() if len(positions_m) > 1 else 0)
    [k] = wavenumber(np.array([frequency_hz]), study.site.depth_m)
    needed = max(k * span_m + 4 * math.sqrt(spreading_s), 8 * math.sqrt(spreading_s))
    return int(np.clip(needed, _FEWEST_HEADINGS, _MOST_HEADINGS)) | 1
