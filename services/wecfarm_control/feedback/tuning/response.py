"""A lone device's variances under given gains and drag, with their derivatives by both.

Signals are velocities: of each stroke, of each drag element less the water's, and of each waterline
less the incident surface's. Strokes and drag elements are the ports, where gains and dampers act.

A change dz in the impedance at port k changes signal j by -G_jk dz y_k, where G is the admittance
with every loop closed. Applying that rule twice gives the second derivatives.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.values import Complexes, Indices, Reals
from wecfarm_control.autodiff import Taylor
from wecfarm_control.blocks import inverse_by_elimination
from wecfarm_control.drivetrain import AT_REST, StrokeStatistics
from wecfarm_control.feedback.tuning.lone import LoneProblems
from wecfarm_control.plant import STILL_WATER, Plant

_POWERS = np.arange(-4, 3)  # of omega, in the sums over frequency
_RELAXATION = 0.7  # the drag's fixed point has a slope from -1 to 0, so this always contracts


@dataclass(frozen=True)
class Outputs:
    """The distinct rows [output, mode] of the matrix from modes to signals, and each signal's row.
    A heaving hull has one."""

    weights: Reals
    of: Indices

    @classmethod
    def on(cls, plant: Plant, *more: Reals) -> "Outputs":
        """`more` are the weights of further signals, which follow the usual ones."""
        rows = np.vstack([plant.strokes, plant.drag_elements, plant.waterlines, *more])
        return cls(*np.unique(rows, axis=0, return_inverse=True))


@dataclass(frozen=True)
class LoneResponse:
    """`signals` is [signal, wave, problem, frequency] and G is `transfer` [output, output, problem,
    frequency]."""

    plant: Plant
    outputs: Outputs
    signals: Complexes
    transfer: Complexes

    def __getitem__(self, problems: Indices) -> "LoneResponse":
        signals, transfer = (part.take(problems, axis=2) for part in (self.signals, self.transfer))
        return LoneResponse(self.plant, self.outputs, signals, transfer)

    @cached_property
    def spectra(self) -> Reals:
        """Each signal's variance [signal, problem, frequency]."""
        squares = self.signals.real**2 + self.signals.imag**2
        return squares[:, 0] if squares.shape[1] == 1 else squares.sum(axis=1)

    def variances(self, order: int) -> Reals:
        """Of each signal times omega^order, [signal, problem]."""
        return self.spectra @ self.plant.omega[:, 0] ** order

    def strokes(self, gains: Reals) -> StrokeStatistics:
        moments = (self.variances(order)[: len(self.plant.strokes)] for order in (-2, 0, 2))
        return StrokeStatistics(*map(Taylor.constant, (*gains, *moments)))

    @property
    def drag_variances(self) -> Reals:
        """Of the relative velocities, [element, problem]."""
        strokes = len(self.plant.strokes)
        return self.spectra[strokes : strokes + len(self.plant.drag_elements)].sum(axis=-1)

    @property
    def stroke_shares(self) -> Reals:
        """Each frequency's share of a stroke's variance, [stroke, problem, frequency]."""
        spectra = self.spectra[: len(self.plant.strokes)] + AT_REST
        return spectra / spectra.sum(axis=-1, keepdims=True)

    @property
    def stroke_admittance(self) -> Complexes:
        """Each stroke's own, [stroke, problem, frequency]."""
        outputs = self.outputs.of[: len(self.plant.strokes)]
        return self.transfer[outputs, outputs]

    def moments(self, signal: Indices, order: Indices, port: Indices, spring: Indices) -> Taylor:
        """The sums over frequency [moment, problem] of omega^order x the signal's variance.

        The variables are a damper at each `port`, or a spring where `spring` is 1.
        """
        once, each, twice = self._sums()
        output, column = self.outputs.of, order - _POWERS[0]
        phase = ((-1j) ** spring)[:, None, None]
        first, second = port[:, None, None], port[:, None]
        gradient = phase * once[second, signal, :, column - spring[:, None]]
        columns = column - spring[:, None, None] - spring[:, None]
        chained = phase[:, None] * phase * twice[first, signal, output[second], :, columns]
        apart = phase[:, None] * phase.conj() * each[first, second, output[signal], :, columns]
        return Taylor(
            value=(self.spectra @ self.plant.omega**_POWERS)[signal, :, column],
            gradient=-2 * gradient.real,
            hessian=2 * (apart + chained + chained.swapaxes(0, 1)).real,
        )

    def _sums(self) -> tuple[Complexes, Complexes, Complexes]:
        """With C_kj = E[y_k conj(y_j)], and each times every power of omega on a last axis:

        G_jk C_kj [k, j, problem], G_jk conj(G_jl) C_kl [k, l, output of j, problem], and
        G_jl G_lk C_kj [k, j, output of l, problem].
        """
        ports = len(self.plant.strokes) + len(self.plant.drag_elements)
        output, (outputs, _, problems, _) = self.outputs.of, self.transfer.shape
        powers, conjugate = (self.plant.omega**_POWERS).astype(complex), self.signals.conj()
        once = np.empty((ports, len(output), problems, len(_POWERS)), complex)
        each = np.empty((ports, ports, outputs, *once.shape[2:]), complex)
        twice = np.empty((ports, len(output), outputs, *once.shape[2:]), complex)
        for k, j in np.ndindex(once.shape[:2]):
            covariance = self.signals[k, 0] * conjugate[j, 0]
            for wave in range(1, conjugate.shape[1]):
                covariance += self.signals[k, wave] * conjugate[j, wave]
            spread = self.transfer[:, output[k]] * covariance
            once[k, j] = spread[output[j]] @ powers
            twice[k, j] = (self.transfer[output[j]] * spread) @ powers
            if k <= j < ports:
                each[k, j] = (self.transfer[:, output[j]].conj() * spread) @ powers
                each[j, k] = each[k, j].conj()
        return once, each, twice


def lone_response(
    plant: Plant, outputs: Outputs, lone: LoneProblems, gains: Reals, dampers: Reals
) -> LoneResponse:
    """`gains` is [damping or stiffness, stroke, problem] and `dampers` is [element, problem]."""
    strokes, modes = plant.strokes.shape
    damping, stiffness = np.einsum("km,kn,gkp->gmnp", plant.strokes, plant.strokes, gains)
    damping += np.einsum("km,kn,kp->mnp", plant.drag_elements, plant.drag_elements, dampers)
    impedance = lone.impedance + damping[..., None]
    impedance.imag -= stiffness[..., None] / plant.omega[:, 0]
    force, ambient = lone.inputs[:modes], lone.inputs[modes:]
    for weights, damper, water in zip(plant.drag_elements, dampers, ambient, strict=False):
        force = force + np.outer(weights, damper + 0j)[:, None, :, None] * water
    if modes == 1:
        admittance = np.reciprocal(impedance)
        velocity = admittance * force
    else:
        admittance = inverse_by_elimination(impedance)
        velocity = np.einsum("mnpf,nrpf->mrpf", admittance, force)
    signals = _apply(outputs.weights, velocity)[outputs.of]
    signals[strokes : strokes + len(ambient)] -= ambient
    to_outputs = _apply(outputs.weights, admittance).swapaxes(0, 1)
    transfer = _apply(outputs.weights, to_outputs).swapaxes(0, 1)
    return LoneResponse(plant, outputs, signals, transfer)


def relaxed_dampers(plant: Plant, variances: Reals, dampers: Reals | None) -> Reals:
    """One step towards the dampers [element, problem] that stand for the drag."""
    wanted = plant.drag_per_sigma[:, None] * np.sqrt(variances + STILL_WATER)
    return wanted if dampers is None else wanted * (dampers / wanted) ** (1 - _RELAXATION)


def settled_response(
    plant: Plant, outputs: Outputs, lone: LoneProblems, gains: Reals, dampers: Reals, rounds: int
) -> tuple[LoneResponse, Reals]:
    """With the dampers, after some steps of them from this guess."""
    response = lone_response(plant, outputs, lone, gains, dampers)
    for _ in range(rounds if dampers.size else 0):
        dampers = relaxed_dampers(plant, response.drag_variances, dampers)
        response = lone_response(plant, outputs, lone, gains, dampers)
    return response, dampers


def _apply(weights: Reals, values: Complexes) -> NDArray[Any]:
    """Weights [output, mode] to values [mode, ...]."""
    if np.array_equal(weights, np.eye(len(values))):
        return values
    return np.tensordot(weights, values, 1)
