"""Frequencies that resolve the site's spectrum, the device's resonance and the farm's size."""

import math
from dataclasses import dataclass

from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm._evaluation.resolution.interference import aliasing_error, layout_m
from wecfarm._evaluation.resolution.pilot import (
    FEWEST_TO_INTERPOLATE,
    PowerSpectrum,
    lone_hydro,
    power_spectrum,
)
from wecfarm._evaluation.resolution.short_records import antithetic_change, excess_per_hz
from wecfarm._evaluation.spectrum import (
    rounded_down,
    shortest_wave_hz,
    spectral_grid,
    variance_quantile_hz,
)
from wecfarm._study.farm import mode_count
from wecfarm._study.model import Frequencies, Study
from wecfarm._study.resolved import has_limits
from wecfarm._wiring import Services
from wecfarm_common.contracts.sizes import MAX_FREQUENCIES, MAX_HARMONICS, coefficient_bytes
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.values import Reals

TOLERANCE = 0.002
_INTERLEAVED_TOLERANCE = 0.1  # each grid must see about the right resonance, for the limits' sake
_REFINEMENTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_MOST_INTERLEAVED = 8
_MOST_EXCESS, _MOST_HARMONICS = 0.025, 80  # antithetic variances leave a fifth of the excess
_WIDER_BY, _WIDEST = 1.25, 2.5
_FINER_BY = 0.9
_LEFT_OUT = 0.0005  # of the power, at each end of the band
_VARIANCE_KEPT = 0.98  # short waves carry little power, but count in the motion against the water
_LARGEST_RESULT_BYTES = 900 * 2**20


@dataclass(frozen=True)
class Demands:
    """What a farm asks of a grid."""

    study: Study
    positions_m: Reals
    spectrum: PowerSpectrum

    def error(self, step_hz: float) -> float:
        array = aliasing_error(self.study, self.positions_m, self.spectrum, step_hz)
        return math.hypot(array, self.spectrum.sampling_error(step_hz))

    def affords(self, frequencies: int) -> bool:
        modes = mode_count(self.study.farm)
        size = coefficient_bytes(frequencies, modes, self.study.numerics.headings or 64)
        return frequencies <= MAX_FREQUENCIES and size <= _LARGEST_RESULT_BYTES


def chosen_grid(
    study: Study,
    plan: Plan,
    services: Services,
    *,
    searching: bool = False,
    coarsest: Frequencies | None = None,
) -> Frequencies:
    """The coarsest grid whose likely error is within the tolerance, if memory allows."""
    base = coarsest or spectral_grid(study, plan)
    if study.site.spectrum.kind == "regular" or base.count < FEWEST_TO_INTERPOLATE:
        return base
    # WecOptTool takes no interleaved grids, and seconds for each harmonic.
    if study.methods.control == "wecopttool" or not study.farm.built.drivetrains:
        return base
    may_widen = not searching and study.frequencies is None
    base, lone, spectrum = _piloted(study, plan, services, base, may_widen)
    if spectrum is None:
        return base
    demands = Demands(study, layout_m(study, searching=searching), spectrum)
    if not study.controller.is_feedback:
        # A search that tunes one device will try sharper resonances than it starts with.
        least = 2 if searching and len(study.farm.positions_m) == 1 else 1
        grid = _harmonics(demands, base, least)
        if searching or not has_limits(study):
            return grid
        excess = excess_per_hz(study, plan, lone, spectrum, services)
        return _at_the_limits(demands, grid, excess, base.step_hz * (2 if coarsest else 1))
    top_hz = max(
        spectrum.quantile_hz(1 - _LEFT_OUT),
        min(variance_quantile_hz(study.site, plan, _VARIANCE_KEPT), spectrum.frequency_hz[-1]),
    )
    # Tuned gains would favour the frequencies of a grid that only just sums the spectrum.
    step_hz = base.step_hz if coarsest else rounded_down(base.step_hz / 2)
    return _band(demands, step_hz, spectrum.quantile_hz(_LEFT_OUT), top_hz)


def _piloted(
    study: Study, plan: Plan, services: Services, grid: Frequencies, may_widen: bool
) -> tuple[Frequencies, IsolatedHydro, PowerSpectrum | None]:
    """A small device draws power from waves so short that they hold little of the variance."""
    most = min(_WIDEST * grid.count, shortest_wave_hz(study) / grid.step_hz, MAX_HARMONICS)
    while True:
        lone = lone_hydro(study, grid, services)
        spectrum = power_spectrum(study, plan, lone, services)
        wider = math.ceil(_WIDER_BY * grid.count)
        if not may_widen or spectrum is None or spectrum.beyond <= TOLERANCE or wider > most:
            return grid, lone, spectrum
        grid = grid.replace(count=wider)


def _band(demands: Demands, step_hz: float, low_hz: float, top_hz: float) -> Frequencies:
    """Feedback control needs no harmonics, so the grid covers only the band that matters."""
    while demands.error(step_hz) > TOLERANCE:
        finer_hz = rounded_down(_FINER_BY * step_hz)
        if not demands.affords(math.ceil(top_hz / finer_hz)):
            break
        step_hz = finer_hz
    first = max(1, math.floor(low_hz / step_hz))
    return Frequencies(step_hz=step_hz, first=first, count=max(first, math.ceil(top_hz / step_hz)))


def _harmonics(demands: Demands, base: Frequencies, least: int) -> Frequencies:
    """The limits make many harmonics costly, so coarse grids then interleave to a fine one."""
    options = [
        times for times in _REFINEMENTS[least - 1 :] if demands.affords(times * base.count)
    ] or [1]
    times = next((t for t in options if demands.error(base.step_hz / t) <= TOLERANCE), options[-1])
    step_hz, count = base.step_hz / times, times * base.count
    widest_hz = base.step_hz if has_limits(demands.study) else step_hz
    return _interleaved(demands, Frequencies(step_hz=step_hz, count=count), widest_hz)


def _at_the_limits(
    demands: Demands, grid: Frequencies, excess_per_hz: float, widest_hz: float
) -> Frequencies:
    """Active limits need long records with antithetic variances; see `short_records`."""
    if excess_per_hz * grid.step_hz * grid.combs <= TOLERANCE:
        return grid
    widest_hz = min(widest_hz, _MOST_EXCESS / excess_per_hz)
    if (times := min(math.ceil(grid.step_hz / widest_hz), _MOST_HARMONICS // grid.count)) > 1:
        grid = Frequencies(step_hz=grid.step_hz / times, count=times * grid.count)
    affordable_hz = grid.step_hz * math.ceil(grid.count / _MOST_HARMONICS)
    grid = _interleaved(demands, grid, max(widest_hz, affordable_hz))
    change = antithetic_change(demands.spectrum, grid.step_hz * grid.combs)
    return grid.replace(variance_swing=change)


def _interleaved(demands: Demands, grid: Frequencies, widest_hz: float) -> Frequencies:
    """In as many interleaved grids as are sound, with harmonics at most `widest_hz` apart."""
    fewest = math.ceil(grid.count / MAX_HARMONICS)
    sound = [
        grids
        for grids in range(fewest, min(int(widest_hz / grid.step_hz + 1e-9), _MOST_INTERLEAVED) + 1)
        if demands.spectrum.sampling_error(grids * grid.step_hz) < _INTERLEAVED_TOLERANCE
    ]
    grids = max(sound, default=fewest)
    return grid.replace(first=(grids + 1) // 2, combs=grids)
