"""The Nataf transform, from three independent standard normals to sea states."""

import chaospy
import numpy as np
from scipy.special import ndtr

from wecfarm_common.climate import (
    VARIABLES,
    Climate,
    Fixed,
    Marginal,
    Rayleigh,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from wecfarm_common.values import Reals

_RAREST = 1e-9  # keeps the far tails finite, and heights and periods above zero


def to_physical(climate: Climate, normals: Reals) -> dict[str, Reals]:
    """Each variable [sample], from independent standard normals [sample, variable]."""
    factor = np.linalg.cholesky(np.array(climate.correlation or np.eye(3)))
    probabilities = np.clip(ndtr(normals @ factor.T), _RAREST, 1 - _RAREST)
    return {
        name: quantile(getattr(climate, name), column)
        for name, column in zip(VARIABLES, probabilities.T, strict=True)
    }


def quantile(marginal: Marginal, probability: Reals) -> Reals:
    match marginal:
        case Rayleigh():
            return chaospy.Rayleigh(marginal.scale, marginal.location).inv(probability)
        case Weibull():
            weibull = chaospy.Weibull(marginal.shape, marginal.scale, marginal.location)
            return weibull.inv(probability)
        case TruncatedNormal():
            normal = chaospy.TruncNormal(marginal.low, marginal.high, marginal.mean, marginal.std)
            return normal.inv(probability)
        case Uniform():
            return chaospy.Uniform(marginal.low, marginal.high).inv(probability)
        case Fixed():
            return np.full_like(probability, marginal.value)
