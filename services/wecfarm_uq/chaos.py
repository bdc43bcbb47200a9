"""Polynomial chaos: orthonormal Hermite expansions, fitted by weighted least squares."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from wecfarm_common.runtime.quiet import logging_preserved
from wecfarm_common.values import Indices, Reals

with logging_preserved():
    import chaospy

Degrees = Indices


def degrees(total: int, highest: tuple[int, int, int]) -> Degrees:
    """Terms [term, variable] within a total degree and each variable's own, constant first."""
    terms = chaospy.glexindex(0, total + 1, dimensions=3, graded=True)
    return terms[(terms <= highest).all(axis=1)]


@cache
def _hermite(degree: int) -> Callable[[Reals], Reals]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'where' used without 'out'")  # numpoly, harmlessly
        polynomials = chaospy.expansion.hermite(degree, normed=True)
    monomials = np.array(polynomials.coefficients)[np.argsort(polynomials.exponents[:, 0])]
    return lambda points: np.vander(points, degree + 1, increasing=True) @ monomials


def basis(terms: Degrees, normals: Reals) -> Reals:
    """Each term at each point, [point, term]."""
    hermite = _hermite(max(1, int(terms.max())))
    return np.prod([hermite(z)[:, k] for z, k in zip(normals.T, terms.T, strict=True)], axis=0)


@dataclass(frozen=True)
class Regression:
    """Least squares on fixed points, factorised once for any number of responses."""

    basis: Reals
    weights: Reals
    inverse: Reals

    @classmethod
    def on(cls, basis: Reals, weights: Reals) -> "Regression":
        root = np.sqrt(weights)
        return cls(basis, weights, np.linalg.pinv(root[:, None] * basis) * root)

    def coefficients(self, values: Reals) -> Reals:
        return self.inverse @ values

    def left_out_predictions(self, values: Reals) -> Reals:
        """Each value as predicted by the fit to all the others."""
        leverage = np.einsum("pt,tp->p", self.basis, self.inverse)
        residual = values - self.basis @ self.coefficients(values)
        return values - residual / np.maximum(1 - leverage, 1e-12)


def r_squared(values: Reals, predictions: Reals, weights: Reals) -> float:
    variance = np.average((values - np.average(values, weights=weights)) ** 2, weights=weights)
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return 1.0
    return float(1 - np.average((values - predictions) ** 2, weights=weights) / variance)


def sobol_indices(terms: Degrees, coefficients: Reals) -> tuple[Reals, Reals]:
    """First-order and total indices [variable], read off the coefficients (Sudret 2008)."""
    present, energy = terms[1:] > 0, coefficients[1:] ** 2
    if energy.sum() <= 1e-24 * coefficients[0] ** 2:
        return np.zeros(3), np.zeros(3)
    alone = present & (present.sum(axis=1) == 1)[:, None]
    return energy @ alone / energy.sum(), energy @ present / energy.sum()
