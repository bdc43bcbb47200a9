"""The optimum in each sea state, and what it gives."""

from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.contracts.control_result import ControlResult, ControlStatus
from wecfarm_common.errors import InputError, SolverError
from wecfarm_common.values import Reals
from wecfarm_control.optimal import figures
from wecfarm_control.optimal.estimate import Estimate, estimates
from wecfarm_control.optimal.lossless import DampingFloor
from wecfarm_control.optimal.problem import Problem
from wecfarm_control.plant import build_plant


def solve(request: ControlRequest) -> ControlResult:
    problem, _ = posed(request)
    parts, status, failures = [], list[ControlStatus](), list[str]()
    for rows, estimate in estimates(request, problem):
        optimum = estimate.limited.optimum
        if_feasible = np.where(optimum.constrained, "constrained", "unconstrained")
        ended: list[ControlStatus] = np.where(optimum.feasible, if_feasible, "infeasible").tolist()
        if request.method == "wecopttool":
            estimate, ended = _by_wecopttool(request, estimate, ended, failures)
        running = np.isin(ended, ["unconstrained", "constrained"])
        found = figures.of(request, estimate, request.sea_states.heading_deg[rows])
        parts.append({name: (values.T * running).T for name, values in found.items()})
        status += ended
    joined: dict[str, Any] = {n: np.concatenate([part[n] for part in parts]) for n in parts[0]}
    if not np.isfinite(joined["device_power_w"]).all():
        raise SolverError("the control solve gave a power that is not finite")
    for block in ("flows", "trajectories"):
        names = [name for name in joined if name.startswith(f"{block}.")]
        joined[block] = {name.partition(".")[2]: joined.pop(name) for name in names} or None
    if request.trajectories:
        joined["trajectories"]["time_s"] = _time_s(request)
    power_w = joined["device_power_w"].sum(axis=1)
    return ControlResult(status=status, failures=failures, power_w=power_w, **joined)


def posed(request: ControlRequest) -> tuple[Problem, DampingFloor | None]:
    plant = build_plant(request)
    floor = DampingFloor.where_needed(plant, direct=request.pto.kind == "direct")
    return Problem(request, floor.plant() if floor else plant), floor


def _time_s(request: ControlRequest) -> Reals:
    return np.arange(request.instants) / request.instants / request.widths_hz[0]


def _by_wecopttool(
    request: ControlRequest, estimate: Estimate, status: list[ControlStatus], failures: list[str]
) -> tuple[Estimate, list[ControlStatus]]:
    """WecOptTool's solutions in place of the QP's. Its messages are added to `failures`."""
    if find_spec("wecopttool") is None:
        raise InputError(
            "WecOptTool is not installed where the control runs; install wecfarm's extra of that "
            "name, as in: pip install '.[wecopttool]'",
            "method",
        )
    from wecfarm_control.optimal.peer import solve_states

    theirs, status, messages = solve_states(
        request, estimate.problem.plant, estimate.limited, status
    )
    failures += messages
    return replace(estimate, limited=replace(estimate.limited, optimum=theirs)), status
