"""The optimum in each sea state, and what it gives."""

from importlib.util import find_spec

import numpy as np

from wecfarm_common.contracts.control import (
    ControlRequest,
    ControlResult,
    Trajectories,
)
from wecfarm_common.errors import InputError, SolverError
from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.values import Complexes, Reals
from wecfarm_control.forcing import wave_forcing
from wecfarm_control.optimal.periodic import time_series
from wecfarm_control.optimal.qp import optimal_current
from wecfarm_control.plant import Motion, build_plant

_BYTES_PER_SAMPLE = 96  # of one device at one instant of one sea state, working arrays included


def solve(request: ControlRequest) -> ControlResult:
    samples = len(request.sea_states) * len(request.hydro.mass_kg) * request.instants
    check_memory(_BYTES_PER_SAMPLE * samples, "sea_states", "ask for fewer in a call")
    plant = build_plant(request)
    forcing = wave_forcing(request, plant)
    current, status = optimal_current(request, plant, forcing)
    motion = plant.motion(plant.velocity(forcing.force_n, current), current)
    failures: list[str] = []
    if request.method == "wecopttool":
        _require_wecopttool()
        from wecfarm_control.optimal.peer import solve_states

        motion, status, failures = solve_states(request, plant, forcing, motion, status)

    running = np.isin(status, ["unconstrained", "constrained"])[:, None, None]
    motion = Motion(*(amplitudes * running for amplitudes in vars(motion).values()))
    power_w = motion.mean_power_w()
    if not np.isfinite(power_w).all():
        raise SolverError("the control solve gave a power that is not finite")

    def peak(amplitudes: Complexes) -> Reals:
        return np.abs(time_series(amplitudes, request.instants)).max(axis=-1)

    elevation_m = forcing.elevation_m * running
    return ControlResult(
        status=status,
        failures=failures,
        power_w=power_w.sum(axis=1),
        device_power_w=power_w,
        max_force_n=peak(motion.force_n),
        max_relative_motion_drafts=peak(motion.heave_m - elevation_m) / request.hydro.draft_m,
        trajectories=_trajectories(request, motion, elevation_m) if request.trajectories else None,
    )


def _require_wecopttool() -> None:
    if find_spec("wecopttool") is None:
        raise InputError(
            "WecOptTool is not installed where the control runs; install wecfarm's extra of that "
            "name, as in: pip install '.[wecopttool]'",
            "method",
        )


def _trajectories(request: ControlRequest, motion: Motion, elevation_m: Complexes) -> Trajectories:
    amplitudes = {"elevation_m": elevation_m, **vars(motion)}
    series = {name: time_series(value, request.instants) for name, value in amplitudes.items()}
    return Trajectories(
        time_s=np.arange(request.instants) / request.instants / request.hydro.frequency_hz[0],
        power_w=-series["voltage_v"] * series["current_a"],
        **series,
    )
