"""A device's operator cut down to the few combinations of waves that a neighbour can feel.

The operators are first weighted so that no translation across the closest gap exceeds about 1. An
entry is then the largest share of a force that it can carry.

Several frequencies are done at once, along the first axis of every array. Where one of them needs
fewer channels or ports than another, it is padded with zeros.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wecfarm_common.values import Complexes, Indices, Reals
from wecfarm_hydro.array.truncation import Truncation
from wecfarm_hydro.operator import AMBIENT, LoneForces, Operator, plane_wave_content, stacked
from wecfarm_hydro.partial_waves import bessel_k, bessel_scale, hankel

_DECAY_OVER_GAP = 12.0
_FAINTEST_WAVE = 1e-9
_FAINTEST_MODE = 1e-3  # of the strongest. A fainter one, such as a buoy's yaw, makes only noise.

_NEGLIGIBLE_FORCE = 1e-6


class WeightedOperators:
    """`exciting`, `radiated` and `scattered` are an `Operator`'s, for the waves that reach a
    neighbour, but `exciting` lacks the ambient wave.

    `to_emitted` and `to_received` [frequency, order, wave] take the weights out again, as do
    `force_scale` [frequency, mode] and `ambient_scale` [frequency, 1, 1].
    """

    def __init__(self, operators: Sequence[Operator], lone: LoneForces, gap: float) -> None:
        max_order, k = max(operator.max_order for operator in operators), lone.wavenumber
        self.phase_lag = k * (2 + gap)
        self.decay, strength, kept = _reaching(operators, gap)
        reach = _reach(k, self.decay, 2 + gap, max_order)
        root = np.sqrt(np.abs(strength[:, None]) * reach)
        rates = np.column_stack([k, self.decay + 0 * k[:, None]])
        weight = bessel_scale(rates, max_order) * root
        self.to_received = 1 / np.where(root > 0, root, np.inf)
        self.to_emitted = strength[:, None] * self.to_received

        middle = lone.excitation.shape[-1] // 2
        of_modes = weight[:, np.abs(np.arange(-middle, middle + 1))]
        exciting = stacked([operator.exciting[..., :AMBIENT] for operator in operators], 1)
        exciting = exciting[..., kept] * of_modes[:, None]
        sensitivity = np.linalg.norm(exciting, axis=(2, 3))
        faintest = _FAINTEST_MODE * sensitivity.max(axis=1, keepdims=True) + 1e-30
        self.force_scale = np.maximum(sensitivity, faintest)
        self.exciting = exciting / self.force_scale[..., None, None]
        radiated = stacked([operator.radiated for operator in operators], 0)[:, :, kept]
        self.radiated = of_modes[..., None] / self.force_scale[:, None, None] * radiated

        # The ambient wave is weighted so that the tolerance is relative to its own force.
        force = np.abs(lone.excitation) / self.force_scale[..., None]
        self.ambient_scale = force.max(axis=(1, 2), keepdims=True, initial=1e-30)
        ambient = plane_wave_content(k, max_order)[..., None] / self.ambient_scale
        self.scattered = _scattered(operators, kept, weight, np.dstack([weight, ambient]))


def _reaching(operators: Sequence[Operator], gap: float) -> tuple[Reals, Complexes, np.ndarray]:
    """The rates and strengths of the waves that are strong enough, and slow enough to cross the
    gap, at any frequency; and which waves those are. At the others they have no strength."""
    decay = stacked([operator.waves.decay for operator in operators]).real
    strength = stacked([operator.waves.strength for operator in operators])
    reaches = np.abs(strength) > _FAINTEST_WAVE * np.abs(strength[:, :1])
    reaches[:, 1:] &= decay * gap < _DECAY_OVER_GAP
    kept = np.flatnonzero(reaches.any(axis=0))
    decay = np.where(decay > 0, decay, 1)[:, kept[1:] - 1]
    return decay[:1] if (decay == decay[0]).all() else decay, (strength * reaches)[:, kept], kept


def _reach(k: Reals, decay: Reals, distance: float, max_order: int) -> Reals:
    """|C_2m| [frequency, order, wave]: the largest translation from order m."""
    reach = np.empty((max_order + 1, len(k), 1 + decay.shape[1]))
    reach[..., 0] = np.abs(hankel(k * distance, 2 * max_order)[::2])
    reach[..., 1:] = bessel_k(decay * distance, 2 * max_order)[::2]
    return reach.swapaxes(0, 1)


def _scattered(
    operators: Sequence[Operator], kept: np.ndarray, outputs: Reals, inputs: Complexes
) -> Complexes:
    orders = () if operators[0].is_round else (0, 2)
    incoming = stacked([o.scattered[..., :AMBIENT] for o in operators], *orders)[:, :, kept]
    ambient = stacked([o.scattered[..., AMBIENT:] for o in operators], *orders)[:, :, kept]
    scattered = np.concatenate([incoming[..., kept], ambient], axis=-1)
    if not orders:
        return scattered * (outputs[..., None] * inputs[:, :, None])
    order = np.abs(np.arange(1 - outputs.shape[1], outputs.shape[1]))
    return scattered * outputs[:, order, :, None, None] * inputs[:, None, None, order]


@dataclass(frozen=True)
class Ports:
    """Combinations [frequency, port, wave] of partial waves, each of one signed `order`."""

    order: Indices
    waves: Complexes


@dataclass(frozen=True)
class Channels:
    """A device sends out one amplitude in each channel. The first few are `strong`.

    `spread` [frequency, emitter, channel] shares those among the `emitters`, which hold
    coefficients of C_|m|(kappa R) e^{i m theta}. The `receivers` weigh what arrives, as
    coefficients of the regular Bessel functions. `gather` [frequency, row, receiver] turns what
    they receive into rows: the channels' amplitudes, then the forces on the modes over
    `force_scale`. An absent matrix is the identity.

    `moved` [frequency, channel, mode] and `ambient` [frequency, channel, order from -M] are what a
    lone device sends out when it moves, and for each e^{-i m heading} of a plane wave. `decay` is
    [frequency, evanescent wave], or has one row for all.
    """

    decay: Reals
    strong: int
    emitters: Ports
    receivers: Ports
    spread: Complexes | None
    gather: Complexes | None
    moved: Complexes
    ambient: Complexes
    force_scale: Reals


def compress(device: WeightedOperators, truncation: Truncation) -> Channels:
    return (_round if device.scattered.ndim == 4 else _coupled)(device, truncation)


def _round(device: WeightedOperators, truncation: Truncation) -> Channels:
    """Each order has channels of its own, and -m has those of m."""
    count, modes, orders, _ = device.exciting.shape
    middle = orders // 2
    moving = np.zeros((*device.scattered.shape[:3], 2 * modes), complex)
    moving[:, : middle + 1, :, :modes] = device.radiated[:, middle:]
    moving[:, 1 : middle + 1, :, modes:] = device.radiated[:, :middle][:, ::-1]
    basis, answer = _factors(
        np.concatenate([moving, device.scattered], axis=-1), truncation.dropped(device.phase_lag)
    )

    signed = np.arange(1 - basis.shape[1], basis.shape[1])
    strength = np.linalg.norm(answer, axis=-1)[:, np.abs(signed)]
    chosen, used, strong = _strong_then_weak(strength.reshape(count, -1), truncation.weak)
    place, rank = np.divmod(chosen, basis.shape[2])
    order = signed[place] * used[..., 0]
    where = np.arange(count)[:, None], np.abs(order), rank
    answer = answer[where] * used

    matters = np.abs(device.exciting).sum(axis=3, keepdims=True) > _NEGLIGIBLE_FORCE
    exciting = device.exciting * matters
    mode, place = np.nonzero(exciting.any(axis=(0, 3)))
    received = np.hstack([answer[..., 2 * modes : AMBIENT], exciting[:, mode, place]])
    rows = np.arange(order.shape[1] + modes)
    row = np.concatenate([rows[:-modes], order.shape[1] + mode])
    highest = np.abs(order).max()
    return _unweighted(
        device,
        strong,
        Ports(order, basis[where] * used),
        Ports(np.hstack([order, np.tile(place - middle, (count, 1))]), received),
        (None, None if np.array_equal(row, rows) else (rows[:, None] == row)[None] + 0j),
        np.where(order[..., None] < 0, answer[..., modes : 2 * modes], answer[..., :modes]),
        answer[..., AMBIENT:] * (order[..., None] == np.arange(-highest, highest + 1)),
    )


def _coupled(device: WeightedOperators, truncation: Truncation) -> Channels:
    """Ports for each order first, and then channels that span the orders."""
    count, orders, waves, modes = device.radiated.shape
    scattered = device.scattered.reshape(count, orders, waves, -1)
    emitters, core = _ports(
        np.concatenate([device.radiated, scattered], axis=-1), truncation.in_phase
    )
    spread, answer = _factors(core, truncation.dropped(device.phase_lag))
    chosen, used, strong = _strong_then_weak(np.linalg.norm(answer, axis=-1), truncation.weak)
    spread, answer = (a[np.arange(count)[:, None], chosen] * used for a in (spread, answer))
    arrivals = answer[..., modes:].reshape(*answer.shape[:2], orders, -1)
    receivers, gather = _ports(
        np.moveaxis(np.hstack([arrivals[..., :AMBIENT], device.exciting]), 1, 3),
        truncation.in_phase,
    )
    mixing, moved = (spread.mT, gather.mT), answer[..., :modes]
    return _unweighted(device, strong, emitters, receivers, mixing, moved, arrivals[..., AMBIENT])


def _unweighted(
    device: WeightedOperators,
    strong: int,
    emitters: Ports,
    receivers: Ports,
    mixing: tuple[Complexes | None, Complexes | None],
    moved: Complexes,
    ambient: Complexes,
) -> Channels:
    each = np.arange(len(moved))[:, None]
    return Channels(
        device.decay,
        strong,
        Ports(emitters.order, emitters.waves * device.to_emitted[each, np.abs(emitters.order)]),
        Ports(receivers.order, receivers.waves * device.to_received[each, np.abs(receivers.order)]),
        *mixing,
        moved * device.force_scale[:, None],
        ambient * device.ambient_scale,
        device.force_scale,
    )


def _strong_then_weak(strength: Reals, weak: float) -> tuple[Indices, np.ndarray, int]:
    """Of candidates [frequency, any]: those chosen, whether each is more than padding, and how
    many places the strong ones take."""
    ranked = np.argsort(-strength, axis=1, kind="stable")
    strong, present = ((strength > least).sum(axis=1, keepdims=True) for least in (weak, 0))
    first, second = np.arange(max(strong.max(), 1)), strong + np.arange((present - strong).max())
    used = np.hstack([first < strong, second < present])
    place = np.hstack([first + 0 * strong, second]) * used
    return np.take_along_axis(ranked, place, axis=1), used[..., None], len(first)


def _ports(blocks: Complexes, tolerance: float) -> tuple[Ports, Complexes]:
    """A basis for the columns of each block [frequency, order from -M, wave, any], and the blocks
    in that basis [frequency, port, any]."""
    basis, factor = _factors(blocks, tolerance)
    used = np.abs(basis).max(axis=(0, 3)) > 0
    used[len(used) // 2, 0] = True
    place, rank = np.nonzero(used)
    order = np.tile(place - len(used) // 2, (len(blocks), 1))
    return Ports(order, basis[:, place, rank]), factor[:, place, rank]


def _factors(matrices: Complexes, tolerance: Reals | float) -> tuple[Complexes, Complexes]:
    """Each matrix [..., row, column] as basis [..., rank, row], transposed, times [..., rank,
    column], to the tolerance. Gram-Schmidt with pivoting does them all at once, as no SVD can."""
    rest = np.array(matrices.mT, order="C").reshape(-1, *matrices.shape[:-3:-1])
    most, live = min(rest.shape[1:]), np.arange(len(rest))
    basis, factor = (np.zeros((len(rest), most, n), complex) for n in matrices.shape[-2:])
    least = np.repeat(np.square(tolerance), len(rest) // np.size(tolerance))
    for rank in range(most + 1):
        squares = np.vecdot(rest.view(float), rest.view(float))
        pivot, largest = squares.argmax(axis=1), squares.max(axis=1)
        going = np.flatnonzero(largest > least[live])
        if not len(going) or rank == most:
            break
        vector = rest[going, pivot[going]] / np.sqrt(largest[going, None])
        rest, live = rest[going], live[going]
        along = rest @ vector.conj()[..., None]
        rest -= along * vector[:, None]
        basis[live, rank], factor[live, rank] = vector, along[..., 0]
    shape = *matrices.shape[:-2], max(rank, 1), -1
    return basis[:, : shape[-2]].reshape(shape), factor[:, : shape[-2]].reshape(shape)
