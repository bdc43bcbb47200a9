"""A climate from samples: each variable's family by goodness of fit, then their dependence."""

import numpy as np

from wecfarm_common.contracts.climate import VARIABLES, Climate, Fixed, Marginal
from wecfarm_common.contracts.climate_fit import Candidate, ClimateFit, ClimateFitRequest, Family
from wecfarm_common.values import Reals
from wecfarm_uq.dependence import correlation, normal_scores, period_given_height
from wecfarm_uq.families import FITS, Sample, rounded
from wecfarm_uq.marginals import cdf, quantile

# A formula is kept when it is this close to the samples in its CDF and in its mean square, on
# which power depends. Otherwise the samples' own quantiles are.
_CLOSE_CDF, _CLOSE_MEAN_SQUARE = 0.02, 0.01
_EVENLY = (np.arange(2000) + 0.5) / 2000


def fit_climate(request: ClimateFitRequest) -> ClimateFit:
    weights = request.weights / request.weights.sum()
    cut_deg = _emptiest_direction(request.heading_deg, weights)
    values = [request.hs_m, request.tp_s, cut_deg + (request.heading_deg - cut_deg) % 360]
    marginals: dict[str, Marginal] = {}
    candidates: list[Candidate] = []
    for name, of_variable in zip(VARIABLES, values, strict=True):
        ends = (
            (cut_deg, cut_deg + 360)
            if name == "heading_deg"
            else (0, rounded(3 * of_variable.max()))
        )
        sample = Sample.of(of_variable, weights, *ends)
        tried = _candidates(name, sample, getattr(request.families, name), len(weights))
        chosen = (candidate.marginal for candidate in tried if candidate.chosen)
        marginals[name] = next(chosen, Fixed(value=rounded(sample.values[0])))
        candidates += tried
    scores = np.array([normal_scores(of_variable, weights) for of_variable in values])
    table = (
        None if request.families.dependence == "gaussian" else period_given_height(scores, weights)
    )
    climate = Climate(
        **marginals, correlation=correlation(scores, weights), period_given_height=table
    )
    return ClimateFit(climate=climate, candidates=candidates)


def _emptiest_direction(heading_deg: Reals, weights: Reals) -> float:
    """Where to cut the circle open, so that a sea that straddles any direction stays whole."""
    histogram = np.bincount((heading_deg % 360 // 5).astype(int) % 72, weights, 72)
    apart = np.abs((np.arange(72)[:, None] - np.arange(72) + 36) % 72 - 36)
    cut = 5 * int((np.exp(-apart / 4) @ histogram).argmin())
    return float(cut - 360)


def _candidates(name: str, sample: Sample, wanted: Family, count: int) -> list[Candidate]:
    if np.ptp(sample.values) <= 1e-6 * np.abs(sample.values).max():
        return []
    families: list[Family] = (
        ["truncated_normal", "empirical"] if name == "heading_deg" else list(FITS)
    )
    fits = {family: FITS[family](sample) for family in families}
    distance = {
        f: float(np.abs(cdf(fit, sample.values) - sample.mid_cdf()).max())
        for f, fit in fits.items()
    }
    if wanted == "auto":
        noise = 1 / np.sqrt(count)
        close = [
            family
            for family in families[:-1]
            if distance[family] <= max(_CLOSE_CDF, noise)
            and (
                name == "heading_deg"
                or _mean_square_error(fits[family], sample) <= max(_CLOSE_MEAN_SQUARE, noise)
            )
        ]
        wanted = min(close, key=distance.__getitem__) if close else "empirical"
    return [
        Candidate(
            variable=name,
            family=family,
            marginal=fit,
            distance=distance[family],
            chosen=family == wanted,
        )
        for family, fit in fits.items()
    ]


def _mean_square_error(marginal: Marginal, sample: Sample) -> float:
    return float(
        abs((quantile(marginal, _EVENLY) ** 2).mean() / (sample.weights @ sample.values**2) - 1)
    )
