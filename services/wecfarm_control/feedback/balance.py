"""The drag's dampers b in the array, by Newton's method on log b = log(slope x sigma_u).

A change db_k changes the flow u_j by -G_jk db_k u_k, where G is the admittance between patches.
So the exact Jacobian costs only the covariance of the flows.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.errors import SolverError
from wecfarm_common.values import Reals
from wecfarm_control.blocks import along
from wecfarm_control.feedback.array import Array, Solved
from wecfarm_control.feedback.signals import STILL_WATER
from wecfarm_control.feedback.tiles import Indices

Recorder = Callable[[Solved, NDArray[np.bool_]], None]

_CONVERGED = 3e-3  # a step this short is taken to first order, and errs by 1e-7 in power
_MAX_SWEEPS = 30


def settle(array: Array, slope: Reals, record: Recorder | None = None) -> Reals:
    """The dampers [sea state, patch]. `record` gets each tile, and which cells are settled.

    The first sweep starts from the lone device's drag, and needs only single precision.
    """
    dampers = array.gains.lone_dampers.reshape(len(array.waves.variance), -1).copy()
    pending, change = array.gains.feasible.copy(), np.zeros_like(dampers)
    slopes = np.tile(slope, array.plant.devices)
    for sweep in range(_MAX_SWEEPS):
        rough = sweep == 0 and dampers.size > 0
        for states, tiles in array.groups(pending):
            solved = [array.solve(tile, dampers, single=rough) for tile in tiles]
            step = _newton_step(array, states, solved, dampers, slopes)
            change[states] = dampers[states] * np.expm1(step)
            dampers[states] *= np.exp(step)
            pending[states] = rough | (np.abs(step).max(axis=1, initial=0) > _CONVERGED)
            while solved:
                part = solved.pop()
                if record and not pending[part.tile.state].all():
                    record(_corrected(array, part, change), ~pending[part.tile.state])
        if not pending.any():
            return dampers
    raise SolverError("the linearised drag did not converge")


def _newton_step(
    array: Array, states: Indices, solved: list[Solved], dampers: Reals, slopes: Reals
) -> Reals:
    """In log b, [sea state, patch]."""
    if not dampers.size:
        return dampers[states]
    variance, jacobian = linearised(array, states, solved, dampers)
    miss = np.log(slopes * np.sqrt(variance) / dampers[states])
    return np.linalg.solve(jacobian, miss[..., None])[..., 0]


def linearised(
    array: Array, states: Indices, solved: list[Solved], dampers: Reals
) -> tuple[Reals, Reals]:
    """The variance of each flow [sea state, patch], and the Jacobian [sea state, patch, patch] of
    log b - log sigma_u by log b."""
    patches, count = array.plant.patches, dampers.shape[1]
    variance, coupling = np.zeros((len(states), count)), np.zeros((len(states), count, count))
    for part in solved:
        weighted = part.flow.conj()
        weighted *= part.tile.variance[..., None].astype(weighted.dtype)
        covariance = weighted.mT @ part.flow
        own = covariance.diagonal(axis1=1, axis2=2).real.astype(float)
        covariance *= along(patches, along(patches, part.admittance).mT).mT
        for row, (_, cells) in enumerate(part.tile.runs):
            variance[row] += own[cells].sum(axis=0)
            coupling[row] += covariance[cells].sum(axis=0).real
    variance += STILL_WATER
    return variance, np.eye(count) + coupling * dampers[states, None] / variance[..., None]


def _corrected(array: Array, solved: Solved, change: Reals) -> Solved:
    """To first order in a `change` [sea state, patch] of the dampers. The flow is not updated."""
    if not change.size:
        return solved
    by_flow = along(array.plant.patches, solved.admittance) * (0j - change[solved.tile.state, None])
    velocity = solved.flow @ by_flow.mT
    velocity += solved.velocity
    return replace(solved, velocity=velocity)
