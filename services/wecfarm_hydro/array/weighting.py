"""Operators at several frequencies, stacked, with each wave weighted by its reach.

The weights are such that no translation across the closest gap exceeds about 1. An entry of the
weighted operator is then the largest share of a force that it can carry.
"""

from collections.abc import Sequence

import numpy as np

from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.array.partial_waves import bessel_k, hankel, wave_scale
from wecfarm_hydro.operator import AMBIENT, Lone, Operator, plane_wave_content, stacked

_DECAY_OVER_GAP = 12.0
_FAINTEST_WAVE = 1e-9
_FAINTEST_MODE = 1e-3  # of the strongest. A fainter one, such as a buoy's yaw, makes only noise.


class Weighted:
    """`felt`, `radiated` and `scattered` are an `Operator`'s, for the waves that reach a neighbour,
    but `felt` lacks the ambient wave.

    `to_emitted` and `to_heard` [frequency, order, wave] take the weights out again, as do
    `force_scale` [frequency, mode] and `ambient_scale` [frequency, 1, 1].
    """

    def __init__(self, operators: Sequence[Operator], lone: Lone, gap: float) -> None:
        max_order, k = max(operator.max_order for operator in operators), lone.wavenumber
        self.decay, strength, kept = _reaching(operators, gap)
        reach = _reach(k, self.decay, 2 + gap, max_order)
        root = np.sqrt(np.abs(strength[:, None]) * reach)
        rates = np.column_stack([k, self.decay + 0 * k[:, None]])
        weight = wave_scale(rates, max_order) * root
        self.to_heard = 1 / np.where(root > 0, root, np.inf)
        self.to_emitted = strength[:, None] * self.to_heard

        middle = lone.excitation.shape[-1] // 2
        of_modes = weight[:, np.abs(np.arange(-middle, middle + 1))]
        felt = stacked([o.felt[..., :AMBIENT] for o in operators], 1)[..., kept] * of_modes[:, None]
        sensitivity = np.linalg.norm(felt, axis=(2, 3))
        faintest = _FAINTEST_MODE * sensitivity.max(axis=1, keepdims=True) + 1e-30
        self.force_scale = np.maximum(sensitivity, faintest)
        self.felt = felt / self.force_scale[..., None, None]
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
