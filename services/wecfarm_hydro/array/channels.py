"""A hull's operator cut down to the few combinations of modes that a neighbour can feel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.array.modes import Modes
from wecfarm_hydro.operator import AMBIENT, HEAVE, INCOMING, OUTGOING, PROPAGATING

_RANK_TOLERANCE = 3e-5


@dataclass(frozen=True)
class Channels:
    """The operator as U V, strongest channel first. `order` is signed.

    `emitted` [channel, mode] is U, as coefficients of C_|order|(kappa R) e^{i order theta}.
    `answer` [channel, input] is V. `strength` is about the largest share of a force that a channel
    can carry between the closest two hulls.
    """

    order: NDArray[np.intp]
    strength: Reals
    emitted: Complexes
    answer: Complexes


def compress(operator: Complexes, modes: Modes, spacing: float) -> Channels:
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
    both_ways = weighted * input_weight[:, None]
    # No singular value exceeds the norm, so most high orders need no decomposition at all.
    felt = np.flatnonzero(np.linalg.norm(both_ways, axis=(1, 2)) > _RANK_TOLERANCE)
    left, singular, _ = np.linalg.svd(both_ways[felt], full_matrices=False)
    block, rank = np.nonzero(singular > _RANK_TOLERANCE)
    order, basis, strength = felt[block], left[block, :, rank], singular[block, rank]
    emitted = basis / weight[order] * scale[order] * modes.strength
    answer = np.einsum("cq,cqi->ci", basis.conj(), weighted[order])

    twice = np.concatenate([np.arange(len(order)), np.flatnonzero(order)])  # for +m and -m
    signed = np.concatenate([order, -order[order > 0]])
    ranked = np.argsort(-strength[twice], kind="stable")
    kept = twice[ranked]
    return Channels(signed[ranked], strength[kept], emitted[kept], answer[kept])


def sources(channels: Channels, modes: Modes, ambient: Complexes, heading_deg: Reals) -> Complexes:
    """y0 [channel x device, problem]: each hull heaving alone, then the waves of each heading.

    `ambient` [heading, device] is the undisturbed elevation.
    """
    devices, m = ambient.shape[1], channels.order[:, None]
    heaving = channels.answer[:, HEAVE, None, None] * np.eye(devices)
    # Jacobi-Anger: a plane wave holds order m with amplitude i^|m| e^{-i m heading}.
    amplitude = np.exp(1j * (np.pi / 2 * np.abs(m) - m * np.radians(heading_deg)))
    scattered = channels.answer[:, AMBIENT, None] * modes.scale(m.max())[np.abs(m), 0] * amplitude
    both = np.concatenate([heaving, scattered[:, None] * ambient.T], axis=-1)
    return both.reshape(-1, both.shape[-1])
