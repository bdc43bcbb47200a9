"""A lone device's variances under given gains and drag, with their derivatives by both.

A change dz in the impedance at port k changes signal j by -G_jk dz y_k, where G is the admittance
with every loop closed. Applying that rule twice gives the second derivatives.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.values import Complexes, Reals
from wecfarm_control.blocks import inverse
from wecfarm_control.feedback.jets import Jet
from wecfarm_control.feedback.tuning.lone import Indices, Lone
from wecfarm_control.plant import Plant

_POWERS = np.arange(-4, 3)  # of omega, in the sums over frequency


@dataclass(frozen=True)
class Response:
    """`signals` is [signal, wave, problem, frequency], for strokes, patches and waterlines in turn.
    `admittance` is [mode, mode, problem, frequency]."""

    plant: Plant
    signals: Complexes
    admittance: Complexes

    @cached_property
    def spectra(self) -> Reals:
        """Each signal's variance [signal, problem, frequency]."""
        return (self.signals.real**2 + self.signals.imag**2).sum(axis=1)

    @cached_property
    def transfer(self) -> Complexes:
        """G [signal, port, problem, frequency]."""
        rows = _rows(self.plant)
        ports = rows[: len(self.plant.strokes) + len(self.plant.patches)]
        return _apply(np.einsum("jm,kn->jkmn", rows, ports), self.admittance, axes=2)

    def moments(self, signal: Indices, order: Indices, port: Indices, spring: Indices) -> Jet:
        """The sums over frequency [moment, problem] of omega^order x the signal's variance.

        The variables are a damper at each `port`, or a spring where `spring` is 1.
        """
        transfer, powers = self.transfer, self.plant.omega**_POWERS
        ports, conjugate = transfer.shape[1], self.signals.conj()
        covariance = self.signals[:ports, None, 0] * conjugate[:, 0]
        for wave in range(1, conjugate.shape[1]):
            covariance += self.signals[:ports, None, wave] * conjugate[:, wave]
        with_port = covariance.swapaxes(0, 1)

        def summed(terms: Complexes) -> Complexes:
            flat = terms.reshape(-1, len(powers)) @ powers
            return flat.reshape(*terms.shape[:-1], len(_POWERS))

        once = summed(transfer * with_port)
        each = summed(transfer[:, :, None] * (transfer.conj()[:, None] * covariance[:, :ports]))
        twice = summed(
            with_port[:, :, None] * (transfer[:, None] * transfer[:ports].swapaxes(0, 1))
        )

        column, phase = order - _POWERS[0], ((-1j) ** spring)[:, None, None]
        first, second = port[:, None, None], port[:, None]
        slope = phase * once[signal, second, :, column - spring[:, None]]
        pair = signal, first, second, slice(None), column - spring[:, None, None] - spring[:, None]
        chained = phase[:, None] * phase * twice[pair]
        curvature = phase[:, None] * phase.conj() * each[pair] + chained + chained.swapaxes(0, 1)
        return Jet(
            summed(self.spectra)[signal, :, column].real, -2 * slope.real, 2 * curvature.real
        )


def respond(plant: Plant, lone: Lone, gains: Reals, dampers: Reals) -> Response:
    """`gains` is [damping or stiffness, stroke, problem] and `dampers` is [patch, problem]."""
    strokes, modes = plant.strokes.shape
    damping, stiffness = gains[..., None]
    at_strokes = damping + stiffness * (-1j / plant.omega[:, 0])
    impedance = lone.impedance + _apply(_outer(plant.strokes), at_strokes)
    impedance += _apply(_outer(plant.patches), dampers)[..., None]
    force, ambient = lone.inputs[:modes], lone.inputs[modes:]
    force = force + _apply(plant.patches.T, dampers[:, None, :, None] * ambient[: len(dampers)])
    if modes == 1:
        admittance = 1 / impedance
        velocity = admittance * force
    else:
        admittance = np.ascontiguousarray(
            inverse(impedance.transpose(2, 3, 0, 1)).transpose(2, 3, 0, 1)
        )
        velocity = np.einsum("mnpf,nrpf->mrpf", admittance, force)
    signals = _apply(_rows(plant), velocity)
    signals[strokes:] -= ambient
    return Response(plant, signals, admittance)


def _rows(plant: Plant) -> Reals:
    return np.vstack([plant.strokes, plant.patches, plant.waterlines])


def _outer(weights: Reals) -> Reals:
    return np.einsum("km,kn->mnk", weights, weights)


def _apply(weights: Reals, values: Complexes, axes: int = 1) -> NDArray[Any]:
    """Sum the last axes of `weights` against the first of `values`."""
    if weights.shape[-axes:] == (1,) * axes:
        rest = values.reshape(values.shape[axes:])
        return np.multiply.outer(weights.reshape(weights.shape[:-axes]), rest)
    return np.tensordot(weights, values, axes)
