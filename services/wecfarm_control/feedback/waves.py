"""The waves of each sea state that matter. Which those are depends only on its spectrum."""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.values import Indices, Reals
from wecfarm_control.spectra import Seas

_LEAST_VARIANCE = 1e-5  # of a frequency, against the sea state's largest
_LEAST_SHARE = 1e-3  # of a heading, against the largest; the others take up what is dropped


@dataclass(frozen=True)
class Waves:
    """`variance` is [sea state, frequency]. It comes from the hydro's headings at `rows` [sea
    state, wave], in `shares` [sea state, frequency, wave], whose middle axis may have one entry."""

    variance: Reals
    rows: Indices
    shares: Reals

    @classmethod
    def of(cls, seas: Seas) -> "Waves":
        variance = seas.variance()
        variance *= variance >= _LEAST_VARIANCE * variance.max(axis=1, keepdims=True)
        if not seas.is_spread:
            rows = seas.heading_rows()[:, None]
            return cls(variance, rows, np.ones((len(rows), 1, 1)))
        shares = seas.shares()
        shares *= shares >= _LEAST_SHARE * shares.max(axis=-1, keepdims=True)
        used = shares.sum(axis=1)
        rows = np.sort(np.argsort(-used)[:, : np.count_nonzero(used, axis=1).max()])
        kept = np.take_along_axis(shares, rows[:, None], axis=-1)
        return cls(variance, rows, kept / kept.sum(axis=-1, keepdims=True))

    def __getitem__(self, states: slice) -> "Waves":
        return Waves(self.variance[states], self.rows[states], self.shares[states])
