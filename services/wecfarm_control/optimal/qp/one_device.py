"""The exact projection on one device's limits, with the other devices' multipliers held.

It is a QP of a few dozen variables, in an orthonormal basis of the corrections that move that
device's signals. DAQP solves it, starting from the limits that were active before.
"""

from collections import defaultdict

import daqp
import numpy as np

from wecfarm_common.contracts.memory import KEPT_QPS_BYTES
from wecfarm_common.errors import SolverError
from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.values import Complexes, Indices, Mask, Reals
from wecfarm_control.optimal.batches import apply, slices, take
from wecfarm_control.optimal.periodic import Period
from wecfarm_control.optimal.qp.dual import Dual, Signals

PAST_THE_LIMIT = 1e-6
_MAX_ITERATIONS = 100_000
_DAQP_SETTINGS = {"primal_tol": PAST_THE_LIMIT / 10, "iter_limit": _MAX_ITERATIONS}
_DAQP_INFEASIBLE = -1
_DAQP_SENSE = np.array([0, 1, 3], np.intc)  # for the sides 0, 1 and -1
_ENTRIES_AT_ONCE = 2**18

ILL_CONDITIONED = "the control QP is too ill-conditioned; give frequencies with a lower maximum"

_ROW_COPIES = 3  # ours, and about two more within DAQP
_LONGEST = 1e10  # a longer solution is rounding error, which is what no solution looks like


class DeviceSolver:
    """Keeps each device's QP for as long as all sea states share it, while there is room."""

    def __init__(self, shared: bool) -> None:
        self._shared = shared
        self._qps: dict[tuple[int, bytes], _DeviceQp] = {}
        self._room_bytes = KEPT_QPS_BYTES

    def sweep(self, signals: Signals, dual: Dual, wanted: Mask) -> None:
        """Project on each device in turn, in the sea states where `wanted` [state, device]."""
        for device in np.flatnonzero(wanted.any(axis=0)).tolist():
            states = np.flatnonzero(wanted[:, device] & dual.feasible)
            if len(states):
                self._project(signals, dual, device, states)

    def _project(self, signals: Signals, dual: Dual, device: int, states: Indices) -> None:
        period, gain = signals.period, take(signals.gain[:, :, device], states)
        amplitudes = signals.free[states, :, device] + apply(gain, dual.correction[states])
        # A signal joins the QP only once it passes its limit, which halves most of the QPs.
        enforced = (period.peaks(amplitudes) > 1) | dual.sides[states, device].any(axis=-1)
        for group in self._groups(enforced, period):
            chosen, rows = np.flatnonzero(enforced[group[0]]), states[group]
            key = device, chosen.tobytes()
            qp = self._qps.get(key) or _DeviceQp(take(gain, group)[:, :, chosen], period)
            if self._shared and key not in self._qps and qp.nbytes <= self._room_bytes:
                self._qps[key] = qp
                self._room_bytes -= qp.nbytes
            own = rows[:, None], device, chosen
            before, sides = dual.multipliers[own], dual.sides[own]
            change, after, dual.feasible[rows] = qp.solve(
                amplitudes[group][..., chosen], before, sides * (sides * before > 0)
            )
            dual.correction[rows] = dual.correction[rows] + change
            dual.multipliers[own], dual.sides[own] = after, np.sign(after)

    def _groups(self, enforced: Mask, period: Period) -> list[Indices]:
        """Sea states that enforce the same signals."""
        alike = defaultdict(list)
        for index in np.flatnonzero(enforced.any(axis=1)).tolist():
            alike[enforced[index].tobytes()].append(index)
        most = len(enforced) if self._shared else _ENTRIES_AT_ONCE // period.phasors.size // 4
        return [np.array(all_[some]) for all_ in alike.values() for some in slices(len(all_), most)]


class _DeviceQp:
    """The limits on some signals, whose `gain` is [state, harmonic, signal, variable]."""

    def __init__(self, gain: Complexes, period: Period) -> None:
        self._basis, self._triangle = np.linalg.qr(gain.mT.conj())
        states, harmonics, size, signals = self._triangle.shape
        count, variables = signals * period.instants, 2 * harmonics * size
        check_memory(48 * count * variables, "sea_states", "use fewer harmonics or fewer limits")
        self._period, self._unit = period, 1 / (np.abs(self._triangle).max(axis=(1, 2, 3)) + 1e-100)
        scaled = (self._triangle * self._unit[:, None, None, None]).transpose(0, 3, 1, 2)
        rows = np.multiply(scaled[:, :, None], period.phasors.conj()[..., None], order="C")
        self._rows = rows.view(float).reshape(states, count, variables)
        self._solver, bound = daqp.Model(), np.ones(count)
        self._solver.setup(np.eye(variables), np.zeros(variables), self._rows[0], bound, -bound)
        self._solver.settings = _DAQP_SETTINGS
        self.nbytes = _ROW_COPIES * self._rows.nbytes + self._basis.nbytes

    def solve(
        self, amplitudes: Complexes, multipliers: Reals, sides: Indices
    ) -> tuple[Complexes, Reals, Mask]:
        """What the correction changes by, the new multipliers, and whether the limits can hold."""
        old_share = -apply(self._triangle, self._period.sums(multipliers))
        from_others = amplitudes - apply(self._triangle.mT.conj(), old_share)
        series = self._period.series(from_others).reshape(len(sides), -1)
        solutions, found, feasible = self._shortest(series, sides.reshape(series.shape))
        unit = self._unit[:, None] * feasible[:, None]
        share = (unit * solutions).view(complex).reshape(old_share.shape)
        change = apply(self._basis, share - old_share)
        return change, (unit**2 * found).reshape(sides.shape), feasible

    def _shortest(self, series: Reals, sides: Indices) -> tuple[Reals, Reals, Mask]:
        solutions = np.zeros((len(series), self._rows.shape[-1]))
        multipliers, feasible = np.zeros(series.shape), np.zeros(len(series), bool)
        bounds = zip(1 - series, -1 - series, np.ascontiguousarray(_DAQP_SENSE[sides]), strict=True)
        shared, update, solve = len(self._rows) == 1, self._solver.update, self._solver.solve
        for index, (upper, lower, sense) in enumerate(bounds):
            rows = None if shared else self._rows[index]
            flag = update(A=rows, bupper=upper, blower=lower, sense=sense)
            if flag >= 0:
                solution, _, flag, details = solve()
            if flag > 0:
                solutions[index], multipliers[index] = solution, details["lam"]
                feasible[index] = True
            elif flag != _DAQP_INFEASIBLE:
                rows = self._rows[0 if shared else index]
                answer = least_distance(rows, series[index], PAST_THE_LIMIT)
                solutions[index], multipliers[index], feasible[index] = answer
        return solutions, multipliers, feasible


def least_distance(rows: Reals, offset: Reals, tolerance: float) -> tuple[Reals, Reals, bool]:
    """The shortest x with |offset + rows x| <= 1, multipliers m with x = -rows^T m, and whether x
    exists. Rows are of order 1.

    It is slow but sure, for the QPs so ill-conditioned that DAQP cycles on them: non-negative least
    squares (Lawson and Hanson 1974) never squares the condition number of the rows.
    """
    from scipy.optimize import nnls  # seldom needed, and it would slow every worker's start

    normals, floors = np.vstack([rows, -rows]), np.concatenate([-1 - offset, offset - 1])
    target = np.append(np.zeros(rows.shape[1]), 1)
    length = 1.0
    for _ in range(2):  # the dual is exact only for x of order 1, so a first pass finds the scale
        try:
            multipliers, residual = nnls(
                np.vstack([normals.T, floors / length]), target, maxiter=_MAX_ITERATIONS
            )
        except RuntimeError as error:
            raise SolverError(f"the control QP failed ({error})") from None
        if residual * _LONGEST < length:
            return np.zeros(rows.shape[1]), np.zeros(len(rows)), False
        length /= residual
    active = multipliers > 0
    solution = np.linalg.lstsq(normals[active], floors[active])[0]
    if np.abs(offset + rows @ solution).max() > 1 + tolerance:
        raise SolverError(ILL_CONDITIONED)
    multipliers[active] = np.linalg.lstsq(normals[active].T, solution)[0].clip(0)
    return solution, multipliers[len(rows) :] - multipliers[: len(rows)], True
