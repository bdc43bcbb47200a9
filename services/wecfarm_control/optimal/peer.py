"""The same optimal control problem, posed to WecOptTool. The only module that imports it.

WecOptTool's last harmonic has no sine part and its mean force is free, so it gets one harmonic
more than the request has, with the force held at zero there and in the mean.
"""

import itertools
import warnings
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import Bounds

from wecfarm_common.contracts.control import ControlRequest, ControlStatus
from wecfarm_common.runtime.quiet import logging_preserved
from wecfarm_common.values import Complexes, Reals
from wecfarm_control.forcing import Forcing
from wecfarm_control.optimal.periodic import time_series
from wecfarm_control.plant import Motion, Plant

with logging_preserved(), warnings.catch_warnings(action="ignore"):  # about its own extras
    import jax
    import wecopttool

_SLSQP = {"maxiter": 1000, "ftol": 1e-9, "disp": False}
_ON_THE_LIMIT = 1 - 1e-6
# Every solve traces new closures, which JAX would keep. Clearing also drops what solves share.
_SOLVES_BETWEEN_CLEARS = 20
_solves = itertools.count(1)


def solve_states(
    request: ControlRequest,
    plant: Plant,
    forcing: Forcing,
    estimate: Motion,
    estimate_status: list[ControlStatus],
) -> tuple[Motion, list[ControlStatus], list[str]]:
    """Each sea state's motion and status, and the message of each that failed.

    Every solve starts from rest. The QP's estimate gives only the scale of the variables, and says
    which sea states have no feasible control, since SLSQP cannot tell those from its own failures.
    """
    motion = np.zeros((len(fields(Motion)), *forcing.force_n.shape), complex)
    status, failures = list(estimate_status), []
    problem = _Problem(request, plant, forcing)
    for state in np.flatnonzero(np.array(status) != "infeasible").tolist():
        try:
            motion[:, state], status[state] = problem.solve(state, estimate)
        except Exception as error:  # WecOptTool raises nothing more specific
            status[state] = "failed"
            failures.append(f"WecOptTool: {' '.join(str(error).split())}")
        if next(_solves) % _SOLVES_BETWEEN_CLEARS == 0:
            jax.clear_caches()
    return Motion(*motion), status, failures


class _Problem:
    def __init__(self, request: ControlRequest, plant: Plant, forcing: Forcing) -> None:
        self._request, self._forcing = request, forcing
        states, self._harmonics, self._devices = forcing.force_n.shape
        self._step_hz = float(request.hydro.frequency_hz[0])
        self._pto = wecopttool.pto.PTO(
            self._devices,
            np.eye(self._devices),
            wecopttool.controllers.unstructured_controller(),
            _two_port(plant),
        )
        # Each sea state is a "direction" with unit waves, whose excitation is that state's force.
        self._labels_deg = np.linspace(0, 170, states)
        self._wec = wecopttool.WEC.from_bem(
            self._dataset(), f_add={"pto": self._pto.force_on_wec}, min_damping=None
        )

    def _dataset(self) -> xr.Dataset:
        hydro, dofs = self._request.hydro, ("radiating_dof", "influenced_dof")
        force = np.pad(self._forcing.force_n.swapaxes(0, 1), ((0, 1), (0, 0), (0, 0)))
        waves = ("omega", "wave_direction", "influenced_dof")
        return xr.Dataset(
            {
                "added_mass": (("omega", *dofs), _one_more(hydro.added_mass_kg)),
                "radiation_damping": (("omega", *dofs), _one_more(hydro.damping_n_s_m)),
                "inertia_matrix": (dofs, np.diag(hydro.mass_kg)),
                "hydrostatic_stiffness": (dofs, np.diag(hydro.stiffness_n_m)),
                "Froude_Krylov_force": (waves, force),
                "diffraction_force": (waves, np.zeros_like(force)),
            },
            coords={
                "omega": 2 * np.pi * self._step_hz * np.arange(1, self._harmonics + 2),
                "wave_direction": np.radians(self._labels_deg),
                **dict.fromkeys(dofs, np.arange(self._devices)),
            },
        )

    def solve(self, state: int, estimate: Motion) -> tuple[Complexes, ControlStatus]:
        """The fields of a `Motion` [field, harmonic, device], and whether a limit is active."""
        wec, count = self._wec, self._harmonics + 1
        unit = np.ones((count, 1, 1))
        waves = wecopttool.waves.elevation_fd(
            self._step_hz, count, self._labels_deg[state], 1, unit, 0 * unit
        )
        free = np.tile(np.r_[0, np.full(2 * self._harmonics, np.inf), 0], self._devices)
        limited = self._limited_signals(state)
        wec.constraints = [{"type": "ineq", "fun": _within_one(signal)} for signal in limited]
        # WecOptTool leaves the equations of motion in newtons, where round-off exceeds `ftol`.
        per_newton = _reciprocal_size(self._forcing.force_n[state])
        wec.residual = lambda *x: per_newton * wecopttool.WEC.residual(wec, *x)
        [found] = wec.solve(
            waves,
            self._pto.average_power,
            len(free),
            x_wec_0=np.zeros(wec.nstate_wec),
            x_opt_0=np.zeros(len(free)),
            scale_x_wec=_reciprocal_size(estimate.heave_m[state]),
            scale_x_opt=_reciprocal_size(estimate.force_n[state]),
            scale_obj=_reciprocal_size((estimate.voltage_v * estimate.current_a)[state]),
            optim_options=dict(_SLSQP),
            bounds_opt=Bounds(-free, free),
            callback=lambda *_: None,
        )
        if not found.success:
            raise RuntimeError(found.message)
        solution = wec, *wec.decompose_state(found.x), None
        pto = self._pto
        series = [
            *(signal(*solution) for signal in (pto.position, pto.velocity, pto.force)),
            *pto.power_variables(*solution),
        ]
        amplitudes = np.fft.rfft(np.array(series), axis=1)[:, 1:count] / count
        active = any(np.abs(signal(*solution)).max() > _ON_THE_LIMIT for signal in limited)
        return amplitudes, "constrained" if active else "unconstrained"

    def _limited_signals(self, state: int) -> list[Any]:
        """Functions of WecOptTool's state that give each limited signal over its limit."""
        request, pto, signals = self._request, self._pto, []
        if force_n := request.force_limit_n:
            signals.append(lambda *x: pto.force(*x, request.substeps) / force_n)
        if drafts := request.relative_motion_limit_drafts:
            water = time_series(self._forcing.elevation_m[state, None], request.instants)[0].T
            stroke_m = drafts * request.hydro.draft_m
            signals.append(lambda *x: (pto.position(*x, request.substeps) - water) / stroke_m)
        return signals


def _within_one(signal: Any) -> Any:
    def margins(*state: Any) -> Any:
        values = signal(*state).ravel()
        return jax.numpy.concatenate([1 - values, 1 + values])

    return margins


def _two_port(plant: Plant) -> Complexes:
    """[2 device, 2 device, harmonic]: (force, voltage) from (velocity, current)."""
    each = np.eye(plant.stroke_impedance.shape[1])
    coupling = np.broadcast_to(-plant.drivetrain.kappa * each, (len(plant.omega), *each.shape))
    rows = [
        [-plant.stroke_impedance[..., None] * each, coupling],
        [coupling, plant.winding[..., None] * each],
    ]
    return np.moveaxis(_one_more(np.block(rows)), 0, -1)


def _one_more(by_harmonic: Reals | Complexes) -> Complexes:
    return np.concatenate([by_harmonic, by_harmonic[-1:]])


def _reciprocal_size(amplitudes: Complexes) -> float:
    return 1 / (float(np.linalg.norm(amplitudes)) or 1)
