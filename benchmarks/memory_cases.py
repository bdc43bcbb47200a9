"""Calls at the limits in `contracts/sizes.py`, for the memory benchmark."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import wecfarm
from benchmarks.tools import example, square_array
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm_common.contracts import sizes
from wecfarm_common.contracts.bands import BandRequest, FarmRequest, SweepRequest
from wecfarm_common.contracts.control import ControlGradientRequest, SimulationRequest
from wecfarm_common.contracts.hydro import HydroGradientRequest
from wecfarm_common.values import Reals

_COARSE = {"sectors": 16, "rings": 10, "extrapolate": False}  # it does not change an array's memory
_DEVICES, _STATES = 500, sizes.MAX_SEA_STATES
_FEEDBACK = {"controller": "spring_damper", "pto": {"kind": "direct"}}


class Case(NamedTuple):
    service: str
    rpc: str
    text: str
    call: Callable[[Any], object]  # takes the service's client


def _array(
    devices: int, frequencies: int, headings: int, spacing_m: float = 100
) -> wecfarm.HydroRequest:
    return wecfarm.HydroRequest(
        radius_m=2,
        draft_m=1,
        positions_m=square_array(devices, spacing_m),
        frequency_hz=0.24 * np.arange(1, frequencies + 1) / frequencies,
        heading_deg=np.linspace(0, 360, headings, endpoint=False),
        mesh=_COARSE,
    )


def _panels(count: int) -> Reals:
    """A bowl with no symmetry, as [panel, 4, 3]."""
    rings = round((count / 2) ** 0.5)
    turn, down = np.meshgrid(
        np.linspace(0, 2 * np.pi, count // rings + 1), np.linspace(0, np.pi / 2, rings + 1)
    )
    radius = 5 * np.cos(down) * (1 + 0.1 * np.sin(2 * turn) + 0.05 * np.cos(3 * turn + 1))
    points = np.stack([radius * np.cos(turn), radius * np.sin(turn), -4 * np.sin(down)], -1)
    corners = [points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]]
    return np.stack(corners, -2).reshape(-1, 4, 3)


def _device(panels: int) -> dict[str, Any]:
    return {
        "bodies": {"bowl": {"mesh": {"corners_m": _panels(panels)}}},
        "modes": {"heave": {"bodies": ["bowl"], "motion": "heave"}},
        "drivetrains": [{"stroke": {"heave": 1}}],
    }


def _meshed(panels: int) -> wecfarm.HydroRequest:
    return wecfarm.HydroRequest(
        device=_device(panels), positions_m=[[0, 0]], frequency_hz=[0.1], heading_deg=[0]
    )


def _wave_field() -> wecfarm.WaveFieldRequest:
    side = np.linspace(-500, 1000, int(sizes.MAX_GRID_POINTS**0.5))
    return wecfarm.WaveFieldRequest(array=_array(6, 1, 13), x_m=side, y_m=side)


def _hydro_gradient() -> HydroGradientRequest:
    square, forces = np.ones((1, _DEVICES, _DEVICES)), np.ones((1, 45, _DEVICES), complex)
    seeds = {"added_mass": square, "damping": square, "excitation": forces}
    return HydroGradientRequest(array=_array(_DEVICES, 1, 45, 12), coefficients=seeds)


@cache
def _coefficients(devices: int, frequencies: int) -> wecfarm.HydroResult:
    return wecfarm.Services().hydro.solve(_array(devices, frequencies, 8))


def _control(devices: int, frequencies: int, states: int, **changes: Any) -> wecfarm.ControlRequest:
    hydro, random = _coefficients(devices, frequencies), np.random.default_rng(0)
    seas = {
        "hs_m": random.uniform(1, 3, states),
        "tp_s": random.uniform(7, 12, states),
        "heading_deg": random.choice(hydro.heading_deg, states),
    }
    generator = {"pto_inertia_kg_m2": [2] * devices, "pto_stiffness_nm_per_rad": [0] * devices}
    return wecfarm.ControlRequest(
        hydro=hydro,
        sea_states=seas,
        force_limit_n=4e4,
        **({} if "pto" in changes else generator) | changes,
    )


def _blind(request: wecfarm.HydroRequest) -> wecfarm.HydroResult:
    """Devices that do not feel each other take control the same memory, and hydro no time."""
    return IsolatedHydro.solved(request, wecfarm.Services().hydro).solve(request)


def _uncoupled(devices: int, frequencies: int, states: int) -> wecfarm.ControlRequest:
    return _control(1, frequencies, states).replace(
        hydro=_blind(_array(devices, frequencies, 8)),
        pto_inertia_kg_m2=[2] * devices,
        pto_stiffness_nm_per_rad=[0] * devices,
        force_limit_n=1e4,
    )


def _one_band(client: wecfarm.ControlClient, devices: int, headings: int) -> None:
    one, array = _array(1, 8, headings), _array(devices, 8, headings)
    spread = {"hydro": _blind(one), "spectrum": {"spreading_s": 10}}
    device = _control(1, 8, 2, **_FEEDBACK).replace(**spread)
    farm = FarmRequest(device=device, positions_m=array.positions_m)
    sweep = client.plan_sweep(SweepRequest(farm=farm)).sweep
    band = _blind(array.replace(frequency_hz=array.frequency_hz[3:4]))
    client.solve_band(BandRequest(farm=farm, sweep=sweep, hydro=band))


def _control_gradient(*counts: int, **changes: Any) -> ControlGradientRequest:
    request = _control(*counts, **changes)
    weights = np.ones((len(request.sea_states), len(request.hydro.positions_m)))
    return ControlGradientRequest(control=request, weights=weights)


def _simulation(devices: int, realisations: int) -> SimulationRequest:
    settings = {"realisations": realisations, "duration_s": 300}
    return SimulationRequest(control=_control(devices, 48, 1, **_FEEDBACK), settings=settings)


def _sampled() -> dict[str, Any]:
    return {"climate": example("monterey").site.climate, "sampling": {"sea_states": _STATES}}


def _records() -> wecfarm.ClimateFitRequest:
    random, count = np.random.default_rng(0), sizes.MAX_RECORDS
    hs_m = 0.3 + random.rayleigh(1.2, count)
    return wecfarm.ClimateFitRequest(
        hs_m=hs_m,
        tp_s=4 + hs_m + 6 * random.weibull(3, count),
        heading_deg=random.normal(280, 25, count),
        weights=np.ones(count),
    )


def _study(**farm: Any) -> wecfarm.Study:
    site = {"climate": example("monterey").site.climate}
    return wecfarm.Study(farm=farm, site=site, **_FEEDBACK, search={"objective": "power"})


def _submitted() -> wecfarm.Study:
    return _study(device=_device(sizes.MAX_PANELS), positions_m=[[0, 0], [60, 0]])


def _evaluated() -> wecfarm.Study:
    study = _study(radius_m=2, draft_m=1, positions_m=square_array(_DEVICES, 100).tolist())
    return study.replace(frequencies={"step_hz": 0.04, "count": 6}, numerics={"mesh": _COARSE})


# fmt: off
CASES = [
    Case("hydro", "SolveHydro", "500 devices, six radii apart",
         lambda c: c.solve(_array(_DEVICES, 1, 45, 12))),
    Case("hydro", "SolveHydro", "16,384 headings, and a result of 200 MiB",
         lambda c: c.solve(_array(6, 133, _STATES))),
    Case("hydro", "SolveHydro", "A mesh of 20,000 panels with no symmetry",
         lambda c: c.solve(_meshed(sizes.MAX_PANELS))),
    Case("hydro", "SolveHydro", "A mesh of 3,200 panels with no symmetry",
         lambda c: c.solve(_meshed(3200))),
    Case("hydro", "SolveHydroByFrequency", "500 devices and 16,384 headings, on both workers",
         lambda c: c.solve(_array(_DEVICES, 2, _STATES))),
    Case("hydro", "SolveWaveField", "250,000 points, and a result of 200 MiB",
         lambda c: c.wave_field(_wave_field())),
    Case("hydro", "DifferentiateHydro", "500 devices, six radii apart",
         lambda c: c.differentiate(_hydro_gradient())),
    Case("control", "SolveControlByFrequency", "Optimal, 500 devices, 6 harmonics, 4 sea states",
         lambda c: c.solve(_control(_DEVICES, 6, 4))),
    Case("control", "SolveControl", "Optimal, 16,384 sea states, and trajectories of 200 MiB",
         lambda c: c.solve(_control(3, 7, _STATES, trajectories=True))),
    Case("control", "SolveControl", "Optimal, 200 harmonics, 3 devices",
         lambda c: c.solve(_control(3, sizes.MAX_HARMONICS, 2))),
    Case("control", "SolveControlByFrequency", "Feedback, 500 devices, 190 MiB",
         lambda c: c.solve(_control(_DEVICES, 48, 2, **_FEEDBACK))),
    Case("control", "SolveControl", "Feedback, 16,384 sea states, 3 devices",
         lambda c: c.solve(_control(3, 48, _STATES, **_FEEDBACK))),
    Case("control", "DifferentiateControlByFrequency", "Feedback, 500 devices, 190 MiB",
         lambda c: c.differentiate(_control_gradient(_DEVICES, 48, 2, **_FEEDBACK))),
    Case("control", "DifferentiateControlByFrequency", "Optimal, 500 devices, 6 harmonics",
         lambda c: c.differentiate(_control_gradient(_DEVICES, 6, 4))),
    Case("control", "SolveControlByFrequency", "Optimal, 300 devices, 60 harmonics, 14 sea states",
         lambda c: c.solve(_uncoupled(300, 60, 14))),
    Case("control", "SolveBand", "2,000 devices, one frequency, 361 headings",
         lambda c: _one_band(c, sizes.MAX_DEVICES, 361)),
    Case("control", "Simulate", "256 realisations of 3 devices",
         lambda c: c.simulate(_simulation(3, 256))),
    Case("control", "Simulate", "500 devices", lambda c: c.simulate(_simulation(_DEVICES, 1))),
    Case("uq", "Plan", "16,384 sea states", lambda c: c.plan(wecfarm.PlanRequest(**_sampled()))),
    Case("uq", "Fit", "16,384 sea states",
         lambda c: c.fit(wecfarm.FitRequest(**_sampled(), values=np.arange(_STATES)))),
    Case("uq", "FitClimate", "5,000,000 records", lambda c: c.fit_climate(_records())),
    Case("orchestrator", "SubmitStudy", "A mesh of 20,000 panels",
         lambda c: c.submit(_submitted())),
    Case("orchestrator", "EvaluateStudy", "500 devices, 6 frequencies",
         lambda c: c.evaluate(_evaluated())),
]
# fmt: on
