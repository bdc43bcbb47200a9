"""Harmonics as series in time, over one period."""

from functools import lru_cache

import numpy as np

from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.values import Complexes, Reals


class Period:
    """Equally spaced instants, for `count` harmonics from the `first`."""

    def __init__(self, first: int, count: int, instants: int) -> None:
        self.instants = instants
        cycles = np.outer(range(instants), range(first, first + count))
        self.phasors = np.exp(2j * np.pi / instants * cycles)  # [instant, harmonic]
        self._basis = self.phasors.conj().view(float)

    @staticmethod
    def of(request: ControlRequest) -> "Period":
        harmonics = request.harmonics
        return _period(int(harmonics[0]), len(harmonics), request.instants)

    def series(self, amplitudes: Complexes) -> Reals:
        """[state, harmonic, ...] to [state, ..., instant]."""
        by_signal = np.ascontiguousarray(np.moveaxis(amplitudes, 1, -1), complex)
        flat = by_signal.view(float).reshape(-1, self._basis.shape[1]) @ self._basis.T
        return flat.reshape(*by_signal.shape[:-1], self.instants)

    def sums(self, series: Reals) -> Complexes:
        """The adjoint of `series`: sums of e^{-i w t} over the instants, [state, harmonic, ...]."""
        flat = (series.reshape(-1, self.instants) @ self._basis).view(complex)
        return np.moveaxis(flat.reshape(*series.shape[:-1], flat.shape[1]), -1, 1)

    def peaks(self, amplitudes: Complexes) -> Reals:
        """[state, harmonic, ...] to the largest modulus at any instant, [state, ...]."""
        series = self.series(amplitudes)
        return np.abs(series, out=series).max(axis=-1)


_period = lru_cache(maxsize=8)(Period)
