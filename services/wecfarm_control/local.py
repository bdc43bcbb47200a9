"""The control discipline, run in this process."""

from collections import Counter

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
from wecfarm_control.optimal import gradient as optimal_gradient
from wecfarm_control.optimal import solve as optimal


class LocalControl:
    def solve(self, request: ControlRequest) -> ControlResult:
        solver = feedback if request.controller.is_feedback else optimal
        with linear_algebra():
            result: ControlResult = solver.solve(request)
        for outcome, times in Counter(result.status).items():
            count("solves", outcome, times=times)
        return result

    def differentiate(self, request: ControlGradientRequest) -> ControlGradient:
        solver = feedback_gradient if request.control.controller.is_feedback else optimal_gradient
        with linear_algebra():
            return solver.differentiate(request)

    def simulate(self, request: SimulationRequest) -> SimulationResult:
        from wecfarm_control.time_domain.simulate import simulate

        with linear_algebra():
            return simulate(request)
