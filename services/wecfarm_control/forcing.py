"""What each sea state does to the array: wave elevation and force, harmonic by harmonic."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.waves import (
    SeaStates,
    Spectrum,
    plane_wave,
    spectral_density,
    wavenumber,
)
from wecfarm_common.errors import InputError
from wecfarm_common.values import Complexes, Reals

_SAME_HEADING_DEG = 1e-6
_SAME_FREQUENCY = 1e-3


@dataclass(frozen=True)
class Forcing:
    """Amplitudes [sea state, harmonic, device], for e^{+i w t} like everything in this package."""

    elevation_m: Complexes
    force_n: Complexes


def wave_forcing(hydro: HydroResult, states: SeaStates, spectrum: Spectrum) -> Forcing:
    amplitude = _amplitudes(hydro.frequency_hz, states, spectrum)[..., None]
    k = wavenumber(hydro.frequency_hz, hydro.depth_m)
    elevation = plane_wave(k, states.heading_deg, hydro.positions_m)
    force = hydro.excitation_n_m[:, _heading_rows(hydro.heading_deg, states.heading_deg)]
    # The one place where the boundary's e^{-i w t} becomes the drivetrain's e^{+i w t}.
    return Forcing(*(np.conj(amplitude * unit.swapaxes(0, 1)) for unit in (elevation, force)))


def _amplitudes(frequency_hz: Reals, states: SeaStates, spectrum: Spectrum) -> Complexes:
    """Wave amplitude [sea state, harmonic] at the origin."""
    if spectrum.kind == "regular":
        on_harmonic = np.abs(states.tp_s[:, None] * frequency_hz - 1) < _SAME_FREQUENCY
        for index in np.flatnonzero(~on_harmonic.any(axis=1)):
            raise InputError(
                f"a regular wave of {states.tp_s[index]:g} s falls on no harmonic of "
                f"{frequency_hz[0]:g} Hz; use a step of {1 / states.tp_s[index]:.6g} Hz",
                "sea_states",
                "tp_s",
                int(index),
            )
        return states.hs_m[:, None] / 2 * on_harmonic.astype(complex)
    density = spectral_density(spectrum, frequency_hz, states.tp_s)
    phase = np.array([_phases(seed, len(frequency_hz)) for seed in states.seeds()])
    return states.hs_m[:, None] * np.sqrt(2 * density * frequency_hz[0]) * np.exp(1j * phase)


@lru_cache(maxsize=1024)
def _phases(seed: int, count: int) -> Reals:
    return np.random.default_rng(seed).uniform(0, 2 * np.pi, count)


def _heading_rows(solved_deg: Reals, wanted_deg: Reals) -> NDArray[np.intp]:
    """For each wanted heading, the index of the solved one that points the same way."""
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
