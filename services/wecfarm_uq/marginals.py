"""Each family's distribution, as chaospy has it."""

from typing import Any

import numpy as np

from wecfarm_common.contracts.climate import (
    Empirical,
    Fixed,
    Lognormal,
    Marginal,
    Rayleigh,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from wecfarm_common.runtime.quiet import logging_preserved
from wecfarm_common.values import Reals

with logging_preserved():
    import chaospy


def quantile(marginal: Marginal, probability: Reals) -> Reals:
    if isinstance(marginal, Fixed):
        return np.full_like(probability, marginal.value)
    if isinstance(marginal, Empirical):
        return np.interp(probability, marginal.probabilities, marginal.quantiles)
    return _parametric(marginal).inv(probability)


def cdf(marginal: Marginal, values: Reals) -> Reals:
    if isinstance(marginal, Empirical):
        return np.interp(values, marginal.quantiles, marginal.probabilities)
    return _parametric(marginal).cdf(values)


def _parametric(marginal: Marginal) -> Any:
    match marginal:
        case Rayleigh():
            return chaospy.Rayleigh(marginal.scale, marginal.location)
        case Weibull():
            return chaospy.Weibull(marginal.shape, marginal.scale, marginal.location)
        case Lognormal():
            return chaospy.LogNormal(np.log(marginal.median), marginal.sigma)
        case TruncatedNormal():
            return chaospy.TruncNormal(marginal.low, marginal.high, marginal.mean, marginal.std)
        case Uniform():
            return chaospy.Uniform(marginal.low, marginal.high)
