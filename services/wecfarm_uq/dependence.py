"""How sampled variables depend on each other, in normal scores."""

import numpy as np
from scipy.special import ndtr, ndtri

from wecfarm_common.contracts.climate import SCORE_RANGE, PeriodGivenHeight
from wecfarm_common.values import Reals
from wecfarm_uq.families import Sample

_STRONGEST = 0.99
# Classes of height, narrower towards the storms, which carry the energy.
_CLASS_EDGES = ndtri([0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.94, 0.98])
_LEAST_IN_A_CLASS = 40
_ROW = ndtr(np.linspace(-SCORE_RANGE, SCORE_RANGE, 13))


def normal_scores(values: Reals, weights: Reals) -> Reals:
    """Equal values share the score from halfway up their step of the CDF."""
    which = np.unique(values, return_inverse=True)[1]
    steps = np.bincount(which, weights)
    return ndtri((np.cumsum(steps) - steps / 2).clip(1e-12, 1 - 1e-12))[which]


def correlation(scores: Reals, weights: Reals) -> list[list[float]]:
    covariance = np.cov(scores, aweights=weights, ddof=0) + 1e-12 * np.eye(3)
    spread = np.sqrt(covariance.diagonal())
    matrix = covariance / np.outer(spread, spread)
    if np.linalg.eigvalsh(matrix).min() < 1 - _STRONGEST:
        matrix = _STRONGEST * matrix + (1 - _STRONGEST) * np.eye(3)
    return (((matrix + matrix.T) / 2).round(4) + 0.0).tolist()


def period_given_height(scores: Reals, weights: Reals) -> PeriodGivenHeight | None:
    """The period's quantiles in each class of height, if there are samples enough.

    Waves cannot be high and short at once. A Gaussian copula knows no such edge, and so makes up
    steep seas, which are just those that a small buoy takes most power from.
    """
    height, period = scores[:2]
    edges = [np.inf]
    for edge in _CLASS_EDGES[::-1]:
        if (
            min(((height >= edge) & (height < edges[0])).sum(), (height < edge).sum())
            >= _LEAST_IN_A_CLASS
        ):
            edges.insert(0, edge)
    if len(edges) < 4:
        return None
    classes = [np.digitize(height, edges) == index for index in range(len(edges))]
    samples = [Sample.of(period[members], weights[members], -np.inf, np.inf) for members in classes]
    return PeriodGivenHeight(
        height_scores=[
            round(np.average(height[members], weights=weights[members]), 3) for members in classes
        ],
        period_scores=[
            (np.interp(_ROW, s.mid_cdf(), s.values).round(2) + 0.0).tolist() for s in samples
        ],
    )
