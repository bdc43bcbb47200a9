"""Sea states on the frequencies and headings that were solved: their spectra, and realisations."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.contracts.waves import (
    MeasuredSpectra,
    SeaStates,
    Spectrum,
    fewest_headings,
    is_spread,
    spectral_density,
)
from wecfarm_common.errors import InputError
from wecfarm_common.values import Complexes, Indices, Mask, Reals

_SAME_HEADING_DEG = 1e-6
_EVEN_HEADINGS_DEG = 1e-2  # files print their headings with few digits
_SAME_FREQUENCY = 1e-3
_GOLDEN = (np.sqrt(5) - 1) / 2

_LEAST_VARIANCE = 1e-5  # of a frequency, against the sea state's largest
_LEAST_SHARE = 1e-3  # of a heading, against the largest; the others take up what is dropped


@dataclass(frozen=True)
class Seas:
    """Sea states on a grid: `widths_hz` is the band of each frequency."""

    states: SeaStates
    spectrum: Spectrum
    frequency_hz: Reals
    widths_hz: Reals
    heading_deg: Reals

    @classmethod
    def of(cls, request: ControlRequest) -> "Seas":
        hydro, states = request.hydro, request.sea_states
        return cls(
            states, request.spectrum, hydro.frequency_hz, request.widths_hz, hydro.heading_deg
        )

    @property
    def is_spread(self) -> bool:
        return is_spread(self.states, self.spectrum)

    def variance(self) -> Reals:
        """Of the elevation, in m^2: [sea state, frequency]."""
        states = self.states
        if states.measured is not None:
            return states.measured.density_m2_hz @ self._overlap_hz(states.measured).T
        if self.spectrum.kind == "regular":
            return states.hs_m[:, None] ** 2 / 8 * self._on_frequency()
        density = spectral_density(self.spectrum, self.frequency_hz, states.tp_s)
        return states.hs_m[:, None] ** 2 * density * self.widths_hz

    def shares(self) -> Reals:
        """Of that variance in spread seas, [sea state, frequency, heading]. The middle axis has
        one entry if the spreading is the same at every frequency."""
        measured, mean_deg = self.states.measured, self.states.heading_deg[:, None]
        exponent = np.full((1, 1), self.spectrum.spreading_s or 0.0)
        if measured is None or (measured.heading_deg is None and measured.spreading_s is None):
            return self._spreading(mean_deg, exponent, exponent.item())
        mean_deg = mean_deg if measured.heading_deg is None else measured.heading_deg
        density = measured.density_m2_hz + np.finfo(float).tiny
        if measured.spreading_s is None and self.spectrum.spreading_s is None:
            # Each band is long-crested, at the solved heading that is nearest to its own.
            nearest = np.cos(np.radians(self.heading_deg - mean_deg[..., None])).argmax(axis=-1)
            in_band = np.eye(len(self.heading_deg))[nearest]
        else:
            exponent = exponent if measured.spreading_s is None else measured.spreading_s
            typical = float((density * exponent).sum() / density.sum())
            in_band = self._spreading(mean_deg, exponent, typical)
        by_band = density[..., None] * in_band
        variance = self._overlap_hz(measured) @ by_band + np.finfo(float).tiny
        return variance / variance.sum(axis=-1, keepdims=True)

    def heading_rows(self) -> Indices:
        """For each sea state, the index of the solved heading that points the same way."""
        solved_deg, wanted_deg = self.heading_deg, self.states.heading_deg
        order = np.argsort(solved_deg % 360)
        after = np.searchsorted(solved_deg[order] % 360, wanted_deg % 360)
        neighbours = order[np.array([after - 1, after]) % len(order)]
        miss = np.abs((solved_deg[neighbours] - wanted_deg + 180) % 360 - 180)
        for index in np.flatnonzero(miss.min(axis=0) > _SAME_HEADING_DEG):
            raise InputError(
                f"{wanted_deg[index]:g} is not among the headings of the hydrodynamic coefficients",
                "sea_states",
                "heading_deg",
                int(index),
            )
        return neighbours[miss.argmin(axis=0), np.arange(len(wanted_deg))]

    def random_amplitudes(self) -> Complexes:
        """Of one realisation, [sea state, frequency] at the origin, for e^{-i w t}."""
        amplitudes = np.sqrt(2 * self.variance()) + 0j
        if self.spectrum.kind == "regular":
            return amplitudes
        phases = np.array([_phases(seed, len(self.frequency_hz)) for seed in self.states.seeds()])
        return amplitudes * np.exp(1j * phases)

    def random_heading_rows(self) -> Indices:
        """The index of each wave's heading in that realisation, [sea state, frequency].

        In a spread sea each frequency has one heading, so that no two waves lock in phase. Steps
        of the golden ratio stratify the draws of any run of frequencies.
        """
        count = len(self.frequency_hz)
        if not self.is_spread:
            return self.heading_rows()[:, None].repeat(count, axis=1)
        starts = np.array([_first_draw(seed) for seed in self.states.seeds()])
        draws = (starts[:, None] + _GOLDEN * np.arange(count)) % 1
        order = np.argsort((self.heading_deg - self.states.heading_deg[:, None] + 180) % 360)
        below = np.take_along_axis(self.shares(), order[:, None], axis=-1).cumsum(axis=-1)
        return np.take_along_axis(order, (below[..., :-1] <= draws[..., None]).sum(axis=-1), -1)

    def _on_frequency(self) -> Mask:
        """Where each regular wave falls, [sea state, frequency]."""
        period_s = self.states.tp_s
        miss = np.abs(period_s[:, None] * self.frequency_hz - 1)
        for index in np.flatnonzero(miss.min(axis=1) >= _SAME_FREQUENCY):
            raise InputError(
                f"a regular wave of {period_s[index]:g} s falls on no harmonic of "
                f"{self.widths_hz[0]:g} Hz; use a step of {1 / period_s[index]:.6g} Hz",
                "sea_states",
                "tp_s",
                int(index),
            )
        return miss.argmin(axis=1)[:, None] == np.arange(len(self.frequency_hz))

    def _overlap_hz(self, measured: MeasuredSpectra) -> Reals:
        """How much of each measured band lies in each of ours, [frequency, measured band]."""
        order = np.argsort(self.frequency_hz)
        ours = _edges(self.frequency_hz[order], self.widths_hz[order])
        middles = (measured.frequency_hz[1:] + measured.frequency_hz[:-1]) / 2
        ends = 2 * measured.frequency_hz[[0, -1]] - middles[[0, -1]]
        theirs = np.r_[ends[0], middles, ends[1]]
        overlap = np.diff(np.clip(ours[:, None], theirs[:-1], theirs[1:]), axis=0)
        return overlap[np.argsort(order)]

    def _spreading(self, mean_deg: Reals, exponent: Reals, typical: float) -> Reals:
        """cos^(2s) of half the angle from the mean, [..., heading], scaled to a sum of 1."""
        counted = _even_circle(self.heading_deg, fewest_headings(typical))
        half_cosine = (1 + np.cos(np.radians(self.heading_deg - mean_deg[..., None]))) / 2
        nearness = half_cosine / half_cosine.max(axis=-1, keepdims=True)  # so that none underflows
        weights = counted * nearness ** exponent[..., None]
        return weights / weights.sum(axis=-1, keepdims=True)


@lru_cache(maxsize=1024)
def _phases(seed: int, count: int) -> Reals:
    return np.random.default_rng(seed).uniform(0, 2 * np.pi, count)


@lru_cache(maxsize=1024)
def _first_draw(seed: int) -> float:
    return np.random.default_rng([seed, 1]).uniform()


def _edges(centres: Reals, widths: Reals) -> Reals:
    """Of bands that leave no gap and do not overlap, so that no variance is lost or doubled."""
    inner = centres[:-1] + np.diff(centres) * widths[:-1] / (widths[:-1] + widths[1:])
    return np.r_[centres[0] - widths[0] / 2, inner, centres[-1] + widths[-1] / 2]


def _even_circle(heading_deg: Reals, fewest: int) -> Mask:
    """Which headings count. Of two that point the same way, such as 0 and 360, only one does."""
    order = np.argsort(heading_deg % 360)
    gaps = np.diff(heading_deg[order] % 360, append=heading_deg[order[0]] % 360 + 360)
    distinct = gaps > _EVEN_HEADINGS_DEG
    count = int(distinct.sum())
    if count < fewest:
        problem = f"holds {count}, and this spreading needs at least {fewest} round the circle"
        raise InputError(problem, "hydro", "heading_deg")
    if np.abs(gaps[distinct] - 360 / count).max() > _EVEN_HEADINGS_DEG:
        raise InputError(
            "should be evenly spaced round the whole circle for seas with spreading, but the gaps "
            f"are from {gaps[distinct].min():g} to {gaps.max():g} degrees",
            "hydro",
            "heading_deg",
        )
    return distinct[np.argsort(order)]


@dataclass(frozen=True)
class DirectionalSpectra:
    """`variance` is [sea state, frequency]. It comes from the hydro's headings at `rows` [sea
    state, wave], in `shares` [sea state, frequency, wave], whose middle axis may have one entry."""

    variance: Reals
    rows: Indices
    shares: Reals

    @classmethod
    def of(cls, seas: Seas, least_share: float = 0) -> "DirectionalSpectra":
        """A `least_share` above the usual one drops more of the faint headings."""
        variance = seas.variance()
        variance *= variance >= _LEAST_VARIANCE * variance.max(axis=1, keepdims=True)
        if not seas.is_spread:
            rows = seas.heading_rows()[:, None]
            return cls(variance, rows, np.ones((len(rows), 1, 1)))
        shares = seas.shares()
        shares *= shares >= max(least_share, _LEAST_SHARE) * shares.max(axis=-1, keepdims=True)
        used = shares.sum(axis=1)
        rows = np.sort(np.argsort(-used)[:, : np.count_nonzero(used, axis=1).max()])
        kept = np.take_along_axis(shares, rows[:, None], axis=-1)
        return cls(variance, rows, kept / kept.sum(axis=-1, keepdims=True))

    def __getitem__(self, states: slice) -> "DirectionalSpectra":
        return DirectionalSpectra(self.variance[states], self.rows[states], self.shares[states])
