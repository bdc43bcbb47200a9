"""Optimal control of full-size devices that shade each other, with the limits on."""

from unittest.mock import patch

import numpy as np

import wecfarm
from benchmarks.farms import full_size
from benchmarks.tools import alone, duration, error, table, timed
from wecfarm._evaluation.calls import control_request
from wecfarm._evaluation.chain import first_plan
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm_common.contracts.control import ControlGradientRequest
from wecfarm_control.optimal.qp import projection

_DEVICES = (6, 25, 50, 100)
_MOST_FOR_THE_WHOLE_QP = 25
_EVERY = 8  # of the sea states, for the whole QP
_MODELS = {
    "Generator": ({}, {}, None),
    "with drag": ({"drag_coefficient": 1.0}, {}, None),
    "with drag and spreading": ({"drag_coefficient": 1.0}, {"spreading_s": 10}, None),
    "Direct, efficiency 0.8, with drag": ({"drag_coefficient": 1.0}, {}, 0.8),
    "Direct, lossless": ({}, {}, 1.0),
}


def run() -> None:
    head = ["Devices", "Control", "For a device", "The whole QP in DAQP", "Difference", "Memory"]
    table(head, ([*row, f"{mb:,.0f} MB"] for row, mb in (alone(_by_size, n) for n in _DEVICES)))
    head = ["25 devices", "Power", "Power and gradient", "with unequal weights"]
    table(head, (alone(_by_model, name)[0] for name in _MODELS))
    (cold_s, warm_s), _ = alone(_evaluate_twice)
    print(
        f"\nA whole `evaluate` of the 25 takes {duration(cold_s)} from an empty cache, and "
        f"{duration(warm_s)} after that."
    )


def _study(devices: int) -> wecfarm.Study:
    return full_size(devices).replace(
        frequencies={"step_hz": 0.025, "count": 16}, numerics={"realisations": 1}
    )


def _request(study: wecfarm.Study, services: wecfarm.Services) -> wecfarm.ControlRequest:
    study = resolved_study(study, services)
    hydro = wecfarm.solve_hydro(study, services=services)
    return control_request(study, hydro, first_plan(study, services).sea_states)


def _by_size(devices: int) -> list[object]:
    services = wecfarm.Services()
    request = _request(_study(devices), services)
    ours, seconds = timed(services.control.solve, request)
    row: list[object] = [devices, duration(seconds), duration(seconds / devices)]
    if devices > _MOST_FOR_THE_WHOLE_QP:
        return [*row, "", ""]
    few = request.replace(sea_states=request.sea_states[::_EVERY])
    with patch.object(projection, "_most_rounds", return_value=0):
        whole, whole_s = timed(services.control.solve, few)
    return [*row, duration(_EVERY * whole_s), f"{error(ours.power_w[::_EVERY], whole.power_w):.0e}"]


def _by_model(name: str) -> list[object]:
    study, services = _study(25), wecfarm.Services()
    farm, spectrum, efficiency = _MODELS[name]
    study = study.replace(
        farm=study.farm.replace(**farm), site=study.site.replace(spectrum=spectrum)
    )
    request = _request(study, services)
    if efficiency:
        direct = {"kind": "direct", "efficiency": efficiency}
        request = request.replace(pto=direct, pto_inertia_kg_m2=None, pto_stiffness_nm_per_rad=None)
    result, seconds = timed(services.control.solve, request)
    below_a_rating = result.device_power_w < np.quantile(result.device_power_w, 0.8)
    gradients = (
        ControlGradientRequest(control=request, weights=weights)
        for weights in (np.ones(below_a_rating.shape), below_a_rating)
    )
    times = [seconds, *(timed(services.control.differentiate, each)[1] for each in gradients)]
    return [name, *map(duration, times)]


def _evaluate_twice() -> tuple[float, float]:
    return timed(wecfarm.evaluate, _study(25))[1], timed(wecfarm.evaluate, _study(25))[1]
