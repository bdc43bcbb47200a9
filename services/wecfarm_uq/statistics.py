"""What each method concludes from the values at its sea states."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from wecfarm_common.contracts.uq import Sampling
from wecfarm_common.values import Reals
from wecfarm_uq.chaos import Degrees, Regression, basis, degrees, r_squared, sobol_indices
from wecfarm_uq.sampling import draw, sobol_normals

PROBABILITIES = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])

_SURROGATE_DRAWS = 2048
_TERMS_PER_ROOT_POINT = 2.5  # more terms than this start to fit the noise of the wave phases
_HIGHEST_DEGREE = 6
_PAPER_DEGREE = 2
_PAPER_TRAINING_SHARE = 0.8

Varying = tuple[bool, ...]


@dataclass(frozen=True)
class Statistics:
    mean: float
    std: float
    quantiles: Reals
    first_order: Reals
    total_order: Reals
    r2: float


def weighted_statistics(sampling: Sampling, varying: Varying, values: Reals) -> Statistics:
    """Moments by the weights themselves, which are positive; the rest from an expansion.

    Power spans orders of magnitude and its root is far closer to a polynomial, so the quantiles
    and the score come from an expansion of the root.
    """
    terms, regression = _regression(sampling, varying, len(values))
    weights = regression.weights
    mean = float(weights @ values)
    root = np.sign(values) * np.sqrt(np.abs(values))
    surrogate = _signed_square(_surrogate_basis(terms.tobytes()) @ regression.coefficients(root))
    if sampling.method == "sobol":
        quantiles = np.quantile(values, PROBABILITIES)
    else:
        quantiles = np.clip(np.quantile(surrogate, PROBABILITIES), values.min(), values.max())
    return Statistics(
        mean,
        float(np.sqrt(weights @ (values - mean) ** 2)),
        quantiles,
        *sobol_indices(terms, regression.coefficients(values)),
        r_squared(root, regression.left_out_predictions(root), weights),
    )


def paper_statistics(sampling: Sampling, varying: Varying, values: Reals) -> Statistics:
    """The paper's Algorithm 1: fit on a training set, and fall back on the plain mean when the
    test set still scores badly at the last count."""
    terms = _terms(_PAPER_DEGREE, varying)
    at_points = basis(terms, draw(sampling, len(values)).normals)
    split = round(_PAPER_TRAINING_SHARE * len(values))
    coefficients = np.linalg.lstsq(at_points[:split], values[:split])[0]
    r2 = r_squared(values[split:], at_points[split:] @ coefficients, np.ones(len(values) - split))
    if r2 >= sampling.min_r2:
        mean, std = coefficients[0], np.linalg.norm(coefficients[1:])
        population = _surrogate_basis(terms.tobytes()) @ coefficients
    else:
        mean, std, population = values.mean(), values.std(ddof=1), values
    quantiles = np.quantile(population, PROBABILITIES)
    return Statistics(float(mean), float(std), quantiles, *sobol_indices(terms, coefficients), r2)


def _terms(degree: int, varying: Varying) -> Degrees:
    # Heading only moves power between devices, and gets fewer of the few terms there are.
    highest = np.array([degree, degree, max(2, degree - 2)]) * varying
    return degrees(degree, tuple(highest))


@lru_cache(maxsize=16)
def _regression(sampling: Sampling, varying: Varying, count: int) -> tuple[Degrees, Regression]:
    candidates = (_terms(degree, varying) for degree in range(_HIGHEST_DEGREE, 0, -1))
    terms = next(terms for terms in candidates if len(terms) <= _TERMS_PER_ROOT_POINT * count**0.5)
    samples = draw(sampling, count)
    return terms, Regression.on(basis(terms, samples.normals), samples.weights)


@cache
def _surrogate_basis(terms: bytes) -> Reals:
    normals = sobol_normals(_SURROGATE_DRAWS, np.random.default_rng(0))
    return basis(np.frombuffer(terms, np.intp).reshape(-1, 3), normals)


def _signed_square(root: Reals) -> Reals:
    return root * np.abs(root)
