"""A smooth function of the sea state, from its values in a few: ordinary kriging.

Far from every node the estimate returns to their mean, so it cannot run away in rare seas.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from wecfarm_common.contracts.waves import SeaStates
from wecfarm_common.values import Indices, Reals

# What a unit of log Hs, of log Tp and of the heading in radians counts as a distance.
_SCALES = np.array([0.5, 2.0, 1.0, 1.0])
_RANGE = 6.0
_NUGGET = 1e-5  # what is not smooth, as the differences between two records of one Hs and Tp
_MOST_CANDIDATES = 256


def candidate_states(importance: Reals) -> Indices:
    """The sea states that may become nodes: all that matter, or a systematic sample of them."""
    if len(wanted := np.flatnonzero(importance > 0)) <= _MOST_CANDIDATES:
        return wanted
    steps = (np.arange(_MOST_CANDIDATES) + 0.5) / _MOST_CANDIDATES
    return np.unique(np.searchsorted(np.cumsum(importance), steps * importance.sum()))


def representative_states(states: SeaStates, importance: Reals) -> Iterator[int]:
    """The candidates in turn, each the one that most lessens the weighted distance of all the sea
    states to their nearest node (greedy k-medoids)."""
    points, candidates = _points(states), candidate_states(importance)
    apart = cdist(points[candidates], points[importance > 0], "sqeuclidean")
    nearest, weights = np.full(apart.shape[1], np.inf), importance[importance > 0]
    is_taken = np.zeros(len(candidates), bool)
    for _ in candidates:
        best = np.where(is_taken, np.inf, np.minimum(apart, nearest) @ weights).argmin()
        nearest, is_taken[best] = np.minimum(nearest, apart[best]), True
        yield int(candidates[best])


def interpolation_weights(states: SeaStates, nodes: Indices) -> Reals:
    """[sea state, node]. Each row sums to 1."""
    points = _points(states)
    with_mean = np.column_stack([_correlation(points, points[nodes]), np.ones(len(points))])
    with_mean[nodes, np.arange(len(nodes))] += _NUGGET
    return with_mean @ _inverse(points[nodes])[:, :-1]


def leave_one_out(states: SeaStates, nodes: Indices, values: Reals) -> Reals:
    """How far each node's value is from the one that the other nodes give (Dubrule 1983)."""
    inverse = _inverse(_points(states)[nodes])[:-1, :-1]
    return inverse @ values / inverse.diagonal()


def nearest_node(states: SeaStates, nodes: Indices) -> Indices:
    """For each sea state, a place in `nodes`."""
    points = _points(states)
    return cdist(points, points[nodes]).argmin(axis=1)


def _points(states: SeaStates) -> Reals:
    heading = np.radians(states.heading_deg)
    variables = np.log(states.hs_m), np.log(states.tp_s), np.cos(heading), np.sin(heading)
    return np.column_stack(variables) * _SCALES


def _correlation(points: Reals, nodes: Reals) -> Reals:
    """Matern's, of order 5/2."""
    distance = np.sqrt(5) / _RANGE * cdist(points, nodes)
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


def _inverse(nodes: Reals) -> Reals:
    """Of the kriging system, whose last row and column hold the unknown mean."""
    among = _correlation(nodes, nodes) + _NUGGET * np.eye(len(nodes))
    system = np.pad(among, (0, 1), constant_values=1)
    system[-1, -1] = 0
    return np.linalg.inv(system)
