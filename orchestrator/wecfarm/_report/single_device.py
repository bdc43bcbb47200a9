"""One device of a farm, with no neighbours: its response, its power matrix and its losses."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from wecfarm._evaluation.calls import control_request, hydro_request, solved_control
from wecfarm._evaluation.chain import (
    TypicalSea,
    equal_weight_plan,
    on_plan,
    reference_plan,
    solved_alone,
)
from wecfarm._evaluation.economics import annual_energy_kwh, lcoe
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._evaluation.resolution.single_device import distinct_devices
from wecfarm._evaluation.response import Response, respond
from wecfarm._evaluation.results import Results
from wecfarm._evaluation.spectrum import carrying_hz, wave_flux_w_m
from wecfarm._report.sweeps import Grid, for_sweeps
from wecfarm._search.trials import REFUSALS
from wecfarm._study.drivetrains import first_force_limit, with_force_limit
from wecfarm._study.farm import Farm, reach_m, some_devices
from wecfarm._study.resolved import ResolvedStudy
from wecfarm._wiring import Services
from wecfarm_common.contracts.drivetrain import Controller
from wecfarm_common.contracts.waves import GRAVITY_M_S2, group_velocity, period_ratio
from wecfarm_common.values import Reals

# The bins of the power matrices in NREL's System Advisor Model.
_SAM_HEIGHTS_M, _SAM_PERIODS_S = np.arange(0.25, 10, 0.5), np.arange(0.5, 21, 1)
_STEEPEST = 0.1  # Hs over the length of a wave of period Te; no sea is steeper
_REALISATIONS = 2
_WAVES = 48
_LONGEST = 0.5  # of the typical sea's peak frequency
_FORCES, _USUAL_FORCES = 8, (0.25, 2.0)  # limits that are solved, and their range over the study's


@dataclass(frozen=True)
class ResponseCurves:
    """In regular waves of one height. `motion` is [frequency, mode], per metre of amplitude."""

    height_m: float
    frequency_hz: Reals
    motion: Reals
    capture_width_m: Reals
    has_fixed_gains: bool


@dataclass(frozen=True)
class PowerFlow:
    """`steps` holds the farm's mean power, in W, with each effect added to those before it."""

    flux_w_m: float
    resource_w: float
    steps: dict[str, float]


@dataclass(frozen=True)
class ForceCurves:
    """A farm at other force limits than its `own`. A figure that does not exist is NaN."""

    own: float
    force_n: Reals
    annual_energy_kwh: Reals
    lcoe_per_kwh: Reals


class SingleDevice:
    def __init__(self, results: Results, services: Services) -> None:
        solved, self._results, self._services = results.study, results, services
        self.hydro = solved_alone(solved, services)
        self._sea = TypicalSea.of(results.outcome.plan)
        self._top_hz = min(
            carrying_hz(solved.site, results.outcome.plan), self.hydro.one.frequency_hz[-1]
        )
        grid = solved.resolution.frequencies
        least = 1 if solved.controller.is_feedback or grid.combs > 1 else _REALISATIONS
        self._study = (
            for_sweeps(solved, least)
            .replace(farm=some_devices(solved.farm, [0]))
            .at(frequencies=grid.replace(first=(grid.combs + 1) // 2))
        )

    @property
    def is_irregular(self) -> bool:
        return self._study.site.spectrum.kind != "regular" and len(self.hydro.one.frequency_hz) > 1

    def sam_matrix(self) -> Grid:
        """Electrical power over energy period (x) and height (y), at the mean heading."""
        te_s, hs_m = np.meshgrid(_SAM_PERIODS_S, _SAM_HEIGHTS_M)
        occurs = hs_m <= _STEEPEST * GRAVITY_M_S2 * te_s**2 / (2 * np.pi)
        tp_s = te_s[occurs] / period_ratio(self._study.site.spectrum, "energy")
        states = self._sea.varied(hs_m=hs_m[occurs], tp_s=tp_s, seed=self._study.numerics.seed)
        power_w = np.zeros_like(hs_m)
        response, _ = respond(
            self._study, equal_weight_plan(states), self.hydro, self._services.control
        )
        power_w[occurs] = response.power_w
        return Grid(_SAM_PERIODS_S, _SAM_HEIGHTS_M, power_w)

    def response_curves(self) -> ResponseCurves:
        """The waves have the typical sea's energy."""
        study, sea, site = self._study, self._sea, self._study.site
        frequency_hz = self._top_hz / _WAVES * np.arange(1, _WAVES + 1)
        shown = np.flatnonzero(frequency_hz >= min(_LONGEST / sea.tp_s, self._top_hz / 2))
        height_m, controller = sea.hs_m / np.sqrt(2), self._typical_gains()
        waves = sea.varied(hs_m=height_m, tp_s=1 / frequency_hz[shown])
        hydro = self.hydro.solve(hydro_request(study, waves.heading_deg[:1], frequency_hz))
        request = control_request(study, hydro, waves).replace(
            spectrum={"kind": "regular"}, controller=controller, responses=True, substeps=1
        )
        result = solved_control(self._services.control, request)
        assert result.responses is not None
        energy_j_m2 = site.density_kg_m3 * GRAVITY_M_S2 * height_m**2 / 8
        flux_w_m = energy_j_m2 * group_velocity(frequency_hz[shown], site.depth_m)
        motion = np.abs(result.responses[np.arange(len(shown)), shown])
        fixed = controller.damping is not None
        return ResponseCurves(
            height_m, frequency_hz[shown], motion, result.power_w.clip(0) / flux_w_m, fixed
        )

    def _typical_gains(self) -> Controller:
        """The controller as it is tuned in the typical sea, where one pair of gains can say so."""
        study, controller = self._study, self._study.controller
        if not controller.is_feedback or len(study.farm.built.drivetrains) > 1:
            return controller
        plan = equal_weight_plan(self._sea.varied())
        running = study.replace(limits=study.limits.replace(cut_out_hs_m=None))
        response = on_plan(running, plan, self._services, self.hydro).response
        if response.parked.any():
            return controller
        stiffness = response.stiffness.item() if controller.kind == "spring_damper" else None
        return controller.replace(damping=response.damping.item(), stiffness=stiffness)

    def force_curves(self) -> ForceCurves:
        """The farm's power is taken to change with the limit as the lone device's does."""
        study, own = self._results.study, first_force_limit(self._results.study)
        assert own
        low, high = study.bounds.force_n or own * np.array(_USUAL_FORCES)
        force_n = np.union1d(np.geomspace(min(low, own), max(high, own), _FORCES), own)
        plan, lone_w = reference_plan(study, self._services), np.full(len(force_n), np.nan)
        for index, force in enumerate(force_n.tolist()):
            with suppress(*REFUSALS):
                limited = with_force_limit(self._study, force)
                lone_w[index] = on_plan(limited, plan, self._services, self.hydro).mean_power_w
        factor = self._results.outcome.mean_power_w / (lone_w[force_n == own].item() or np.nan)
        powers_w = (factor * lone_w).tolist()
        costs = [
            study.costs and lcoe(with_force_limit(study, force), power_w, power_w)
            for force, power_w in zip(force_n.tolist(), powers_w, strict=True)
        ]
        energies = [annual_energy_kwh(study.losses, power_w) for power_w in powers_w]
        return ForceCurves(own, force_n, np.array(energies), np.array(costs, float))

    def power_flow(self) -> PowerFlow:
        """From the waves to the power that is sold."""
        study, outcome = self._results.study, self._results.outcome
        assert outcome.isolated
        isolated_w = _generated_w(outcome.plan.weights, outcome.isolated)
        bound, controlled = _ratios_without_drag(study, self.hydro, self._services)
        steps = {
            "Optimal bound": isolated_w * bound,
            "Controller": isolated_w * controlled,
            "Drag": isolated_w,
            "Array": _generated_w(outcome.plan.weights, outcome.response),
            "Rating, cut-out": outcome.mean_power_w,
            "Losses": outcome.mean_power_w * study.losses.availability * study.losses.transmission,
        }
        flux_w_m = wave_flux_w_m(study.site, outcome.plan)
        width_m = 2 * reach_m(study.farm) * len(study.farm.positions_m)
        return PowerFlow(flux_w_m, flux_w_m * width_m, steps)


def _generated_w(weights: Reals, response: Response) -> float:
    return float(weights @ response.generated_w.mean(axis=1).sum(axis=1))


def _ratios_without_drag(
    study: ResolvedStudy, lone: IsolatedHydro, services: Services
) -> tuple[float, float]:
    """A lone device's power with no drag, over its power as it is: under optimal control, and
    under its own controller."""
    few = distinct_devices(study.replace(methods={}))
    plan, smooth = reference_plan(study, services), few.replace(farm=_without_drag(few.farm))
    if smooth == few and not study.controller.is_feedback:
        return 1.0, 1.0

    def power_w(variant: ResolvedStudy, hydro: IsolatedHydro) -> float:
        return _generated_w(plan.weights, on_plan(variant, plan, services, hydro).response)

    as_is_w = power_w(few, lone) or np.inf
    controlled = power_w(smooth, lone) / as_is_w
    if not study.controller.is_feedback:
        return controlled, controlled
    numerics = study.numerics.replace(realisations=None, sea_states=None, max_sea_states=None)
    optimal = smooth.given.replace(controller={}, bounds={}, frequencies=None, numerics=numerics)
    best = resolved_study(optimal, services)
    hydro = solved_alone(best, services)
    return power_w(best, hydro) / as_is_w, controlled


def _without_drag(farm: Farm) -> Farm:
    if farm.device is None:
        return farm.replace(drag_coefficient=0, linear_damping_n_s_m=0)
    modes = {name: mode.replace(drag=None, damping=0) for name, mode in farm.device.modes.items()}
    return farm.replace(device=farm.device.replace(modes=modes))
