"""An array's forces from one hull's operator: direct-matrix interaction theory.

Kagemoto and Yue (1986); deep water as in Peter and Meylan (2004). Lengths are in hull radii.
Each hull sends out waves U y, where y holds a few amplitudes per angular order. With X the
translation between hulls and V the hull's answer to what arrives, y = y0 + V X U y.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lu_factor, lu_solve

from wecfarm_common.hydro import separations
from wecfarm_common.machine import check_memory
from wecfarm_common.values import Complexes, Reals
from wecfarm_common.waves import plane_wave
from wecfarm_hydro.modes import Modes
from wecfarm_hydro.operator import AMBIENT, HEAVE, INCOMING, OUTGOING, PROPAGATING

_RANK_TOLERANCE = 3e-5


@dataclass(frozen=True)
class _Channels:
    """A hull's operator cut to the combinations of modes that a neighbour can feel.

    `emitted` is U [channel, mode]; `answer` is V [channel, input]; `order` is signed.
    """

    order: NDArray[np.intp]
    emitted: Complexes
    answer: Complexes


def solve_array(
    operator: Complexes, modes: Modes, positions: Reals, heading_deg: Reals
) -> Complexes:
    """Forces [problem, device] in every radiation problem and heading, from one linear system."""
    devices, force = len(positions), operator[0, HEAVE]
    ambient = plane_wave(np.array([modes.wavenumber]), heading_deg, positions)[0]
    alone = np.vstack([force[HEAVE] * np.eye(devices), force[AMBIENT] * ambient])
    if devices == 1:
        return alone

    channels = _compress(operator, modes, separations(positions).min())
    system, felt = _system(channels, force[INCOMING], modes, positions, len(alone))
    # Solving from the left costs one right-hand side a device, however many the headings.
    influence = lu_solve(lu_factor(system.T, overwrite_a=True, check_finite=False), felt.T)
    return alone - _sources(channels, modes, ambient, heading_deg).T @ influence


def outgoing_waves(
    operator: Complexes, modes: Modes, positions: Reals, heading_deg: Reals, spacing: float
) -> Complexes:
    """What each hull sends out [device, order, mode, problem], from the most negative order.

    They are as fine as a neighbour at `spacing` would need them.
    """
    devices, max_order = len(positions), len(operator) - 1
    ambient = plane_wave(np.array([modes.wavenumber]), heading_deg, positions)[0]
    channels = _compress(operator, modes, spacing)
    amplitudes = _sources(channels, modes, ambient, heading_deg)
    if devices > 1:
        force = operator[0, HEAVE, INCOMING]
        system, _ = _system(channels, force, modes, positions, amplitudes.shape[1])
        amplitudes = -lu_solve(lu_factor(system, overwrite_a=True, check_finite=False), amplitudes)
    in_order = channels.order == np.arange(-max_order, max_order + 1)[:, None]
    by_channel = amplitudes.reshape(devices, len(channels.order), -1)
    return np.einsum(
        "oc,cq,dcp->doqp", in_order, _emission(channels, modes), by_channel, optimize=True
    )


def _system(
    channels: _Channels, force: Complexes, modes: Modes, positions: Reals, problems: int
) -> tuple[Complexes, Complexes]:
    """V X U - 1, and the force that each unknown puts on each device."""
    unknowns = len(positions) * len(channels.order)
    size = 16 * unknowns * (3 * unknowns + 2 * problems)
    check_memory(size, "positions_m", "use fewer devices, or set them further apart")
    system, felt = _coupling(channels, force, modes, positions)
    np.fill_diagonal(system, -1)
    return system, felt


def _emission(channels: _Channels, modes: Modes) -> Complexes:
    """[channel, mode]: the coefficient of C_|n|(kappa R) e^{i n theta} in each channel's wave."""
    order = np.abs(channels.order)
    return channels.emitted * modes.scale(order.max())[order] * modes.strength


def _compress(operator: Complexes, modes: Modes, spacing: float) -> _Channels:
    """A truncated SVD of each order, with modes weighted by their reach at the closest spacing."""
    max_order = len(operator) - 1
    scale = modes.scale(max_order)
    strongest = modes.outgoing(np.array([spacing]), 2 * max_order)[::2, :, 0]
    weight = np.maximum(scale * np.sqrt(np.abs(modes.strength * strongest)), 1e-30)

    # Heave and the ambient wave are weighted so that the tolerance is relative to their forces.
    force = operator[0, HEAVE]
    sensitivity = np.linalg.norm(weight[0] * force[INCOMING])
    heave = np.full(max_order + 1, 1 / sensitivity)
    ambient = scale[:, 0] * sensitivity / np.abs(force[PROPAGATING])
    input_weight = np.column_stack([heave, weight, ambient])

    weighted = weight[:, :, None] * operator[:, OUTGOING]
    left, singular, _ = np.linalg.svd(weighted * input_weight[:, None], full_matrices=False)
    order, rank = np.nonzero(singular > _RANK_TOLERANCE)
    basis = left[order, :, rank]
    emitted = basis / weight[order]
    answer = np.einsum("cq,cqi->ci", basis.conj(), weighted[order])
    mirrored = order > 0
    return _Channels(
        np.concatenate([order, -order[mirrored]]),
        np.concatenate([emitted, emitted[mirrored]]),
        np.concatenate([answer, answer[mirrored]]),
    )


def _coupling(
    channels: _Channels, force: Complexes, modes: Modes, positions: Reals
) -> tuple[Complexes, Complexes]:
    """V X U [device x channel, device x channel], and the force [device, device x channel].

    X is Graf's addition theorem. For a wave of order n leaving one hull and of order m reaching
    another, at distance L and bearing alpha from it, X is C_{n-m}(kappa L) e^{i (n-m) alpha}.
    """
    devices, count = len(positions), len(channels.order)
    n, m = channels.order, np.append(channels.order, 0)  # the force listens as one more channel
    scale = modes.scale(n.max())
    heard = np.vstack([channels.answer[:, INCOMING], force]) * scale[np.abs(m)]
    shift = n - m[:, None]

    # J_-m = (-1)^m J_m, and likewise H; I and K are even in m but translate with (-1)^m.
    product = heard[:, None] * _emission(channels, modes)
    product[..., 0] *= _sign_if_negative(m)[:, None] * _sign_if_negative(n)
    product[..., 0] *= _sign_if_negative(shift)
    product[..., 1:] *= (-1.0) ** m[:, None, None]

    to, origin = np.triu_indices(devices, 1)
    offset = (positions[to] - positions[origin]) @ np.array([1, 1j])
    radial = modes.outgoing(np.abs(offset), 2 * n.max())
    blocks = np.empty((count + 1, count, len(offset)), complex)
    for step in range(len(radial)):
        blocks[np.abs(shift) == step] = product[np.abs(shift) == step] @ radial[step]
    steps = np.arange(-2 * n.max(), 2 * n.max() + 1)
    blocks *= np.exp(1j * np.outer(steps, np.angle(offset)))[shift - steps[0]]

    coupling = np.zeros((devices, count + 1, devices, count), complex)
    coupling[to, :, origin] = np.moveaxis(blocks, -1, 0)
    blocks *= (-1.0) ** shift[..., None]  # the way back has the opposite bearing
    coupling[origin, :, to] = np.moveaxis(blocks, -1, 0)
    return coupling[:, :-1].reshape(devices * count, -1), coupling[:, -1].reshape(devices, -1)


def _sign_if_negative(order: NDArray[np.intp]) -> Reals:
    return (-1.0) ** np.minimum(order, 0)


def _sources(
    channels: _Channels, modes: Modes, ambient: Complexes, heading_deg: Reals
) -> Complexes:
    """y0 [device x channel, problem]: each hull heaving alone, then the waves of each heading."""
    devices, m = ambient.shape[1], channels.order[:, None]
    heaving = np.kron(np.eye(devices), channels.answer[:, HEAVE, None])
    # Jacobi-Anger: a plane wave holds order m with amplitude i^|m| e^{-i m heading}.
    amplitude = 1j ** np.abs(m) * np.exp(-1j * m * np.radians(heading_deg))
    scattered = channels.answer[:, AMBIENT, None] * modes.scale(m.max())[np.abs(m), 0] * amplitude
    return np.hstack([heaving, (ambient.T[:, None] * scattered).reshape(-1, len(heading_deg))])
