"""What one device's waves become at another: Graf's addition theorem.

For a wave of order n leaving one device and of order m reaching another, at distance L and bearing
alpha from it, the translation X is C_{n-m}(kappa L) e^{i (n-m) alpha}. A yaw turns each end's
bearing. Between two ports, the many evanescent waves add up to one smooth function of L, the near
field, so every entry is a short sum over functions of L that all the ports share.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.array.channels import Channels, Indices, compress
from wecfarm_hydro.array.layout import Layout, near_field_nodes
from wecfarm_hydro.array.partial_waves import bessel_k, hankel
from wecfarm_hydro.operator import Lone, Operator

_NEGLIGIBLE_TERM = 2e-7
_NEGLIGIBLE = 1e-12  # smaller entries would make single precision crawl through denormals


@dataclass(frozen=True)
class Coupling:
    """All that an array needs to know of its device, at one frequency and one step of the gap.

    `series` [listener x emitter, term] multiplies the Hankel functions from order 0, over
    `hankel_scale`, and then the terms of the near field.
    """

    channels: Channels
    series: Complexes
    hankel_scale: Reals
    lone: Lone

    @classmethod
    def across(cls, operator: Operator, gap: float) -> Self:
        channels = compress(operator, gap)
        waves, heard, emitted = channels.waves, channels.listeners, channels.emitters
        m, n = heard.order[:, None], emitted.order
        shift, widest = np.abs(n - m).ravel(), int(np.abs(n - m).max())
        product = (heard.waves[:, None] * emitted.waves).reshape(len(shift), -1)

        # J_-m = (-1)^m J_m, and likewise H; I and K are even in m but translate with (-1)^m.
        sign = _parity(np.minimum(m, 0) + np.minimum(n, 0) + np.minimum(n - m, 0)).ravel()
        scale = np.abs(hankel(np.array([waves.wavenumber * (2 + gap)]), widest))
        far = np.where(shift[:, None] == np.arange(widest + 1), sign[:, None] * scale.T, 0)
        evanescent = product[:, None, 1:] @ _near_fields(waves.decay.tobytes(), gap, widest)[shift]
        near = evanescent[:, 0] * _parity(m).repeat(len(n), axis=0)
        terms = np.flatnonzero(np.abs(near).max(axis=0) > _NEGLIGIBLE_TERM).max(initial=-1) + 1
        series = np.hstack([far * product[:, :1], near[:, :terms]])
        return cls(channels, series, scale, operator.lone)

    @property
    def nbytes(self) -> int:
        return 2 * self.series.nbytes


def _parity(order: Indices) -> Indices:
    return 1 - 2 * (order & 1)


@lru_cache(maxsize=32)  # deep water has the same rates at every frequency
def _near_fields(decay: bytes, gap: float, max_order: int) -> Complexes:
    """[order, wave, term]: the series of each K_m(eta L)."""
    distance, to_series = near_field_nodes(gap)
    return (bessel_k(np.outer(np.frombuffer(decay), distance), max_order) @ to_series) + 0j


class Translation:
    """A coupling between the devices of a layout."""

    def __init__(self, coupling: Coupling, layout: Layout) -> None:
        self._coupling, self._layout, self._channels = coupling, layout, coupling.channels
        self._heard, self._emitted = self._channels.listeners.order, self._channels.emitters.order
        orders = len(coupling.hankel_scale)
        self._near_terms = coupling.series.shape[1] - orders
        self._hankel = hankel(self._channels.waves.wavenumber * layout.distance, orders)
        far = self._hankel[:-1] / coupling.hankel_scale
        self._terms = np.vstack([far, layout.near_field[: self._near_terms]])

    def matrix(self, dtype: type) -> Complexes:
        """[row x device, channel x device]: what each channel of each device adds to each row."""
        layout, channels = self._layout, self._channels
        count, modes = channels.moved.shape
        matrix: Complexes = np.empty((count + modes, layout.devices, count, layout.devices), dtype)
        for rows in layout.rows():
            blocks = self._summed(self._terms, rows)
            heard, emitted = layout.turns(self._heard, self._emitted, rows)
            np.multiply(blocks, heard[:, None], out=blocks)
            np.multiply(blocks, emitted, out=blocks)
            blocks = _mixed(channels.gather, blocks, channels.spread)
            if dtype is np.complex64:
                np.add(blocks, _NEGLIGIBLE * (1 + 1j), out=blocks)
            matrix[:, rows] = blocks.swapaxes(1, 2)
        return matrix.reshape((count + modes) * layout.devices, -1)

    def derivatives(self, sensitivity: Complexes) -> tuple[Reals, Reals]:
        """Of Re(sum(sensitivity x matrix)), by each position [device, 2] and each yaw."""
        layout, channels = self._layout, self._channels
        by_device = sensitivity.reshape(-1, layout.devices, len(channels.moved), layout.devices)
        gather, spread = (None if a is None else a.T for a in (channels.gather, channels.spread))
        orders = np.array(np.broadcast_arrays(self._heard[:, None], self._emitted)).reshape(2, -1)
        slopes = self._slopes()
        by_distance, by_listener, by_emitter = np.empty((3, *layout.pair.shape))
        for rows in layout.rows():
            heard, emitted = layout.turns(self._heard, self._emitted, rows)
            weight = _mixed(gather, by_device[:, rows].swapaxes(1, 2), spread) * heard[:, None]
            weight *= emitted
            pair = layout.pair[rows]
            by_term = self._coupling.series.T @ weight.reshape(-1, pair.size)
            along = (by_term * slopes.take(pair.ravel(), axis=1)).real.sum(axis=0)
            by_distance[rows] = along.reshape(pair.shape)
            weight *= self._summed(self._terms, rows)
            turning = (orders @ weight.reshape(-1, pair.size).view(float))[:, 1::2]
            by_listener[rows], by_emitter[rows] = turning.reshape(2, *pair.shape)

        distance = layout.distance[layout.pair]
        pull = (by_distance + 1j * (by_listener - by_emitter) / distance) * layout.offset / distance
        moved = pull.sum(axis=1) - pull.sum(axis=0)
        turned = by_emitter.sum(axis=0) - by_listener.sum(axis=1)
        return np.column_stack([moved.real, moved.imag]), turned

    def _summed(self, terms: Complexes, rows: slice) -> Complexes:
        """[listener, emitter, listening device, emitting device]."""
        pair = self._layout.pair[rows]
        summed = self._coupling.series @ terms.take(pair.ravel(), axis=1)
        return summed.reshape(len(self._heard), len(self._emitted), *pair.shape)

    def _slopes(self) -> Complexes:
        below = np.vstack([-self._hankel[1:2], self._hankel[:-2]])
        far = (below - self._hankel[1:]) * (
            self._channels.waves.wavenumber / 2 / self._coupling.hankel_scale
        )
        return np.vstack([far, self._layout.near_field_slope[: self._near_terms]])


def _mixed(left: Complexes | None, blocks: Complexes, right: Complexes | None) -> Complexes:
    """left @ blocks @ right, over the first two of the blocks' four axes."""
    pairs = blocks.shape[2:]
    if left is not None:
        blocks = (left @ blocks.reshape(len(blocks), -1)).reshape(len(left), -1, *pairs)
    if right is not None:
        blocks = (right.T @ blocks.reshape(*blocks.shape[:2], -1)).reshape(len(blocks), -1, *pairs)
    return blocks
