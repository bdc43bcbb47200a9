"""One realisation of each sea state: a wave of random phase at each frequency, and what it does."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.contracts.waves import spectral_density
from wecfarm_common.values import Complexes, Indices, Reals
from wecfarm_control.incident import Incident
from wecfarm_control.plant import Plant
from wecfarm_control.spectra import Seas

_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Forcing:
    """Amplitudes [sea state, harmonic, part], for e^{+i w t} like everything in this package:
    at each waterline, on each mode, and of the undisturbed water at each patch.

    They come from waves of `amplitude_m` at the origin, from the hydro's headings at
    `heading_rows`. Both are [sea state, harmonic].
    """

    elevation_m: Complexes
    force_n: Complexes
    water_velocity_m_s: Complexes
    amplitude_m: Complexes
    heading_rows: Indices


def wave_forcing(request: ControlRequest, plant: Plant) -> Forcing:
    seas, hydro = Seas.of(request), request.hydro
    # Here the boundary's e^{-i w t} becomes the drivetrain's e^{+i w t}.
    amplitude, rows = amplitudes(seas).conj(), directions(seas)
    force = hydro.excitation_n_m[np.arange(len(hydro.frequency_hz)), rows].conj()
    incident = Incident.on(plant, hydro.heading_deg[rows.T if seas.is_spread else rows[:, 0]])
    return Forcing(
        elevation_m=amplitude[..., None] * incident.elevation().swapaxes(0, 1),
        force_n=amplitude[..., None] * force,
        water_velocity_m_s=amplitude[..., None] * incident.water_velocity().swapaxes(0, 1),
        amplitude_m=amplitude,
        heading_rows=rows,
    )


def amplitudes(seas: Seas) -> Complexes:
    """Wave amplitude [sea state, frequency] at the origin, for the boundary's e^{-i w t}."""
    states = seas.states
    if seas.spectrum.kind == "regular":
        return states.hs_m[:, None] / 2 * (seas.variance() > 0).astype(complex)
    phase = np.array([_phases(seed, len(seas.frequency_hz)) for seed in states.seeds()])
    if states.measured is not None:
        return np.sqrt(2 * seas.variance()) * np.exp(1j * phase)
    density = spectral_density(seas.spectrum, seas.frequency_hz, states.tp_s)
    return states.hs_m[:, None] * np.sqrt(2 * density * seas.widths_hz) * np.exp(1j * phase)


def directions(seas: Seas) -> Indices:
    """The index of each wave's heading, [sea state, frequency].

    In a spread sea each frequency has one heading, so that no two waves lock in phase. Steps
    of the golden ratio stratify the draws of any run of frequencies.
    """
    count = len(seas.frequency_hz)
    if not seas.is_spread:
        return seas.heading_rows()[:, None].repeat(count, axis=1)
    starts = np.array([_first_draw(seed) for seed in seas.states.seeds()])
    draws = (starts[:, None] + _GOLDEN * np.arange(count)) % 1
    order = np.argsort((seas.heading_deg - seas.states.heading_deg[:, None] + 180) % 360)
    below = np.take_along_axis(seas.shares(), order[:, None], axis=-1).cumsum(axis=-1)
    return np.take_along_axis(order, (below[..., :-1] <= draws[..., None]).sum(axis=-1), axis=-1)


@lru_cache(maxsize=1024)
def _phases(seed: int, count: int) -> Reals:
    return np.random.default_rng(seed).uniform(0, 2 * np.pi, count)


@lru_cache(maxsize=1024)
def _first_draw(seed: int) -> float:
    return np.random.default_rng([seed, 1]).uniform()
