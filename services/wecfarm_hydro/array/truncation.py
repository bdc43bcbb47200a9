"""How much of the interaction between devices may be left out, for a tolerance on the power.

The form of each rule follows from how its error adds up over a farm. Its constant is fitted, and
`python -m benchmarks truncation` measures the errors that remain.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from wecfarm_common.contracts.hydro import HydroRequest
from wecfarm_common.values import Reals

Precision = type[np.complexfloating]

_MOST_DROPPED, _MOST_WEAK = 0.02, 0.03  # beyond these the errors outgrow the rules
_IN_PHASE_UP_TO = 3.0  # radians of the wave from one device to the next
_SPREAD_HEADINGS, _SPREAD_DEG = 24, 60.0
_SINGLE_FROM_MODES = 32  # in a smaller array the time goes on calls, and not on arithmetic
_SINGLE_FROM_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Truncation:
    """Each threshold is a share of a force that is carried across the closest gap.

    A channel is left out below `in_phase` in long waves, and below `out_of_phase` in short ones.
    One below `weak` does not answer other weak ones. `dtype` is that of the arithmetic. The
    defaults are the finest truncation, which a request with no tolerance gets.
    """

    in_phase: float = 5e-5
    out_of_phase: float = 5e-5
    weak: float = 2e-3
    near_field_term: float = 2e-7
    dtype: Precision = np.complex128

    @classmethod
    def of(cls, request: HydroRequest) -> Self:
        tolerance, devices = request.tolerance, len(request.positions_m)
        if tolerance is None or devices == 1:
            return cls()
        # A lost channel's error adds up along a row of devices that points into the waves. It
        # changes sign with the heading and the frequency, so a mean over headings allows more.
        share = min(4, 300 / devices) if _is_spread(request.heading_deg) else 0
        out_of_phase = min(tolerance * max(share, 1.5 / math.sqrt(devices)), _MOST_DROPPED)
        in_phase = min(0.4 * tolerance, out_of_phase)
        # Weak channels that ignore each other make energy: their number times their square.
        weak = min(math.sqrt(1.5 * tolerance / devices), _MOST_WEAK)
        modes = devices * len(request.built.modes)
        is_single = modes >= _SINGLE_FROM_MODES and tolerance >= _SINGLE_FROM_TOLERANCE
        dtype = np.complex64 if is_single else np.complex128
        return cls(in_phase, out_of_phase, weak, in_phase / 30, dtype)

    def dropped(self, phase_lag: Reals) -> Reals:
        """The threshold for each frequency, from k times the distance of the closest devices."""
        rising = self.in_phase * phase_lag / _IN_PHASE_UP_TO
        return np.clip(rising, self.in_phase, self.out_of_phase)


def _is_spread(heading_deg: Reals) -> bool:
    """Whether there are many headings, which no narrow sector holds."""
    around = np.unique(heading_deg % 360)
    widest_gap = np.diff(around, append=around[0] + 360).max()
    return len(around) >= _SPREAD_HEADINGS and bool(360 - widest_gap >= _SPREAD_DEG)
