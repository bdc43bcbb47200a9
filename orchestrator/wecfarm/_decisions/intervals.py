"""How sure a difference between two approaches is."""

import numpy as np
from scipy.special import stdtrit

from wecfarm_common.values import Reals, Value


class Interval(Value):
    """A mean difference and its 95% confidence interval, in the objective's unit."""

    mean: float
    low: float
    high: float


def difference(first: Reals, second: Reals) -> Interval:
    """Of two sets of scores [seed, batch], on shared batches and independent seeds.

    The variances of the sampling and of each search add, with Welch and Satterthwaite's degrees
    of freedom. With one seed, only the sampling counts.
    """
    by_batch = first.mean(axis=0) - second.mean(axis=0)
    samples = [s for s in (by_batch, first.mean(axis=1), second.mean(axis=1)) if len(s) > 1]
    variances = np.array([sample.var(ddof=1) / len(sample) for sample in samples])
    half = 0.0
    if variances.any():
        freedom = variances.sum() ** 2 / (variances**2 / [len(s) - 1 for s in samples]).sum()
        half = stdtrit(freedom, 0.975) * np.sqrt(variances.sum())
    return Interval(mean=by_batch.mean(), low=by_batch.mean() - half, high=by_batch.mean() + half)
