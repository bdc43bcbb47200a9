"""The Nataf transform, from three independent standard normals to sea states."""

import numpy as np
from scipy.special import ndtr

from wecfarm_common.climate import (
    VARIABLES,
    Climate,
)
from wecfarm_common.values import Reals
from wecfarm_uq.marginals import quantile

_RAREST = 1e-9  # keeps the far tails finite, and heights and periods above zero


def to_physical(climate: Climate, normals: Reals) -> dict[str, Reals]:
    """Each variable [sample], from independent standard normals [sample, variable]."""
    factor = np.linalg.cholesky(np.array(climate.correlation or np.eye(3)))
    probabilities = np.clip(ndtr(normals @ factor.T), _RAREST, 1 - _RAREST)
    return {
        name: quantile(getattr(climate, name), column)
        for name, column in zip(VARIABLES, probabilities.T, strict=True)
    }
