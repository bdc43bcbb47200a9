"""Weighted maximum-likelihood fits of each family to one variable's samples."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from wecfarm_common.contracts.climate import (
    Empirical,
    Lognormal,
    Marginal,
    Rayleigh,
    TruncatedNormal,
    Weibull,
)
from wecfarm_common.contracts.climate_fit import Family
from wecfarm_common.values import Reals

_MOST_VALUES = 4096
_TAIL = np.array([0.001, 0.005, 0.01, 0.025])
_PROBABILITIES = np.r_[0, _TAIL, np.arange(1, 20) / 20, 1 - _TAIL[::-1], 1].round(4)
_DIGITS = 5
_WIDEST_SIGMA = 5.0  # that a lognormal may have; a poor candidate must not stop the others


@dataclass(frozen=True)
class Sample:
    """Distinct values in order, their probabilities, and the range that the variable can take."""

    values: Reals
    weights: Reals
    low: float
    high: float

    @classmethod
    def of(cls, values: Reals, weights: Reals, low: float, high: float) -> "Sample":
        distinct, which = np.unique(values, return_inverse=True)
        if len(distinct) > _MOST_VALUES:  # narrow bins change no fit, and make every one quick
            bins = ((values - distinct[0]) / np.ptp(distinct) * _MOST_VALUES).astype(int)
            which = np.unique(bins, return_inverse=True)[1]
            distinct = np.bincount(which, weights * values) / np.bincount(which, weights)
        return cls(distinct, np.bincount(which, weights) / weights.sum(), low, high)

    def mid_cdf(self) -> Reals:
        """Halfway up each step, so that a buoy's coarse periods do not count against a fit."""
        return np.cumsum(self.weights) - self.weights / 2


def rounded(value: float | Reals) -> float:
    """Short enough to read in a study, and the same on every machine."""
    return float(f"{value:.{_DIGITS}g}")


def _weibull_given(
    sample: Sample, location: float, shape: float | None
) -> tuple[float, float, float]:
    """The shape, scale and log-likelihood at one location."""
    excess, weights = sample.values - location, sample.weights
    unit = excess / excess.max()

    def slope(k: float) -> float:
        return float(
            1 / k
            + weights @ np.log(unit)
            - (weights * unit**k) @ np.log(unit) / (weights @ unit**k)
        )

    if shape is None:
        shape = (
            500.0 if slope(500) > 0 else 0.2 if slope(0.2) < 0 else optimize.brentq(slope, 0.2, 500)
        )
    scale = excess.max() * (weights @ unit**shape) ** (1 / shape)
    return (
        shape,
        scale,
        np.log(shape / scale) + (shape - 1) * (weights @ np.log(excess / scale)) - 1,
    )


def _best_location(sample: Sample, shape: float | None) -> float:
    limits = (0, 0.999 * sample.values[0])
    best = optimize.minimize_scalar(lambda at: -_weibull_given(sample, at, shape)[2], bounds=limits)
    location = round(float(best.x), 4)
    # Rounding must not reach the least value, at which the likelihood is zero or infinite.
    return location if location < sample.values[0] else float(np.floor(best.x * 1e4) / 1e4)


def _rayleigh(sample: Sample) -> Rayleigh:
    location = _best_location(sample, 2)
    return Rayleigh(
        scale=rounded(_weibull_given(sample, location, 2)[1] / np.sqrt(2)), location=location
    )


def _weibull(sample: Sample, location: float = 0.0) -> Weibull:
    shape, scale, _ = _weibull_given(sample, location, None)
    return Weibull(shape=rounded(shape), scale=rounded(scale), location=location)


def _lognormal(sample: Sample) -> Lognormal:
    logs = np.log(sample.values)
    centre = sample.weights @ logs
    return Lognormal(
        median=rounded(np.exp(centre)),
        sigma=rounded(np.sqrt(sample.weights @ (logs - centre) ** 2).clip(max=_WIDEST_SIGMA)),
    )


def _truncated_normal(sample: Sample) -> TruncatedNormal:
    ends, first = np.array([sample.low, sample.high]), sample.weights @ sample.values
    spread = np.sqrt(sample.weights @ (sample.values - first) ** 2)

    def misfit(guess: Reals) -> float:
        mean, std = first + spread * guess[0], spread * np.exp(guess[1])
        inside = np.diff(special.ndtr((ends - mean) / std)).item()
        return float(np.log(std * inside) + (spread**2 + (first - mean) ** 2) / (2 * std**2))

    shift, stretch = optimize.minimize(misfit, [0, 0], bounds=[(-3, 3), (-1, 3)], tol=1e-12).x
    return TruncatedNormal(
        mean=rounded(first + spread * shift),
        std=rounded(spread * np.exp(stretch)),
        low=sample.low,
        high=sample.high,
    )


def _empirical(sample: Sample) -> Empirical:
    quantiles = np.interp(_PROBABILITIES, sample.mid_cdf(), sample.values)
    return Empirical(probabilities=_PROBABILITIES, quantiles=[float(f"{q:.4g}") for q in quantiles])


FITS: dict[Family, Callable[[Sample], Marginal]] = {
    "rayleigh": _rayleigh,
    "weibull": _weibull,
    "shifted_weibull": lambda sample: _weibull(sample, _best_location(sample, None)),
    "lognormal": _lognormal,
    "truncated_normal": _truncated_normal,
    "empirical": _empirical,
}
