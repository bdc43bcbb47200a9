"""The periodic force of a drivetrain that clips, in a wave of one amplitude and frequency.

The force f resists the stroke. It is the demand d, clipped: f = clip(d). The rest of the device is
linear, so each harmonic h obeys d_h = d0_h - g_h f_h. Here d0 is the demand if the drivetrain gave
no force, and the loop gain g is the demanded impedance times the stroke's admittance.

Clipping is odd, so only odd harmonics appear, and half a period describes a signal.
"""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.values import Complexes, Reals

HARMONICS = np.arange(1, 16, 2)

_INSTANTS = 2 * len(HARMONICS)
_PHASES = np.exp(1j * np.pi * np.outer(HARMONICS, np.arange(_INSTANTS)) / _INSTANTS)
_SYNTHESIS = np.stack([_PHASES.real, -_PHASES.imag], axis=1).reshape(_INSTANTS, _INSTANTS)
_ANALYSIS = np.linalg.inv(_SYNTHESIS)
_STEPS = 12
_NO_FORCE = 1e-100


def in_time(harmonics: Complexes) -> Reals:
    """[..., harmonic] as [..., instant]."""
    parts = np.ascontiguousarray(harmonics).view(float)
    return (parts.reshape(-1, _INSTANTS) @ _SYNTHESIS).reshape(parts.shape)


def in_harmonics(signal: Reals) -> Complexes:
    """[..., instant] as [..., harmonic]."""
    return (signal.reshape(-1, _INSTANTS) @ _ANALYSIS).reshape(signal.shape).view(complex)


@dataclass(frozen=True)
class Cycle:
    """The `force` and the `excess` of the demand over it, [..., instant]."""

    force: Reals
    excess: Reals

    @property
    def demand(self) -> Reals:
        return self.force + self.excess

    def describing_function(self) -> Complexes:
        """The force's first harmonic over the demand's, [...]."""
        force, excess = (in_harmonics(signal)[..., 0] for signal in (self.force, self.excess))
        return (force + _NO_FORCE) / (force + excess + _NO_FORCE)

    def time_at(self, limit: Reals) -> Reals:
        """The share of the period [...], with the demand taken as linear between instants."""
        size = np.abs(self.demand)
        after = np.roll(size, -1, axis=-1)
        past = (np.maximum(size, after) - limit) / (np.abs(size - after) + 1e-9)
        return np.clip(past, 0, 1).mean(axis=-1)


def balance(free_demand: Reals, loop_gain: Complexes, limit: Reals, start: Cycle | None) -> Cycle:
    """Some steps towards the cycle, for the amplitude d0 [...] and g [..., harmonic].

    Douglas-Rachford splitting alternates between the clip, at each instant, and the linear
    device, at each harmonic. Its rate does not depend on how stiff the gains are.
    """
    stiffness = 1 + loop_gain  # the excess that a unit of force removes
    penalty = np.abs(stiffness[..., :1])
    penalty += 2 * np.maximum(-stiffness.real.min(axis=-1, keepdims=True), 0)
    follows = penalty / (stiffness + penalty)
    forced = in_time(follows * (HARMONICS == 1) * free_demand[..., None] / penalty)
    if start is None:
        split = in_time((HARMONICS == 1) * free_demand[..., None] / stiffness)
    else:
        split = start.force + start.excess / penalty
    for _ in range(_STEPS):
        force = np.clip(split, -limit, limit)
        split -= force
        split += forced + in_time(follows * in_harmonics(force - split))
    force = np.clip(split, -limit, limit)
    return Cycle(force, penalty * (split - force))
