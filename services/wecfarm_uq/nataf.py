"""The Nataf transform, from three independent standard normals to sea states.

A table of period given height makes its second step a Rosenblatt transform.
"""

import numpy as np
from scipy.special import ndtr

from wecfarm_common.contracts.climate import (
    SCORE_RANGE,
    VARIABLES,
    Climate,
    PeriodGivenHeight,
)
from wecfarm_common.values import Reals
from wecfarm_uq.marginals import quantile

_RAREST = 1e-9  # keeps the far tails finite, and heights and periods above zero


def to_physical(climate: Climate, normals: Reals) -> dict[str, Reals]:
    """Each variable [sample], from independent standard normals [sample, variable]."""
    factor = np.linalg.cholesky(np.array(climate.correlation or np.eye(3)))
    scores = normals @ factor.T
    if table := climate.period_given_height:
        period = _period_scores(table, normals[:, 0], normals[:, 1])
        scores[:, 2] += factor[2, 1] / factor[1, 1] * (period - scores[:, 1])  # heading follows it
        scores[:, 1] = period
    probabilities = np.clip(ndtr(scores), _RAREST, 1 - _RAREST)
    return {
        name: quantile(getattr(climate, name), column)
        for name, column in zip(VARIABLES, probabilities.T, strict=True)
    }


def _period_scores(table: PeriodGivenHeight, height: Reals, own: Reals) -> Reals:
    """Bilinear in the table, and constant beyond its edges."""
    grid = np.linspace(-SCORE_RANGE, SCORE_RANGE, len(table.period_scores[0]))
    nodes = np.eye(len(table.height_scores))
    return np.sum(
        [
            np.interp(height, table.height_scores, node) * np.interp(own, grid, row)
            for node, row in zip(nodes, table.period_scores, strict=True)
        ],
        axis=0,
    )
