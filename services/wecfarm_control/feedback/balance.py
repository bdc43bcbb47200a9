"""The drag's dampers b in the array, by Newton's method on log b = log(slope x sigma_u).

A change db_k changes the flow u_j by -G_jk db_k u_k, where G is the admittance between patches.
So the exact Jacobian costs only the covariance of the flows.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wecfarm_common.errors import SolverError
from wecfarm_common.values import Reals
from wecfarm_control.blocks import along
from wecfarm_control.feedback.cells import Array, Indices, Solved
from wecfarm_control.feedback.signals import STILL_WATER

_CONVERGED = 3e-3  # a step this short is taken to first order, and errs by 1e-7 in power
_MAX_SWEEPS = 30


def settle(array: Array, slope: Reals, record: Callable[[Solved, np.ndarray], None]) -> Reals:
    """The dampers [sea state, patch]. `record` gets each tile, and which cells are settled.

    The first sweep starts from the lone device's drag, and needs only single precision.
    """
    dampers = array.gains.lone_dampers.reshape(len(array.waves.variance), -1).copy()
    pending = array.gains.feasible.copy()
    if not dampers.size:
        for _, tiles in array.groups(np.flatnonzero(pending)):
            for tile in tiles:
                record(array.solve(tile, dampers), pending[tile.state])
        return dampers
    change = np.zeros_like(dampers)
    for sweep in range(_MAX_SWEEPS):
        precision = np.complex128 if sweep else np.complex64
        for states, tiles in array.groups(np.flatnonzero(pending)):
            solved = [array.solve(tile, dampers, precision) for tile in tiles]
            variance, jacobian = linearised(array, states, solved, dampers)
            miss = np.log(np.tile(slope, array.plant.devices) * np.sqrt(variance) / dampers[states])
            step = np.linalg.solve(jacobian, miss[..., None])[..., 0]
            change[states] = dampers[states] * np.expm1(step)
            dampers[states] *= np.exp(step)
            pending[states] = (np.abs(step).max(axis=1) > _CONVERGED) | (sweep == 0)
            for part in solved:
                if not pending[part.tile.state].all():
                    record(_corrected(array, part, change), ~pending[part.tile.state])
            solved.clear()
        if not pending.any():
            return dampers
    raise SolverError("the linearised drag did not converge")


def linearised(
    array: Array, states: Indices, solved: list[Solved], dampers: Reals
) -> tuple[Reals, Reals]:
    """The variance of each flow [sea state, patch], and the Jacobian [sea state, patch, patch] of
    log b - log sigma_u by log b."""
    patches, count = array.plant.patches, dampers.shape[1]
    variance, coupling = np.zeros((len(states), count)), np.zeros((len(states), count, count))
    for part in solved:
        tile, flow = part.tile, part.flow
        weighted = flow.conj()
        weighted *= tile.variance[..., None].astype(flow.dtype)
        covariance = weighted.mT @ flow
        own = np.einsum("cii->ci", covariance).real.copy()
        covariance *= along(patches, along(patches, part.admittance).mT).mT
        for state, cells in tile.runs():
            row = np.searchsorted(states, state)
            variance[row] += own[cells].sum(axis=0)
            coupling[row] += covariance[cells].sum(axis=0).real
    variance += STILL_WATER
    return variance, np.eye(count) + coupling * dampers[states, None] / variance[..., None]


def _corrected(array: Array, solved: Solved, change: Reals) -> Solved:
    """To first order in a `change` [sea state, patch] of the dampers. The flow is not updated."""
    force = along(array.plant.patches.T, change[solved.tile.state, None] * solved.flow)
    return replace(solved, velocity=solved.velocity - force @ solved.admittance.mT)
