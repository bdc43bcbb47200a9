"""The control discipline, run in this process."""

from collections import Counter

from wecfarm_common.contracts.bands import BandRequest, BandResult, SweepPlan, SweepRequest
from wecfarm_common.contracts.control import (
    ControlGradientRequest,
    ControlRequest,
    ControlResult,
    SimulationRequest,
)
from wecfarm_common.contracts.gradients import ControlGradient
from wecfarm_common.contracts.simulation import SimulationResult
from wecfarm_common.runtime.counters import count
from wecfarm_common.runtime.threads import linear_algebra
from wecfarm_control.feedback import gradient as feedback_gradient
from wecfarm_control.feedback import solve as feedback
from wecfarm_control.feedback.band import solve_band
from wecfarm_control.feedback.sweeps import plan_sweep
from wecfarm_control.optimal import gradient as optimal_gradient
from wecfarm_control.optimal import solve as optimal


class LocalControl:
    def solve(self, request: ControlRequest) -> ControlResult:
        solver = feedback if request.controller.is_feedback else optimal
        with linear_algebra():
            result: ControlResult = solver.solve(request)
        _count_outcomes(result)
        return result

    def differentiate(self, request: ControlGradientRequest) -> ControlGradient:
        solver = feedback_gradient if request.control.controller.is_feedback else optimal_gradient
        with linear_algebra():
            return solver.differentiate(request)

    def plan_sweep(self, request: SweepRequest) -> SweepPlan:
        with linear_algebra():
            plan = plan_sweep(request)
        if plan.result and request.weights is None:
            _count_outcomes(plan.result)
        return plan

    def solve_band(self, request: BandRequest) -> BandResult:
        with linear_algebra():
            return solve_band(request)

    def simulate(self, request: SimulationRequest) -> SimulationResult:
        from wecfarm_control.time_domain.simulate import simulate

        with linear_algebra():
            return simulate(request)


def _count_outcomes(result: ControlResult) -> None:
    for outcome, times in Counter(result.status).items():
        count("solves", outcome, times=times)
