"""Where the devices stand and how they are turned: what all frequencies share."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from wecfarm_common.values import Complexes, Indices, Mask, Reals
from wecfarm_hydro.array.truncation import Precision
from wecfarm_hydro.operator import gap_step

NEAR_FIELD_TERMS = 24
_BYTES_AT_ONCE = 2**19  # keeps the working arrays in the processor's cache
_NODES = chebyshev.chebpts1(NEAR_FIELD_TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, NEAR_FIELD_TERMS - 1)).T
_TO_DERIVATIVE = chebyshev.chebder(np.eye(NEAR_FIELD_TERMS)).T


def near_field_nodes(gap: float) -> tuple[Reals, Reals]:
    """Distances, and the matrix [distance, term] from a near field's values there to its series.

    A near field falls at least as 1 / R. Times R, it is a short Chebyshev series in R^(-1/3).
    """
    remoteness = (2 / (_NODES + 1)) ** 3
    return _closest(gap) * remoteness, remoteness[:, None] * _TO_SERIES


def _closest(gap: float) -> float:
    """A little less than any distance whose gap rounds to this step."""
    return 2 + 0.97 * gap


class Layout:
    """Positions [device, 2] are in radii and angles in radians. A pair is [receiver, emitter].

    `gap` is the step in which the closest two devices lie, or `widest_gap` if that is less.
    Phases are of `dtype`. A layout never changes, so threads and calls can share it.
    """

    def __init__(
        self,
        positions: Reals,
        yaw: Reals | None,
        heading: Reals,
        widest_gap: float = np.inf,
        dtype: Precision = np.complex128,
    ) -> None:
        self.positions, self.heading, self.devices = positions, heading, len(positions)
        self.is_turned = yaw is not None and bool(yaw.any())
        self.yaw = np.zeros(self.devices) if yaw is None else yaw
        self.directions = np.column_stack([np.cos(heading), np.sin(heading)])
        self._down_wave = positions @ self.directions.T
        self.dtype, self.real = dtype, np.finfo(dtype).dtype

        centres = positions @ np.array([1, 1j])
        self.offset = centres[:, None] - centres
        first, second = np.triu_indices(self.devices, 1)
        self.distance = np.abs(self.offset[first, second])  # of each pair once
        self.pair = np.zeros(self.offset.shape, np.intp)  # [device, device], into `distance`
        self.pair[first, second] = self.pair[second, first] = np.arange(len(first))
        self.closest_gap = float(self.distance.min(initial=np.inf)) - 2
        self.gap = gap_step(min(self.closest_gap, widest_gap))
        self._nearness = (_closest(self.gap) / self.distance).astype(self.real)
        self._root = np.cbrt(self._nearness)
        bearing = np.angle(self.offset)
        self._towards = _phase(bearing - self.yaw, dtype)
        self._from = _phase(self.yaw[:, None] - bearing, dtype) if self.is_turned else None

    @property
    def nbytes(self) -> int:
        return sum(value.nbytes for value in vars(self).values() if isinstance(value, np.ndarray))

    def rows(self, entries: int) -> Iterator[slice]:
        """The receiving devices, a few at a time, for so many `entries` in each pair."""
        count = max(1, _BYTES_AT_ONCE // (entries * self.devices * self._towards.itemsize))
        return (slice(first, first + count) for first in range(0, self.devices, count))

    def elevation(self, wavenumber: Reals) -> Complexes:
        """The ambient wave [frequency, device, heading]."""
        return _phase(wavenumber[:, None, None] * self._down_wave, self.dtype)

    def at_headings(self, by_order: Complexes) -> Complexes:
        """[frequency, row, device or 1, heading]: a series [frequency, row, order from -M] in
        e^{-i m heading}, summed for the heading that each device sees."""
        order = np.arange(by_order.shape[2]) - by_order.shape[2] // 2
        series = by_order[:, :, None]
        if self.is_turned:
            series = series * np.exp(1j * np.outer(self.yaw, order))
        summed = series.reshape(-1, len(order)) @ np.exp(-1j * np.outer(order, self.heading))
        return summed.astype(self.dtype, copy=False).reshape(*series.shape[:3], -1)

    def bearing_phases(
        self, received: Indices, emitted: Indices, rows: slice
    ) -> tuple[Complexes, Complexes]:
        """e^{-i m alpha} and e^{i n alpha}, each [..., receiver, emitter], with the bearing alpha
        taken in the receiver's frame and in the emitter's. Both are 0 from a device to itself."""
        highest, is_other = (
            max(np.abs(received).max(), np.abs(emitted).max()),
            self.offset[rows] != 0,
        )
        towards = _powers(self._towards[rows], highest, is_other)
        if self._from is None:
            return towards[-received], towards[emitted]
        return _powers(self._from[rows], highest, is_other)[received], towards[emitted]

    def near_field(self, terms: int) -> Reals:
        """[term, pair]: the first terms of a near field's series."""
        return self._nearness * chebyshev.chebvander(2 * self._root - 1, terms).T[:terms]

    def near_field_derivative(self, terms: int) -> Reals:
        """Their derivatives by the distance."""
        values = self.near_field(terms)
        by_root = _TO_DERIVATIVE[:terms, : max(terms - 1, 0)].astype(self.real) @ values[:-1]
        return -(values + 2 / 3 * self._root * by_root) / self.distance.astype(self.real)


def _phase(angle: Reals, dtype: Precision) -> Complexes:
    """e^{i angle}. Whole turns are taken out first, which single precision could not hold."""
    if dtype is np.complex128:
        return np.exp(1j * angle)
    angle = (angle - 2 * np.pi * np.rint(angle / (2 * np.pi))).astype(np.float32)
    phase = np.empty(angle.shape, dtype)
    phase.real, phase.imag = np.cos(angle), np.sin(angle)
    return phase


def _powers(phase: Complexes, highest: int, factor: Mask) -> Complexes:
    """factor x phase^m [m, ...], for m from -highest to highest. Negative m count from the end."""
    powers = np.empty((2 * highest + 1, *phase.shape), phase.dtype)
    powers[0] = factor
    for order in range(highest):
        np.multiply(powers[order], phase, out=powers[order + 1])
    np.conj(powers[highest:0:-1], out=powers[highest + 1 :])
    return powers
