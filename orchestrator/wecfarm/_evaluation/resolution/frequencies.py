"""Frequencies that resolve the site's spectrum, the device's resonance and the farm's size."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from wecfarm._evaluation.resolution.budget import ErrorBudget
from wecfarm._evaluation.resolution.interference import Interference
from wecfarm._evaluation.resolution.single_device import (
    PowerSpectrum,
    SingleDeviceEstimate,
    relative_error,
)
from wecfarm._evaluation.spectrum import carrying_hz, rounded_down, variance_quantile_hz
from wecfarm._study.farm import mode_count
from wecfarm._study.model import Frequencies, Study
from wecfarm._study.resolved import highest_hz, phases_matter
from wecfarm_common.contracts.sizes import MAX_FREQUENCIES, MAX_HARMONICS, coefficient_bytes
from wecfarm_common.contracts.waves import with_variance

_NEGLIGIBLE = 0.0005  # of the power, at each end of the band
_VARIANCE_IN_A_SEARCH = 0.98
_MOST_BYTES = 2 * 2**30  # of an array's coefficients
_FACTOR_VARIES = 0.25  # between the short waves and the rest, in the largest farms
_MOST_INTERLEAVED, _MOST_HARMONICS = 8, 80
_INTERLEAVED_ERROR = 0.1  # each grid must see about the right resonance, for the limits' sake
_TRIAL_SWING, _MOST_SWING = 0.35, 0.7
_RESONANCE_ALARM, _INTERFERENCE_ALARM, _BAND_ALARM = 0.05, 0.01, 0.05


@dataclass
class FrequencyAxes:
    """The band, the step and the length of the wave record. Each is refined from the `base` grid,
    unless that `is_given`."""

    study: Study
    lone: SingleDeviceEstimate
    spectrum: PowerSpectrum
    interference: Interference
    budget: ErrorBudget
    base: Frequencies
    is_given: bool
    searching: bool

    def grid(self, at_least: Frequencies | None) -> Frequencies:
        top_hz, step_hz = self._top_hz(), self._step_hz()
        parts, is_antithetic = self._record()
        if self.is_given:
            return self.base
        low_hz, base_hz = self.spectrum.quantile_hz(_NEGLIGIBLE), self.base.step_hz
        if at_least:
            low_hz = min(low_hz, at_least.first * at_least.step_hz)
            top_hz, step_hz = max(top_hz, highest_hz(at_least)), min(step_hz, at_least.step_hz)
            while base_hz / parts > at_least.combs * at_least.step_hz * 1.001:
                parts *= 2
            is_antithetic |= phases_matter(self.study) and at_least.variance_swing > 0
        if phases_matter(self.study):  # so that the record's harmonics are among the frequencies
            step_hz = base_hz / parts / (combs := math.ceil(base_hz / parts / step_hz - 1e-9))
        else:
            step_hz, combs = rounded_down(step_hz), 1
        self.budget.errors["interference"] = self.interference.step_error(self.spectrum, step_hz)
        count = min(math.ceil(top_hz / step_hz - 1e-9), MAX_FREQUENCIES)
        if self.study.controller.is_feedback:
            return Frequencies(step_hz=step_hz, first=max(1, int(low_hz / step_hz)), count=count)
        grids = max(min(combs, _MOST_INTERLEAVED), math.ceil(count / MAX_HARMONICS))
        swing = math.sqrt(grids * step_hz / self.spectrum.bandwidth_hz / 2)
        swing = round(min(swing, _MOST_SWING), 3) if is_antithetic else 0
        return Frequencies(
            step_hz=step_hz, count=count, first=(grids + 1) // 2, combs=grids, variance_swing=swing
        )

    def array_grid(self, grid: Frequencies, at_least: Frequencies | None) -> Frequencies:
        """Short waves cost an array most. To leave them out of its factor costs only their share
        of the power, times how much the factor differs there."""
        if self.is_given or not self.study.controller.is_feedback:
            return grid
        quantile_hz = self.spectrum.quantile_hz
        tops_hz = _levels(quantile_hz(0.9), quantile_hz(1 - _NEGLIGIBLE), 1.03)
        top_hz = self.budget.choose(
            "array's band", tops_hz, lambda top_hz: _FACTOR_VARIES * self.spectrum.above(top_hz)
        )
        top_hz = max(top_hz, highest_hz(at_least) if at_least else 0)
        return grid.replace(count=min(math.ceil(top_hz / grid.step_hz - 1e-9), grid.count))

    def faults(self, grid: Frequencies) -> dict[str, str]:
        """What is wrong with the grid, each with what would mend it."""
        faults, step = {}, f"The frequency step, {grid.step_hz:g} Hz, is too coarse for"
        counted = 1 + self.spectrum.aliases(grid.step_hz).real.sum()
        if abs(counted - 1) > _RESONANCE_ALARM:
            faults[
                f"{step} these devices: it counts {counted:.0%} of the power that one of them "
                "gives on a fine grid."
            ] = "a smaller step_hz"
        if (error := self.budget.errors["interference"]) > _INTERFERENCE_ALARM:
            faults[
                f"{step} a farm of this size. It aliases the waves between the devices, so the "
                f"power may be wrong by {error:.0%}, and a search would fit that error."
            ] = "a smaller step_hz"
        if (above := self.spectrum.above(highest_hz(grid))) > _BAND_ALARM:
            faults[
                f"The frequencies end at {highest_hz(grid):.3g} Hz, where these devices still draw "
                f"power. About {above:.0%} more may lie above that."
            ] = "a higher end"
        return faults

    def _top_hz(self) -> float:
        """Short waves carry little power, but count in the drag and the limits. Optimal control
        also shapes its force with them, so it keeps the whole of the site's spectrum."""
        site, plan, spectrum = self.study.site, self.lone.plan, self.spectrum
        lowest_hz, widest_hz = highest_hz(self.base), highest_hz(self.lone.grid)
        if self.study.controller.is_feedback and not self.is_given:
            lowest_hz = carrying_hz(site, plan)
            if self.searching:  # other devices draw on other waves
                lowest_hz = max(lowest_hz, variance_quantile_hz(site, plan, _VARIANCE_IN_A_SEARCH))
        is_below = spectrum.frequency_hz < (self.base.first - 0.5) * self.base.step_hz
        below = float(spectrum.share @ is_below) * self.study.controller.is_feedback
        whole_w = self._tuned_w(self.base.step_hz / 2, widest_hz)

        def error(top_hz: float) -> float:
            measured = relative_error(self._tuned_w(self.base.step_hz / 2, top_hz), whole_w)
            return below + max(spectrum.above(top_hz), spectrum.above(widest_hz) + measured)

        return self.budget.choose(
            "band", _levels(min(lowest_hz, widest_hz), widest_hz, 1.15), error
        )

    def _step_hz(self) -> float:
        coarsest_hz = finest_hz = self.base.step_hz
        if not self.is_given:
            finest_hz = min(finest_hz, self._finest_affordable_hz())
        # Tuned gains favour the frequencies of a grid that only just sums the spectrum, and so
        # does a search that tunes one device.
        tunes_one = self.searching and len(self.study.farm.positions_m) == 1
        if self.study.controller.is_feedback or tunes_one:
            coarsest_hz = max(coarsest_hz / 2, finest_hz)
        tuned_w = cache(lambda step_hz: self._tuned_w(step_hz, highest_hz(self.lone.grid)))

        def by_resonance(step_hz: float) -> float:
            measured = relative_error(tuned_w(step_hz), tuned_w(step_hz / 2))
            return max(self.spectrum.step_error(step_hz), measured)

        def by_interference(step_hz: float) -> float:
            return self.interference.step_error(self.spectrum, step_hz)

        steps_hz = _levels(coarsest_hz, finest_hz, 2 ** (-1 / 8))
        return min(
            self.budget.choose("resonance", [*steps_hz[:-1:4], finest_hz], by_resonance),
            self.budget.choose("interference", steps_hz, by_interference),
        )

    def _finest_affordable_hz(self) -> float:
        band_hz = top_hz = highest_hz(self.lone.grid)
        if self.study.controller.is_feedback:
            band_hz = np.ptp([self.spectrum.quantile_hz(q) for q in (_NEGLIGIBLE, 1 - _NEGLIGIBLE)])
        headings = self.study.numerics.headings or self.interference.headings(self.lone.plan) or 64
        each_bytes = coefficient_bytes(1, mode_count(self.study.farm), headings)
        return max(band_hz * each_bytes / _MOST_BYTES, 2 * top_hz / MAX_FREQUENCIES)

    def _tuned_w(self, step_hz: float, top_hz: float) -> float:
        """Feedback couples the frequencies, so its errors are measured. 0 under optimal control."""
        if not self.study.controller.is_feedback:
            return 0.0
        step_hz = max(step_hz, top_hz / MAX_FREQUENCIES)
        grid = Frequencies(step_hz=step_hz, count=round(top_hz / step_hz))
        return self.lone.outcome(grid, self.lone.plan).mean_power_w

    def _record(self) -> tuple[int, bool]:
        """Into how many parts the wave record's harmonics divide the base step, and whether its
        variances are antithetic. A short record's bias is alike for all the designs of a search."""
        base, spectrum = self.base, self.spectrum
        if not phases_matter(self.study):
            return 1, False
        if self.is_given:
            levels = [(1, base.variance_swing > 0 and self.study.numerics.realisations != 1)]
        else:
            lengths = [n for n in (1, 2, 4, 8) if n * self.lone.grid.count <= MAX_HARMONICS]
            sound = [
                n for n in lengths if spectrum.step_error(base.step_hz / n) < _INTERLEAVED_ERROR
            ]
            first, *longer = sound or lengths[-1:]
            lengths = [first, *(n for n in longer if n * self.lone.grid.count <= _MOST_HARMONICS)]
            levels = [(first, False), *((n, True) for n in lengths)]
        if self.searching:
            return levels[0]
        bias = self._bias_per_hz() * base.step_hz * base.combs

        def error(level: tuple[int, bool]) -> float:
            """An antithetic pair leaves the next order in 1 / harmonics."""
            parts, is_antithetic = level
            harmonics = max(1, spectrum.bandwidth_hz * parts / (base.step_hz * base.combs))
            return bias / parts / (harmonics if is_antithetic else 1)

        # The whole tolerance, since twice the harmonics take about five times as long.
        return self.budget.choose("wave record", levels, error, share=1)

    def _bias_per_hz(self) -> float:
        """The share by which a record at one variance V gives too much power, over its step.

        A sum of N equal harmonics has weaker wave groups than a real sea, by as much as V would
        vary by V / sqrt(2 N). The limits make the power P concave in V, so it is too high by
        -V^2 P'' / (4 N).
        """
        plan, grid = self.lone.plan, self.lone.coarse_grid
        seas = (with_variance(plan.sea_states, 1 + n * _TRIAL_SWING) for n in (-1, 0, 1))
        responses = (self.lone.outcome(grid, plan.replace(sea_states=s)).response for s in seas)
        calmer_w, usual_w, rougher_w = (
            float(plan.weights @ response.generated_w[:, 0, 0]) for response in responses
        )
        bending = relative_error((calmer_w + rougher_w) / 2, usual_w) / _TRIAL_SWING**2
        return bending / (2 * self.spectrum.bandwidth_hz)


def _levels(first: float, last: float, ratio: float) -> list[float]:
    """From the first to the last, by this ratio."""
    count = math.ceil(math.log(last / first, ratio) - 1e-9)
    return [*(first * ratio**n for n in range(count)), last]
