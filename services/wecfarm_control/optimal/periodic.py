"""Harmonics as series in time, over one period."""

import math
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
        self._from_time = self.phasors.conj().view(float)
        self._to_time = self._from_time.T.copy()

    @staticmethod
    def of(request: ControlRequest) -> "Period":
        harmonics = request.harmonics
        return _period(int(harmonics[0]), len(harmonics), request.instants)

    def series(self, amplitudes: Complexes) -> Reals:
        """[state, harmonic, ...] to [state, ..., instant]."""
        states, harmonics, *signals = amplitudes.shape
        by_signal = amplitudes.reshape(states, harmonics, math.prod(signals)).mT
        pairs = np.ascontiguousarray(by_signal, complex).view(float).reshape(-1, 2 * harmonics)
        return (pairs @ self._to_time).reshape(states, *signals, self.instants)

    def sums(self, series: Reals) -> Complexes:
        """The adjoint of `series`: sums of e^{-i w t} over the instants, [state, harmonic, ...]."""
        states, *signals, _ = series.shape
        flat = (series.reshape(-1, self.instants) @ self._from_time).view(complex)
        return flat.reshape(states, math.prod(signals), -1).mT.reshape(states, -1, *signals)

    def peaks(self, amplitudes: Complexes) -> Reals:
        """[state, harmonic, ...] to the largest modulus at any instant, [state, ...]."""
        series = self.series(amplitudes)
        return np.abs(series, out=series).max(axis=-1)


_period = lru_cache(maxsize=8)(Period)
