"""Harmonics as series in time, over one period."""

from functools import lru_cache

import numpy as np

from wecfarm_common.values import Complexes, Reals


@lru_cache(maxsize=8)
def time_basis(harmonics: int, instants: int) -> Complexes:
    """e^{+i w t} [harmonic, instant] over one period."""
    return np.exp(2j * np.pi / instants * np.outer(range(1, harmonics + 1), range(instants)))


def time_series(amplitudes: Complexes, instants: int) -> Reals:
    """[batch, harmonic, device] to [batch, device, instant]."""
    batch, harmonics, devices = amplitudes.shape
    flat = amplitudes.mT.reshape(-1, harmonics) @ time_basis(harmonics, instants)
    return flat.real.reshape(batch, devices, instants)
