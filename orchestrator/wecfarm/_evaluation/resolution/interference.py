"""How finely a grid must sample the waves that a farm's devices send to each other.

Between devices L apart they interfere with a pattern that repeats every c_g / L in frequency, and
every 2 pi / (k L) in heading. A coarser grid samples that pattern at random.
"""

import math

import numpy as np
from scipy.spatial.distance import pdist

from wecfarm._evaluation.resolution.single_device import PowerSpectrum
from wecfarm._evaluation.spectrum import energy_frequency_hz
from wecfarm._study.farm import reach_m
from wecfarm._study.model import Study, region
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import MAX_SPREADING_S, group_velocity, is_spread, wavenumber

_DISTANCE_BINS = 32
# Fitted to regular grids of resonant devices, the worst case: the devices ring on after a wave has
# passed, and equal distances make their errors add up, the more so in long rows.
_RINGING, _COHERENCE, _FITTED_DEVICES = 1.25, 2.0, 100
_MOST_SCATTER = 0.1  # strong scatterers also shelter each other
_RESOLVED_OVER_ENERGY_FREQUENCY = 1.5
_FEWEST_HEADINGS, _MOST_HEADINGS = 25, 361


class Interference:
    """In a study's farm, which for a search is stretched over all the room that it may use."""

    def __init__(self, study: Study, *, searching: bool = False) -> None:
        self._study, positions_m = study, np.array(study.farm.positions_m)
        if searching and "positions_m" not in study.search.fixed and len(positions_m) > 1:
            area = region(study)
            room_m = math.hypot(area.x_m[1] - area.x_m[0], area.y_m[1] - area.y_m[0])
            positions_m = positions_m * max(1, room_m / np.linalg.norm(np.ptp(positions_m, axis=0)))
        distances_m = pdist(positions_m)
        self._span_m = distances_m.max(initial=0)
        self._pairs, edges_m = np.histogram(distances_m, _DISTANCE_BINS, (0, self._span_m or 1))
        self._distance_m = edges_m[1:, None]

    def step_error(self, spectrum: PowerSpectrum, step_hz: float) -> float:
        """The likely error in the farm's power, as a share of it.

        A wave that goes from one device to another arrives up to 2 L / c_g later than the one that
        came straight, depending on the heading. Delays beyond 1 / step are sampled at random.
        """
        site, frequency_hz, distance_m = self._study.site, spectrum.frequency_hz, self._distance_m
        k = wavenumber(frequency_hz, site.depth_m)
        crossing = _RINGING * distance_m / group_velocity(frequency_hz, site.depth_m) * step_hz
        missed = np.arccos(np.minimum(1 / crossing - 1, 1)) / np.pi  # the share of the headings
        felt = spectrum.scattering**2 * 2 / (np.pi * k * distance_m)
        if spreading_s := site.spectrum.spreading_s:  # which averages several patterns
            felt /= np.maximum(1, k * distance_m / math.sqrt(np.pi * spreading_s) / 2)
        at_random = spectrum.share**2 * step_hz / frequency_hz[0]
        variance = 2 * 2 * self._pairs @ (missed * felt) @ at_random
        devices = len(self._study.farm.positions_m)
        coherence = _COHERENCE * max(1, devices / _FITTED_DEVICES) ** (1 / 4)
        return float(coherence * math.sqrt(variance) / devices)

    def scatter(self, spectrum: PowerSpectrum) -> float:
        """How much the interaction differs between sea states, as a share of the power. Each one
        samples the pattern about once in its bandwidth."""
        return min(self.step_error(spectrum, spectrum.bandwidth_hz), _MOST_SCATTER)

    def headings(self, plan: Plan, share: float = 1.0) -> int | None:
        """The number that a spread sea needs, to resolve this `share` of the farm's width. It is
        odd, so that no grid of devices lines up with it. Long-crested bands of a measured spectrum
        count as the narrowest spreading of all."""
        site, measured = self._study.site, plan.sea_states.measured
        if not is_spread(plan.sea_states, site.spectrum):
            return None
        spreading_s = site.spectrum.spreading_s or MAX_SPREADING_S
        if measured and measured.spreading_s is not None:
            spreading_s = max(float(measured.spreading_s.max()), 1)
        frequency_hz = _RESOLVED_OVER_ENERGY_FREQUENCY * energy_frequency_hz(plan)
        [k] = wavenumber(np.array([frequency_hz]), site.depth_m)
        width_m, own = 2 * reach_m(self._study.farm) + share * self._span_m, 4 * spreading_s**0.5
        return int(np.clip(max(k * width_m, own) + own, _FEWEST_HEADINGS, _MOST_HEADINGS)) | 1
