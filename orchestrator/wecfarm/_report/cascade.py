"""Where the power goes, from the waves to the energy that is sold."""

from dataclasses import dataclass

import numpy as np

from wecfarm._evaluation.chain import on_plan, reference_plan, settled, solved_alone
from wecfarm._evaluation.findings import Findings
from wecfarm._evaluation.frequencies import wave_flux_w_m
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm._evaluation.pilot import distinct_devices
from wecfarm._evaluation.response import Response
from wecfarm._study.farm import Farm, reach_m
from wecfarm._study.model import Study
from wecfarm._wiring import Services
from wecfarm_common.values import Reals


@dataclass(frozen=True)
class Cascade:
    """`steps` holds the farm's mean power, in W, with each effect added to those before it."""

    flux_w_m: float
    resource_w: float
    steps: dict[str, float]


def cascade(findings: Findings, lone: IsolatedHydro, services: Services) -> Cascade:
    study, outcome, losses = findings.solved, findings.outcome, findings.given.losses
    assert outcome.isolated
    weights, response = outcome.plan.weights, outcome.response
    isolated_w = _generated_w(weights, outcome.isolated)
    bound, controlled = _gains_without(study, lone, services)
    rated_w = findings.evaluation.mean_power_w
    steps = {
        "Optimal bound": isolated_w * bound,
        "Controller": isolated_w * controlled,
        "Drag": isolated_w,
        "Array": _generated_w(weights, response),
        "Rating, cut-out": rated_w,
        "Losses": rated_w * losses.availability * losses.transmission,
    }
    flux_w_m = wave_flux_w_m(study.site, outcome.plan)
    width_m = 2 * reach_m(study.farm) * len(study.farm.positions_m)
    return Cascade(flux_w_m, flux_w_m * width_m, steps)


def _generated_w(weights: Reals, response: Response) -> float:
    return float(weights @ response.generated_w.mean(axis=1).sum(axis=1))


def _gains_without(study: Study, lone: IsolatedHydro, services: Services) -> tuple[float, float]:
    """A lone device's power with no drag, over its power as it is: under optimal control, and
    under its own controller."""
    few = distinct_devices(study.replace(methods={}))
    plan, smooth = reference_plan(study, services), few.replace(farm=_without_drag(few.farm))
    if smooth == few and not study.controller.is_feedback:
        return 1.0, 1.0

    def power_w(variant: Study, hydro: IsolatedHydro) -> float:
        return _generated_w(plan.weights, on_plan(variant, plan, services, hydro).response)

    as_is_w = power_w(few, lone) or np.inf
    controlled = power_w(smooth, lone) / as_is_w
    if not study.controller.is_feedback:
        return controlled, controlled
    numerics = study.numerics.replace(realisations=None, sea_states=None, max_sea_states=None)
    best = smooth.replace(controller={}, bounds={}, frequencies=None, numerics=numerics)
    best = settled(best, services)
    hydro = solved_alone(best, services)
    return power_w(best, hydro) / as_is_w, controlled


def _without_drag(farm: Farm) -> Farm:
    if farm.device is None:
        return farm.replace(drag_coefficient=0, linear_damping_n_s_m=0)
    modes = {name: mode.replace(drag=None, damping=0) for name, mode in farm.device.modes.items()}
    return farm.replace(device=farm.device.replace(modes=modes))
