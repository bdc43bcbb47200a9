"""Damage-equivalent loads, by rainflow counting (ASTM E1049) and Miner's rule."""

import numpy as np
from rainflow import extract_cycles

from wecfarm_common.values import Reals


def damage_equivalent_load(signal: Reals, woehler_exponent: float, cycles: float) -> float:
    """The range whose `cycles` repetitions do the same damage as `signal` [step]:

        (sum of count x range^m / cycles)^(1 / m)

    A range that does not close counts as half a cycle.
    """
    counted = extract_cycles(_turning_points(signal).tolist())
    damage = sum(count * size**woehler_exponent for size, _, count, *_ in counted)
    return (damage / cycles) ** (1 / woehler_exponent)


def _turning_points(signal: Reals) -> Reals:
    """With both ends. The library would find them too, but one step at a time in Python."""
    moving = np.flatnonzero(np.diff(signal))
    rising = signal[moving + 1] > signal[moving]
    return signal[np.r_[0, moving[1:][rising[1:] != rising[:-1]], -1]]
