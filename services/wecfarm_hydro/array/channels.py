"""A device's operator cut down to the few combinations of waves that a neighbour can feel.

Several frequencies are done at once, along the first axis of every array. Where one of them needs
fewer channels or ports than another, it is padded with zeros.
"""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.values import Complexes, Indices, Reals
from wecfarm_hydro.array.weighting import Weighted
from wecfarm_hydro.operator import AMBIENT

_TOLERANCE = 5e-5
_WEAK = 2e-3
_UNFELT = 1e-6


@dataclass(frozen=True)
class Ports:
    """Combinations [frequency, port, wave] of partial waves, each of one signed `order`."""

    order: Indices
    waves: Complexes


@dataclass(frozen=True)
class Channels:
    """A device sends out one amplitude in each channel. The first few are `strong`.

    `spread` [frequency, emitter, channel] shares those among the `emitters`, which hold
    coefficients of C_|m|(kappa R) e^{i m theta}. The `listeners` weigh what arrives, as
    coefficients of the regular Bessel functions. `gather` [frequency, row, listener] turns what
    they hear into rows: the channels' amplitudes, then the forces on the modes over `force_scale`.
    An absent matrix is the identity.

    `moved` [frequency, channel, mode] and `ambient` [frequency, channel, order from -M] are what a
    lone device sends out when it moves, and for each e^{-i m heading} of a plane wave. `decay` is
    [frequency, evanescent wave], or has one row for all.
    """

    decay: Reals
    strong: int
    emitters: Ports
    listeners: Ports
    spread: Complexes | None
    gather: Complexes | None
    moved: Complexes
    ambient: Complexes
    force_scale: Reals


def compress(device: Weighted) -> Channels:
    return _round(device) if device.scattered.ndim == 4 else _coupled(device)


def _round(device: Weighted) -> Channels:
    """Each order has channels of its own, and -m has those of m."""
    count, modes, orders, _ = device.felt.shape
    middle = orders // 2
    moving = np.zeros((*device.scattered.shape[:3], 2 * modes), complex)
    moving[:, : middle + 1, :, :modes] = device.radiated[:, middle:]
    moving[:, 1 : middle + 1, :, modes:] = device.radiated[:, :middle][:, ::-1]
    basis, answer = _factors(np.concatenate([moving, device.scattered], axis=-1))

    signed = np.arange(1 - basis.shape[1], basis.shape[1])
    strength = np.linalg.norm(answer, axis=-1)[:, np.abs(signed)]
    chosen, used, strong = _strong_then_weak(strength.reshape(count, -1))
    place, rank = np.divmod(chosen, basis.shape[2])
    order = signed[place] * used[..., 0]
    where = np.arange(count)[:, None], np.abs(order), rank
    answer = answer[where] * used

    felt = device.felt * (np.abs(device.felt).sum(axis=3, keepdims=True) > _UNFELT)
    mode, place = np.nonzero(felt.any(axis=(0, 3)))
    heard = np.hstack([answer[..., 2 * modes : AMBIENT], felt[:, mode, place]])
    rows = np.arange(order.shape[1] + modes)
    row = np.concatenate([rows[:-modes], order.shape[1] + mode])
    highest = np.abs(order).max()
    return _unweighted(
        device,
        strong,
        Ports(order, basis[where] * used),
        Ports(np.hstack([order, np.tile(place - middle, (count, 1))]), heard),
        (None, None if np.array_equal(row, rows) else (rows[:, None] == row)[None] + 0j),
        np.where(order[..., None] < 0, answer[..., modes : 2 * modes], answer[..., :modes]),
        answer[..., AMBIENT:] * (order[..., None] == np.arange(-highest, highest + 1)),
    )


def _coupled(device: Weighted) -> Channels:
    """Ports for each order first, and then channels that span the orders."""
    count, orders, waves, modes = device.radiated.shape
    scattered = device.scattered.reshape(count, orders, waves, -1)
    emitters, core = _ports(np.concatenate([device.radiated, scattered], axis=-1))
    spread, answer = _factors(core)
    chosen, used, strong = _strong_then_weak(np.linalg.norm(answer, axis=-1))
    spread, answer = (a[np.arange(count)[:, None], chosen] * used for a in (spread, answer))
    arrivals = answer[..., modes:].reshape(*answer.shape[:2], orders, -1)
    listeners, gather = _ports(np.moveaxis(np.hstack([arrivals[..., :AMBIENT], device.felt]), 1, 3))
    mixing, moved = (spread.mT, gather.mT), answer[..., :modes]
    return _unweighted(device, strong, emitters, listeners, mixing, moved, arrivals[..., AMBIENT])


def _unweighted(
    device: Weighted,
    strong: int,
    emitters: Ports,
    listeners: Ports,
    mixing: tuple[Complexes | None, Complexes | None],
    moved: Complexes,
    ambient: Complexes,
) -> Channels:
    each = np.arange(len(moved))[:, None]
    return Channels(
        device.decay,
        strong,
        Ports(emitters.order, emitters.waves * device.to_emitted[each, np.abs(emitters.order)]),
        Ports(listeners.order, listeners.waves * device.to_heard[each, np.abs(listeners.order)]),
        *mixing,
        moved * device.force_scale[:, None],
        ambient * device.ambient_scale,
        device.force_scale,
    )


def _strong_then_weak(strength: Reals) -> tuple[Indices, np.ndarray, int]:
    """Of candidates [frequency, any]: those chosen, whether each is more than padding, and how
    many places the strong ones take."""
    ranked = np.argsort(-strength, axis=1, kind="stable")
    strong, felt = ((strength > least).sum(axis=1, keepdims=True) for least in (_WEAK, 0))
    first, second = np.arange(max(strong.max(), 1)), strong + np.arange((felt - strong).max())
    used = np.hstack([first < strong, second < felt])
    place = np.hstack([first + 0 * strong, second]) * used
    return np.take_along_axis(ranked, place, axis=1), used[..., None], len(first)


def _ports(blocks: Complexes) -> tuple[Ports, Complexes]:
    """A basis for the columns of each block [frequency, order from -M, wave, any], and the blocks
    in that basis [frequency, port, any]."""
    basis, factor = _factors(blocks)
    used = np.abs(basis).max(axis=(0, 3)) > 0
    used[len(used) // 2, 0] = True
    place, rank = np.nonzero(used)
    order = np.tile(place - len(used) // 2, (len(blocks), 1))
    return Ports(order, basis[:, place, rank]), factor[:, place, rank]


def _factors(matrices: Complexes) -> tuple[Complexes, Complexes]:
    """Each matrix [..., row, column] as basis [..., rank, row], transposed, times [..., rank,
    column], to the tolerance. Gram-Schmidt with pivoting does them all at once, as no SVD can."""
    rest = np.array(matrices.mT, order="C").reshape(-1, *matrices.shape[:-3:-1])
    most, live = min(rest.shape[1:]), np.arange(len(rest))
    basis, factor = (np.zeros((len(rest), most, n), complex) for n in matrices.shape[-2:])
    for rank in range(most + 1):
        squares = np.vecdot(rest.view(float), rest.view(float))
        pivot, largest = squares.argmax(axis=1), squares.max(axis=1)
        going = np.flatnonzero(largest > _TOLERANCE**2)
        if not len(going) or rank == most:
            break
        vector = rest[going, pivot[going]] / np.sqrt(largest[going, None])
        rest, live = rest[going], live[going]
        along = rest @ vector.conj()[..., None]
        rest -= along * vector[:, None]
        basis[live, rank], factor[live, rank] = vector, along[..., 0]
    shape = *matrices.shape[:-2], max(rank, 1), -1
    return basis[:, : shape[-2]].reshape(shape), factor[:, : shape[-2]].reshape(shape)
