"""The shortest correction that keeps a set of periodic signals within -1 and 1.

Signal c has amplitudes free[k, c] + gain[k, c, :] . w[k, :] at harmonic k. Devices feel each other
weakly, so Dykstra's method (Boyle and Dykstra 1986) projects on one device's limits at a time, as
a QP of a few dozen variables. It converges to the solution of the whole QP; a sea state in which
it is slow gets the whole QP instead.
"""

from collections.abc import Sequence

import daqp
import numpy as np
from numpy.typing import NDArray

from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.values import Complexes, Reals
from wecfarm_control.blocks import per_harmonic
from wecfarm_control.optimal.least_distance import least_distance
from wecfarm_control.optimal.periodic import time_basis, time_series

TOLERANCE = 1e-6
_MAX_SWEEPS = 40
_DAQP_SETTINGS = {"primal_tol": TOLERANCE / 10, "iter_limit": 100_000}
_DAQP_INFEASIBLE = -1
_ACTIVE_UPPER, _ACTIVE_LOWER = 1, 3

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


def shortest_correction(free: Complexes, gain: Complexes, instants: int) -> tuple[Complexes, Flags]:
    """The correction w [state, harmonic, variable], and whether one exists [state].

    `free` is [state, harmonic, device, signal] and `gain` is [harmonic, device, signal, variable].
    """
    states, harmonics, devices, _ = free.shape
    by_device = [_Block(free[:, :, d], gain[:, d], instants) for d in range(devices)]
    correction, feasible, slow = _dykstra(by_device, states)
    if slow.any():
        signals = free[slow].reshape(slow.sum(), harmonics, -1)
        whole = _Block(signals, gain.reshape(harmonics, signals.shape[-1], -1), instants)
        correction[slow], feasible[slow], _ = _dykstra([whole], len(signals))
    return correction, feasible


def _dykstra(blocks: Sequence["_Block"], states: int) -> tuple[Complexes, Flags, Flags]:
    correction = np.zeros((states, *blocks[0].basis.shape[:2]), complex)
    feasible, moving = np.ones(states, bool), np.ones(states, bool)
    for _ in range(_MAX_SWEEPS):
        live, moving = moving, np.zeros(states, bool)
        for block in blocks:
            moving[block.project(correction, feasible, np.flatnonzero(live & feasible))] = True
        moving &= feasible & (len(blocks) > 1)
        if not moving.any():
            break
    return correction, feasible, moving


class _Block:
    """The limits on some signals, in an orthonormal basis of the corrections that move them."""

    def __init__(self, free: Complexes, gain: Complexes, instants: int) -> None:
        states, harmonics, signals = free.shape
        self.basis, triangle = np.linalg.qr(gain.mT.conj())
        self._free, self._gain, self._instants = free, triangle.mT.conj(), instants
        self._adjoint, self._answered = self.basis.mT.conj(), np.zeros_like(free)
        self._share = np.zeros((states, harmonics, self.basis.shape[-1]), complex)

        count, variables = signals * instants, 2 * self._share[0].size
        check_memory(8 * count * (6 * variables + states), "sea_states", "use fewer harmonics")
        rows = np.einsum("kcj,kt->ctkj", self._gain, time_basis(harmonics, instants), order="C")
        rows = rows.conj().view(float).reshape(count, variables)
        self._unit = 1 / np.abs(rows).max()
        self._working_set = np.zeros((states, count), np.intc)
        self._solver = daqp.Model()
        bound = np.ones(count)
        self._rows = rows * self._unit
        self._solver.setup(np.eye(variables), np.zeros(variables), self._rows, bound, -bound)
        self._solver.settings = _DAQP_SETTINGS

    def project(self, correction: Complexes, feasible: Flags, states: Indices) -> Indices:
        """Replace this block's share of the correction, in place, in those of `states` whose
        signals the other blocks have moved since it last did. Returns the states that changed."""
        others = per_harmonic(self._adjoint, correction[states]) - self._share[states]
        amplitudes = self._free[states] + per_harmonic(self._gain, others)
        moved = np.abs(amplitudes - self._answered[states]).sum(axis=1).max(axis=1) > TOLERANCE
        states, amplitudes = states[moved], amplitudes[moved]
        if not len(states):
            return states
        self._answered[states] = amplitudes
        series = time_series(amplitudes, self._instants).reshape(len(states), -1)

        share = np.zeros_like(self._share[states])
        over = np.flatnonzero(np.abs(series).max(axis=1) > 1)
        if len(over):
            solutions, feasible[states[over]] = self._solve(series[over], states[over])
            share[over] = self._unit * solutions.view(complex).reshape(-1, *share.shape[1:])
        change, self._share[states] = share - self._share[states], share
        correction[states] = correction[states] + per_harmonic(self.basis, change)
        return states[change.any(axis=(1, 2))]

    def _solve(self, series: Reals, states: Indices) -> tuple[Reals, Flags]:
        """One small QP for each sea state, started from the limits that were active last sweep."""
        solutions, multipliers, flags = [], [], []
        update, solve = self._solver.update, self._solver.solve
        for upper, lower, start in zip(
            1 - series, -1 - series, self._working_set[states], strict=True
        ):
            update(bupper=upper, blower=lower, sense=start)
            solution, _, flag, details = solve()
            solutions.append(solution)
            multipliers.append(details["lam"])
            flags.append(flag)
        exits = np.array(flags)
        feasible, sign = exits > 0, np.sign(multipliers)
        for index in np.flatnonzero(exits < _DAQP_INFEASIBLE):
            solutions[index], feasible[index] = least_distance(self._rows, series[index], TOLERANCE)
            sign[index] = 0
        self._working_set[states] = _ACTIVE_UPPER * (sign > 0) + _ACTIVE_LOWER * (sign < 0)
        return np.where(feasible[:, None], solutions, 0.0), feasible
