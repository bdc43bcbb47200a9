"""A device's operator cut down to the few combinations of waves that a neighbour can feel.

Each wave is weighted by its reach at the closest spacing, so that no translation exceeds about 1.
An entry of the weighted operator is then the largest share of a force that it can carry.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.array.partial_waves import PartialWaves
from wecfarm_hydro.operator import AMBIENT, Operator, plane_wave_content

Indices = NDArray[np.intp]

_TOLERANCE = 3e-5
_FAINTEST_MODE = 1e-3  # of the strongest. A fainter one, such as a buoy's yaw, makes only noise.
_DECAY_OVER_GAP = 12.0
_FAINTEST_WAVE = 1e-9


@dataclass(frozen=True)
class Ports:
    """Combinations [port, wave] of partial waves, each of one signed `order`."""

    order: Indices
    waves: Complexes


@dataclass(frozen=True)
class Channels:
    """A device sends out one amplitude in each channel, the strongest first.

    `spread` [emitter, channel] shares those among the `emitters`, which hold coefficients of
    C_|m|(kappa R) e^{i m theta}. The `listeners` weigh what arrives, as coefficients of the regular
    Bessel functions. `gather` [row, listener] turns what they hear into rows: the channels'
    amplitudes, then the forces on the modes over `force_scale`. An absent matrix is the identity.

    `moved` [channel, mode] and `ambient` [channel, order from -M] are what a lone device sends out
    when it moves, and for each e^{-i m heading} of a plane wave.
    """

    waves: PartialWaves
    strength: Reals
    emitters: Ports
    listeners: Ports
    spread: Complexes | None
    gather: Complexes | None
    moved: Complexes
    ambient: Complexes
    force_scale: Reals


def compress(operator: Operator, gap: float) -> Channels:
    """The channels between devices whose enclosing cylinders are at least `gap` apart."""
    weighted = _Weighted(operator, gap)
    return _round(weighted) if operator.is_round else _coupled(weighted)


class _Weighted:
    """The operator's arrays with their weights, for the waves that reach a neighbour."""

    def __init__(self, operator: Operator, gap: float) -> None:
        self.max_order, self.mode_order = operator.max_order, operator.mode_order
        kept, self.waves = _reaching(operator.waves, gap)
        scale, arrivals = self.waves.scale(self.max_order), np.append(kept, AMBIENT)
        reach = (
            self.waves.strength
            * self.waves.outgoing(np.array([2 + gap]), 2 * self.max_order)[::2, :, 0]
        )
        root = np.sqrt(np.abs(reach))
        weight = scale * root
        self.to_emitted, self.to_heard = self.waves.strength / root, 1 / root

        of_modes = weight[_absolute(self.mode_order)]
        felt = operator.felt[..., kept] * of_modes
        sensitivity = np.sqrt((np.abs(felt) ** 2).sum(axis=(1, 2)))
        self.force_scale = np.maximum(sensitivity, _FAINTEST_MODE * sensitivity.max() + 1e-30)
        self.felt = felt / self.force_scale[:, None, None]
        self.radiated = of_modes[..., None] * operator.radiated[:, kept] / self.force_scale

        # The ambient wave is weighted so that the tolerance is relative to its own force.
        self.excitation = np.abs(operator.lone.excitation / self.force_scale[:, None]).max() + 1e-30
        ambient = plane_wave_content(self.waves, self.max_order) / self.excitation
        inputs = np.column_stack([weight, ambient])
        if operator.is_round:
            scattered = operator.scattered[:, kept[:, None], arrivals]
            self.scattered = weight[..., None] * scattered * inputs[:, None]
        else:
            order, scattered = _absolute(self.max_order), operator.scattered[:, kept][..., arrivals]
            self.scattered = weight[order, :, None, None] * scattered * inputs[order]

    def channels(
        self,
        strength: Reals,
        emitters: Ports,
        listeners: Ports,
        mixing: tuple[Complexes | None, Complexes | None],
        moved: Complexes,
        ambient: Complexes,
    ) -> Channels:
        """The same, with the weights taken out again."""
        return Channels(
            self.waves,
            strength,
            Ports(emitters.order, emitters.waves * self.to_emitted[np.abs(emitters.order)]),
            Ports(listeners.order, listeners.waves * self.to_heard[np.abs(listeners.order)]),
            *mixing,
            moved * self.force_scale,
            ambient * self.excitation,
            self.force_scale,
        )


def _reaching(waves: PartialWaves, gap: float) -> tuple[Indices, PartialWaves]:
    """The waves that are strong enough, and slow enough to cross the gap."""
    crosses = np.append(True, waves.decay * gap < _DECAY_OVER_GAP)
    strength = np.abs(waves.strength)
    kept = np.flatnonzero(crosses & (strength > _FAINTEST_WAVE * strength[0]))
    return kept, PartialWaves(waves.wavenumber, waves.decay[kept[1:] - 1], waves.strength[kept])


def _round(device: _Weighted) -> Channels:
    """Each order has channels of its own, and -m has those of m."""
    modes, middle = len(device.felt), device.mode_order
    felt = np.abs(device.scattered).sum(axis=(1, 2)) > _TOLERANCE
    felt[: middle + 1] = True
    orders, emitted, answers = [], [], []
    for order in np.flatnonzero(felt).tolist():
        signed = [order, -order] if order else [0]
        moving = [device.radiated[middle + m] for m in signed if order <= middle]
        basis = _range(np.hstack([*moving, device.scattered[order]]), at_least=order == 0)
        for m in signed:
            radiated = device.radiated[middle + m] if moving else 0 * device.radiated[0]
            orders += [m] * len(basis)
            emitted.append(basis)
            answers.append(basis.conj() @ np.hstack([radiated, device.scattered[order]]))
    strength = np.linalg.norm(np.vstack(answers), axis=1)
    ranked = np.argsort(-strength, kind="stable")
    order_of, answer = np.array(orders)[ranked], np.vstack(answers)[ranked]

    mode, place = np.nonzero(np.abs(device.felt).sum(axis=2) > _TOLERANCE / 100)
    heard = np.vstack([answer[:, modes:AMBIENT], device.felt[mode, place]])
    row = np.append(np.arange(len(answer)), len(answer) + mode)
    rows = np.arange(len(answer) + modes)
    highest = np.abs(order_of).max()
    return device.channels(
        strength[ranked],
        Ports(order_of, np.vstack(emitted)[ranked]),
        Ports(np.append(order_of, place - middle), heard),
        (None, None if np.array_equal(row, rows) else (rows[:, None] == row).astype(complex)),
        answer[:, :modes],
        answer[:, AMBIENT:] * (order_of[:, None] == np.arange(-highest, highest + 1)),
    )


def _coupled(device: _Weighted) -> Channels:
    """Ports for each order first, and then channels that span the orders."""
    orders, waves = device.radiated.shape[:2]
    outgoing = np.concatenate([device.radiated, device.scattered.reshape(orders, waves, -1)], -1)
    emitters = _ports(outgoing)
    core = _along(emitters, outgoing)
    spread = _range(core, at_least=True).T
    answer = spread.conj().T @ core
    moved, answer = np.hsplit(answer, [len(device.felt)])
    answer = answer.reshape(len(answer), orders, -1)
    incoming = np.vstack([answer[..., :AMBIENT], device.felt]).transpose(1, 2, 0)
    listeners = _ports(incoming)
    mixing = spread, _along(listeners, incoming).T
    strength = np.linalg.norm(spread.conj().T @ core, axis=1)
    return device.channels(strength, emitters, listeners, mixing, moved, answer[..., AMBIENT])


def _ports(blocks: Complexes) -> Ports:
    """A basis for the columns of each block [order from -M, wave, any]."""
    middle = len(blocks) // 2
    bases = [_range(block, at_least=place == middle) for place, block in enumerate(blocks)]
    order = np.repeat(np.arange(-middle, middle + 1), [len(basis) for basis in bases])
    return Ports(order, np.vstack(bases))


def _along(ports: Ports, blocks: Complexes) -> Complexes:
    """[port, any]: the blocks in the basis of their ports."""
    return (ports.waves.conj()[:, None] @ blocks[ports.order + len(blocks) // 2])[:, 0]


def _range(matrix: Complexes, *, at_least: bool) -> Complexes:
    """Orthonormal rows that span the matrix's columns to the tolerance, by a pivoted QR.

    That is several times as quick as an SVD. There is `at_least` one row if asked.
    """
    factors, _, reflectors, _, _ = lapack.zgeqp3(matrix)
    rank = max(int((np.abs(factors.diagonal()) > _TOLERANCE / 2).sum()), at_least)
    if not rank:
        return np.empty((0, len(matrix)), complex)
    return lapack.zungqr(factors[:, :rank], reflectors[:rank])[0].T


def _absolute(max_order: int) -> Indices:
    return np.abs(np.arange(-max_order, max_order + 1))
