"""What one device's waves become at another: Graf's addition theorem.

For a wave of order n leaving one device and of order m reaching another, at distance L and bearing
alpha from it, the translation X is C_{n-m}(kappa L) e^{i (n-m) alpha}. A yaw turns each end's
bearing. Between two ports, the many evanescent waves add up to one smooth function of L, the near
field, so every entry is a short sum over functions of L that all the ports share.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from wecfarm_common.values import Complexes, Indices, Reals
from wecfarm_hydro.array.channels import Channels, WeightedOperators, compress
from wecfarm_hydro.array.layout import Layout, near_field_nodes
from wecfarm_hydro.array.truncation import Truncation
from wecfarm_hydro.operator import LoneForces, Operator
from wecfarm_hydro.partial_waves import bessel_k, hankel

_NEGLIGIBLE = 1e-12  # smaller entries would make single precision crawl through denormals


@dataclass(frozen=True, eq=False)
class Coupling:
    """All that an array needs to know of its device, at some frequencies and one step of the gap.

    `series` [frequency, receiver x emitter, term] multiplies the first `orders` Hankel functions
    over `hankel_scale` [frequency, order], and then the terms of the near field.
    """

    channels: Channels
    series: Complexes
    hankel_scale: Reals
    lone: LoneForces

    @classmethod
    def across(cls, operators: Sequence[Operator], gap: float, truncation: Truncation) -> Self:
        lone = LoneForces.of(operators)
        channels = compress(WeightedOperators(operators, lone, gap), truncation)
        received, emitted = channels.receivers, channels.emitters
        m, n = np.broadcast_arrays(received.order[:, :, None], emitted.order[:, None])
        m, n = m.reshape(len(m), -1, 1), n.reshape(len(n), -1, 1)
        shift, orders = np.abs(n - m), int(np.abs(n - m).max()) + 1
        product = (received.waves[:, :, None] * emitted.waves[:, None]).reshape(*m.shape[:2], -1)

        # J_-m = (-1)^m J_m, and likewise H; I and K are even in m but translate with (-1)^m.
        sign = _parity(np.minimum(m, 0) + np.minimum(n, 0) + np.minimum(n - m, 0))
        far = sign * product[..., :1] * (shift == np.arange(orders))
        # Powers of two change no digit, and keep high orders within single precision's range.
        scale = 2.0 ** np.frexp(np.abs(hankel(lone.wavenumber * (2 + gap), orders)).T)[1]
        near = _near_field(_parity(m) * product[..., 1:], shift[..., 0], channels.decay, gap)
        series = np.dstack([far * scale[:, None, :-1], _leading(near, truncation.near_field_term)])
        return cls(channels, series.astype(truncation.dtype), scale, lone)

    @property
    def orders(self) -> int:
        return self.hankel_scale.shape[1] - 1

    @property
    def nbytes(self) -> int:
        return 2 * self.series.nbytes


def _parity(order: Indices) -> Indices:
    return 1 - 2 * (order & 1)


def _near_field(weights: Complexes, shift: Indices, decay: Reals, gap: float) -> Complexes:
    """[frequency, entry, term]: the series of the sum of `weights` [frequency, entry, wave] times
    K_shift(eta L)."""
    distance, to_series = near_field_nodes(gap)
    values = bessel_k(decay[:, None] * distance[:, None], shift.max())
    by_wave = to_series.T @ values
    parts = weights.view(float).reshape(*weights.shape, 2)
    return (by_wave[shift, np.arange(len(decay))[:, None]] @ parts).view(complex)[..., 0]


def _leading(series: Complexes, negligible: float) -> Complexes:
    """The terms [frequency, entry, term] up to the last that matters at each frequency."""
    matters = np.abs(series).max(axis=1, keepdims=True) > negligible
    matters = np.logical_or.accumulate(matters[..., ::-1], axis=2)[..., ::-1]
    return (series * matters)[..., : matters.sum(axis=2).max()]


class Translation:
    """A coupling between the devices of a layout. The first axis is the frequency."""

    def __init__(self, coupling: Coupling, layout: Layout) -> None:
        self._coupling, self._layout, self._channels = coupling, layout, coupling.channels
        self._received = self._channels.receivers.order
        self._emitted = self._channels.emitters.order
        self._gather, self._spread = (
            None if mixing is None else mixing.astype(layout.dtype)
            for mixing in (self._channels.gather, self._channels.spread)
        )
        self._entries = coupling.series.shape[0] * coupling.series.shape[1]
        self._near_terms = coupling.series.shape[2] - coupling.orders
        kl = np.outer(coupling.lone.wavenumber, layout.distance)
        far = hankel(kl, coupling.orders).swapaxes(0, 1)
        far.view(float)[:] /= coupling.hankel_scale[..., None]
        self._next_order = far[:, -1:].astype(layout.dtype)
        self._terms = self._joined(far[:, :-1], layout.near_field(self._near_terms))

    @property
    def nbytes(self) -> int:
        return self._terms.nbytes + self._next_order.nbytes

    def matrix(self, dtype: type) -> Complexes:
        """[frequency, row x device, channel x device]: what each channel adds to each row."""
        layout, channels, devices = self._layout, self._channels, self._layout.devices
        frequencies, count, modes = channels.moved.shape
        matrix: Complexes = np.empty((frequencies, count + modes, devices, count, devices), dtype)
        for rows in layout.rows(self._entries):
            blocks = self._summed(rows)
            blocks = _mixed(self._gather, self._with_phases(blocks, rows, blocks), self._spread)
            if dtype is np.complex64:
                np.add(blocks, _NEGLIGIBLE * (1 + 1j), out=blocks)
            matrix[:, :, rows] = blocks.swapaxes(2, 3)
        return matrix.reshape(frequencies, -1, count * devices)

    def derivatives(self, sensitivity: Complexes, matrix: Complexes) -> tuple[Reals, Reals]:
        """Of Re(sum(sensitivity x matrix)), by each position [device, 2] and each yaw."""
        layout, channels, series = self._layout, self._channels, self._coupling.series
        shape = len(series), -1, layout.devices, channels.moved.shape[1], layout.devices
        by_device, entries = (a.reshape(shape).swapaxes(2, 3) for a in (sensitivity, matrix))
        gather, spread = (None if a is None else a.mT for a in (self._gather, self._spread))
        orders = np.broadcast_arrays(self._received[:, :, None], self._emitted[:, None])
        both_orders = np.array(orders, layout.real).reshape(2, -1)
        derivatives = self._term_derivatives()
        by_distance, by_receiver, by_emitter = np.empty((3, *layout.pair.shape))
        for rows in layout.rows(self._entries):
            pair, given = layout.pair[rows], by_device[:, :, :, rows]
            mixed = _mixed(gather, given, spread)
            weight = self._with_phases(mixed, rows, np.empty(mixed.shape, layout.dtype))
            by_term = series.mT @ weight.reshape(len(series), -1, pair.size)
            along = (by_term * derivatives.take(pair.ravel(), axis=2)).real.sum(axis=(0, 1))
            by_distance[rows] = along.reshape(pair.shape)
            if mixed is given:  # the matrix holds the ports' own entries
                np.multiply(given, entries[:, :, :, rows], out=weight)
            else:
                np.multiply(weight, self._summed(rows), out=weight)
            turning = (both_orders @ weight.reshape(-1, pair.size).view(layout.real))[:, 1::2]
            by_receiver[rows], by_emitter[rows] = turning.reshape(2, *pair.shape)

        distance = layout.distance[layout.pair]
        pull = (by_distance + 1j * (by_receiver - by_emitter) / distance) * layout.offset / distance
        moved = pull.sum(axis=1) - pull.sum(axis=0)
        turned = by_emitter.sum(axis=0) - by_receiver.sum(axis=1)
        return np.column_stack([moved.real, moved.imag]), turned

    def _summed(self, rows: slice) -> Complexes:
        """[frequency, receiver, emitter, receiving device, emitting device]."""
        pair = self._layout.pair[rows]
        summed = self._coupling.series @ self._terms.take(pair.ravel(), axis=2)
        return summed.reshape(*self._received.shape, -1, *pair.shape)

    def _with_phases(self, blocks: Complexes, rows: slice, out: Complexes) -> Complexes:
        """Times the phase of each bearing."""
        received, emitted = self._layout.bearing_phases(self._received, self._emitted, rows)
        np.multiply(blocks, received[:, :, None], out=out)
        return np.multiply(out, emitted[:, None], out=out)

    def _term_derivatives(self) -> Complexes:
        """2 H_m' = H_{m-1} - H_{m+1}, and H_{-1} = -H_1."""
        orders, scale = self._coupling.orders, self._coupling.hankel_scale[..., None]
        far = np.hstack([self._terms[:, :orders], self._next_order])
        rate = self._coupling.lone.wavenumber[:, None, None] / (2 * scale[:, :-1])
        below = np.abs(np.arange(orders) - 1)
        down, up = ((rate * s).astype(self._layout.real) for s in (scale[:, below], scale[:, 1:]))
        down[:, 0] *= -1
        near = self._layout.near_field_derivative(self._near_terms)
        return self._joined(down * far[:, below] - up * far[:, 1:], near)

    def _joined(self, far: Complexes, near: Reals) -> Complexes:
        """[frequency, term, pair]."""
        orders, pairs = far.shape[1:]
        terms = np.empty((len(far), orders + len(near), pairs), self._layout.dtype)
        terms[:, :orders], terms[:, orders:] = far, near
        return terms


def _mixed(left: Complexes | None, blocks: Complexes, right: Complexes | None) -> Complexes:
    """left @ blocks @ right, over axes 1 and 2 of the blocks' five."""
    pairs = blocks.shape[3:]
    if left is not None:
        mixed = left @ blocks.reshape(*blocks.shape[:2], -1)
        blocks = mixed.reshape(*mixed.shape[:2], -1, *pairs)
    if right is not None:
        mixed = right.mT[:, None] @ blocks.reshape(*blocks.shape[:3], -1)
        blocks = mixed.reshape(*mixed.shape[:3], *pairs)
    return blocks
