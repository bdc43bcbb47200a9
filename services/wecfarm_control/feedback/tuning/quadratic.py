"""One step of sequential quadratic programming, for a batch of very small problems."""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.values import Reals

_SOFTNESS = 1e-10  # a constraint yields this much to a unit multiplier, so a step always exists
_FLATTEST = 1e-7  # the least curvature, against the largest


@dataclass(frozen=True)
class Quadratic:
    """Minimise slope . t + t . curvature t / 2, such that excess + normals t <= 0.

    The first axis is the problem. Variables and constraints should be of order 1.
    """

    slope: Reals
    curvature: Reals
    excess: Reals
    normals: Reals

    def solve(self, guess: Reals) -> tuple[Reals, Reals]:
        """The step t and the multipliers, given the last step's multipliers."""
        slope, flexibility = self._convex(guess > 0)
        moved = self.normals @ flexibility
        coupling = moved @ self.normals.mT
        np.einsum("pii->pi", coupling)[...] *= 1 + 1e-13
        coupling += _SOFTNESS * np.eye(guess.shape[1])
        multipliers = _complementary(coupling, self.excess - np.matvec(moved, slope), guess > 0)
        return -np.matvec(flexibility, slope + np.vecmat(multipliers, self.normals)), multipliers

    def _convex(self, active: np.ndarray) -> tuple[Reals, Reals]:
        """The slope, and the inverse of a positive curvature. A penalty on the active constraints
        comes first, since it leaves a step that keeps them unchanged."""
        slope, (values, vectors) = self.slope.copy(), np.linalg.eigh(self.curvature)
        bent = np.flatnonzero((values[:, 0] < 0) & active.any(axis=1))
        if len(bent):
            normals = self.normals[bent]
            size = 10 * np.abs(values[bent]).max(axis=1, keepdims=True)
            weights = active[bent] * size / (np.vecdot(normals, normals) + 1e-12)
            slope[bent] += np.vecmat(weights * self.excess[bent], normals)
            penalty = normals.mT @ (weights[..., None] * normals)
            values[bent], vectors[bent] = np.linalg.eigh(self.curvature[bent] + penalty)
        values = np.abs(values)
        values = np.maximum(values, _FLATTEST * values.max(axis=1, keepdims=True) + 1e-9)
        return slope, (vectors / values[:, None]) @ vectors.mT


def _complementary(matrix: Reals, target: Reals, active: np.ndarray) -> Reals:
    """x >= 0 with matrix x >= target, and equality wherever x > 0, by least-index pivoting."""
    solution, live, count = np.zeros_like(target), np.arange(len(target)), target.shape[1]
    for _ in range(10 + 4 * count):
        on, system, wanted = active[live], matrix[live], target[live]
        square = np.where(on[:, :, None] & on[:, None], system, np.eye(count))
        solution[live] = found = np.linalg.solve(square, (wanted * on)[..., None])[..., 0]
        wrong = np.where(on, found < 0, np.matvec(system, found) < wanted - 1e-13)
        unsettled = wrong.any(axis=1)
        live = live[unsettled]
        if not len(live):
            break
        active[live, wrong[unsettled].argmax(axis=1)] ^= True
    return np.maximum(solution, 0)
