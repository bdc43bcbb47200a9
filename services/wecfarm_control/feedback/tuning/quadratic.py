"""One step of sequential quadratic programming, for a batch of very small problems."""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.values import Mask, Reals

_LEAST_SOFTNESS = 1e-10  # so that a step always exists
_ROUND_OFF = 1e-13
_NEAR = 0.01  # to its bound, for a constraint that counts as active
_FLATTEST = 1e-7  # the least curvature, against the largest


@dataclass(frozen=True)
class Quadratic:
    """Minimise slope . t + t . curvature t / 2, such that excess + normals t <= 0.

    The first axis is the problem. Variables and constraints should be of order 1. A constraint
    yields by its `softness` times the rise of its multiplier over the last step's `multipliers`.
    """

    slope: Reals
    curvature: Reals
    excess: Reals
    normals: Reals
    softness: Reals
    multipliers: Reals

    def solve(self) -> tuple[Reals, Reals]:
        """The step t and its multipliers."""
        active, softness = self.multipliers > 0, self.softness + _LEAST_SOFTNESS
        slope, flexibility = self.slope, self._flexibility(active & (self.excess > -_NEAR))
        moved = self.normals @ flexibility
        coupling = moved @ self.normals.mT
        diagonal = np.einsum("pii->pi", coupling)
        diagonal += softness + _ROUND_OFF * diagonal
        target = self.excess + softness * self.multipliers - np.matvec(moved, slope)
        multipliers = _complementary(coupling, target, active)
        return -np.matvec(flexibility, slope + np.vecmat(multipliers, self.normals)), multipliers

    def _flexibility(self, active: Mask) -> Reals:
        """The inverse of the curvature, made positive. Curvature across the active constraints is
        added first, since it does not change a step that keeps them."""
        values, vectors = np.linalg.eigh(self.curvature)
        bent = np.flatnonzero((values[:, 0] < 0) & active.any(axis=1))
        if len(bent):
            normals = self.normals[bent]
            size = 10 * np.abs(values[bent]).max(axis=1, keepdims=True)
            weights = active[bent] * size / (np.vecdot(normals, normals) + 1e-12)
            penalty = normals.mT @ (weights[..., None] * normals)
            values[bent], vectors[bent] = np.linalg.eigh(self.curvature[bent] + penalty)
        values = np.abs(values)
        values = np.maximum(values, _FLATTEST * values.max(axis=1, keepdims=True) + 1e-9)
        return (vectors / values[:, None]) @ vectors.mT


def _complementary(matrix: Reals, target: Reals, active: Mask) -> Reals:
    """x >= 0 with matrix x >= target, and equality wherever x > 0, by least-index pivoting."""
    solution, live, count = np.zeros_like(target), np.arange(len(target)), target.shape[1]
    for _ in range(10 + 4 * count):
        on, system, wanted = active[live], matrix[live], target[live]
        square = np.where(on[:, :, None] & on[:, None], system, np.eye(count))
        solution[live] = found = np.linalg.solve(square, (wanted * on)[..., None])[..., 0]
        wrong = np.where(on, found < 0, np.matvec(system, found) < wanted - _ROUND_OFF)
        unsettled = wrong.any(axis=1)
        live = live[unsettled]
        if not len(live):
            break
        active[live, wrong[unsettled].argmax(axis=1)] ^= True
    return np.maximum(solution, 0)
