"""The spectral model and its tuning with the force at its limit, beside the time domain.

Power is before the rating, which would hide the errors of the largest seas.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize
from scipy.stats import sem

import wecfarm
from benchmarks.farms import in_finite_depth
from benchmarks.tools import duration, example, square_array, table
from wecfarm._evaluation.calls import control_request, headings, hydro_request
from wecfarm._evaluation.chain import equal_weight_plan, on_plan, with_array_sea_states
from wecfarm._evaluation.economics import annual_energy_kwh
from wecfarm._evaluation.gradient import ForwardPass
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._study.resolved import ResolvedStudy
from wecfarm_common.contracts.control import SimulationRequest
from wecfarm_common.contracts.simulation import SimulationResult
from wecfarm_common.contracts.uq import PlanRequest
from wecfarm_common.values import Reals
from wecfarm_control.feedback.stability import lowest_stiffness_gains
from wecfarm_control.plant import build_plant

Sea = tuple[float, float]  # Hs and Tp

_SERVICES = wecfarm.Services()
_MOST_AT_THE_LIMIT = 0.3
_CLIMATE_SEAS, _HEADINGS, _DESIGNS = 16, 36, 9
_HYDRAULIC = {"kind": "damping", "damping": 1e8}
# A record's length in peak periods, and the number of records.
_TO_MEASURE, _TO_SEARCH = (60, 20), (30, 8)
_SEARCH_SEED, _SEARCH_SIMULATIONS, _OPTIMAL_RECORDS = 1, 20, 8


@dataclass(frozen=True)
class _Case:
    """A farm, the frequencies that give its radiation kernel, and seas that load it heavily."""

    name: str
    study: wecfarm.Study
    step_hz: float
    top_hz: float
    heavy_seas: tuple[Sea, ...]

    @cached_property
    def hydro(self) -> wecfarm.HydroResult:
        frequency_hz = self.step_hz * np.arange(2, round(self.top_hz / self.step_hz) + 1)
        heading_deg = headings(self.study, _states([(1, 10)]), _HEADINGS)
        return _SERVICES.hydro.solve(hydro_request(self.study, heading_deg, frequency_hz))

    def request(self, sea: Sea, seed: int = 0, **changes: Any) -> wecfarm.ControlRequest:
        return control_request(self.study.updated(**changes), self.hydro, _states([sea], seed))

    def climate(self, count: int = _CLIMATE_SEAS) -> list[Sea]:
        """Equally likely seas, less those above the cut-out."""
        sampling = {"method": "sobol", "sea_states": count}
        plan = _SERVICES.uq.plan(PlanRequest(climate=self.study.site.climate, sampling=sampling))
        seas = zip(plan.sea_states.hs_m, plan.sea_states.tp_s, strict=True)
        return [sea for sea in seas if sea[0] <= self.study.limits.cut_out_hs_m]


def run() -> None:
    demo, small, rm3, flap, five = cases = _cases()
    head = ["Hs, m", "Tp, s", "At the limit (spectral)", "Simulated, kW", "Error", "Peak stroke"]
    rows = (_sea_row(case, sea) for case in cases for sea in case.heavy_seas)
    table(["Case", *head], rows)
    hydraulic = {"controller": _HYDRAULIC, "limits": {"force_n": 1e6}}
    table(["Constant force", *head], (_sea_row(demo, sea, **hydraulic) for sea in demo.heavy_seas))
    head = ["Case", "At the limit", "Errors up to 30%", "Above", "Worst sea", "Error of the mean"]
    table(head, map(_climate_row, (demo, small, rm3, flap, five)))
    head = ["Case", "Hs, m", "Tp, s", "Tuned over the best found", "Peak motion over its limit"]
    rows = (_tuning_row(case, sea) for case in cases[:-1] for sea in case.heavy_seas[1::2])
    table([*head, "Tuned over optimal control"], rows)
    head = ["The demo's device, MWh a year", "Without saturation", "With", "Gain"]
    table(head, _annual_energy_rows(demo))
    table(["A design of the demo", "Without saturation", "With", "Ratio"], _cost_rows())


def _cases() -> list[_Case]:
    """The RM3 and the flap have lower force limits than their examples, which seldom reach them."""
    demo = _alone(in_finite_depth(1))
    small = demo.updated(farm={"radius_m": 2.5, "draft_m": 2.5}, limits={"force_n": 1e5})
    five = demo.updated(
        farm={"positions_m": square_array(5, 85)}, site={"spectrum": {"spreading_s": 10}}
    )
    rm3 = _with_drivetrain(_alone(example("06_rm3_farm")), force_limit=1.5e6)
    flap = _with_drivetrain(_alone(example("07_flap_farm")), force_limit=4e6)
    seas = (4, 8), (3.5, 12), (2.5, 15), (3.5, 17)
    return [
        _Case("The demo's hull", demo, 0.005, 0.45, seas),
        _Case("A small hull", small, 0.005, 0.65, ((2.5, 6), (2, 10), (2, 13), (2, 17))),
        _Case("RM3", rm3, 0.005, 0.4, ((4, 8), (3, 10), (3, 13), (3.5, 17))),
        _Case(
            "A flap",
            flap.replace(controller="spring_damper"),
            0.01,
            0.45,
            ((2, 7), (2.25, 10), (2.25, 14), (2.5, 17)),
        ),
        _Case("Five of the demo's", five, 0.004, 0.4, seas),
    ]


def _alone(study: wecfarm.Study) -> wecfarm.Study:
    """One device that saturates, in long-crested seas."""
    return study.replace(
        farm=study.farm.replace(positions_m=[[0, 0]]),
        site=study.site.replace(
            boundary_m=None, spectrum=study.site.spectrum.replace(spreading_s=None)
        ),
        limits=study.limits.replace(saturation=True),
    )


def _with_drivetrain(study: wecfarm.Study, **changes: float | None) -> wecfarm.Study:
    if (device := study.farm.device) is None:
        return study
    drivetrains = [each.replace(**changes) for each in device.drivetrains]
    return study.replace(farm=study.farm.replace(device=device.replace(drivetrains=drivetrains)))


def _states(seas: list[Sea], seed: int = 0) -> wecfarm.SeaStates:
    hs_m, tp_s = np.transpose(seas)
    seeds = seed + np.arange(len(seas))
    return wecfarm.SeaStates(hs_m=hs_m, tp_s=tp_s, heading_deg=0 * hs_m, phase_seed=seeds)


def _simulate(
    request: wecfarm.ControlRequest, effort: tuple[int, int] = _TO_MEASURE
) -> SimulationResult:
    periods, realisations = effort
    settings = {"duration_s": periods * request.sea_states.tp_s[0], "realisations": realisations}
    return _SERVICES.control.simulate(SimulationRequest(control=request, settings=settings))


def _figures(result: SimulationResult) -> Reals:
    """The simulated power, its standard error, the spectral power, and the time at the limit."""
    assert result.force
    assert result.force.past_limit is not None
    powers_w = result.mean_power_w, result.standard_error_w, result.spectral_power_w
    return np.array([*powers_w, result.force.past_limit.max()])


def _sea_row(case: _Case, sea: Sea, **changes: Any) -> list[object]:
    request = case.request(sea, **changes)
    simulated, spectral = _simulate(request), _SERVICES.control.solve(request)
    power_w, error_w, spectral_w, at_limit = _figures(simulated)
    assert simulated.stroke
    assert spectral.feedback
    assert spectral.max_stroke is not None
    stroke = spectral.max_stroke.max() / (request.peak_factor * simulated.stroke.rms.max())
    return [
        case.name,
        *sea,
        f"{at_limit:.0%} ({spectral.feedback.past_force_limit.max():.0%})",
        f"{power_w / 1e3:.1f} ± {error_w / 1e3:.1f}",
        f"{spectral_w / power_w - 1:+.1%}" if spectral_w else "parked",
        f"{stroke - 1:+.0%}",
    ]


def _climate_row(case: _Case) -> list[str]:
    requests = (case.request(sea, seed) for seed, sea in enumerate(case.climate()))
    figures = np.column_stack([case.climate(), [_figures(_simulate(each)) for each in requests]])
    hs_m, tp_s, power_w, error_w, spectral_w, at_limit = figures[figures[:, 4] != 0].T  # not parked
    errors, within = spectral_w / power_w - 1, at_limit <= _MOST_AT_THE_LIMIT
    mean_error, worst = spectral_w.sum() / power_w.sum() - 1, np.abs(errors).argmax()
    return [
        case.name,
        f"{at_limit.min():.0%} to {at_limit.max():.0%}",
        *(
            f"{some.min():+.1%} to {some.max():+.1%} in {len(some)} seas" if len(some) else ""
            for some in (errors[within], errors[~within])
        ),
        f"{hs_m[worst]:.1f} m, {tp_s[worst]:.1f} s, ± {error_w[worst] / power_w[worst]:.1%}",
        f"{mean_error:+.2%} ± {np.linalg.norm(error_w) / power_w.sum():.2%}",
    ]


def _tuning_row(case: _Case, sea: Sea) -> list[object]:
    """The best gains are measured in other waves than those that chose them."""
    request = case.request(sea)
    tuned = _simulate(request)
    controller = _best_in_the_time_domain(case.request(sea, _SEARCH_SEED), tuned)
    best = _simulate(request.replace(controller=controller))
    return [
        case.name,
        *sea,
        f"{tuned.mean_power_w / best.mean_power_w:.1%}",
        f"{_motion_over_limit(request, tuned):.2f} ({_motion_over_limit(request, best):.2f})",
        _over_optimal_control(case, sea),
    ]


def _best_in_the_time_domain(
    request: wecfarm.ControlRequest, tuned: SimulationResult
) -> wecfarm.Controller:
    """By a search from the tuned gains, in which every simulation meets the same waves."""
    assert tuned.damping is not None
    assert tuned.stiffness is not None
    damping, stiffness = tuned.damping.item(), tuned.stiffness.item()
    impedance = damping * 2 * np.pi / request.sea_states.tp_s[0]
    has_spring = request.controller.kind == "spring_damper"
    least = lowest_stiffness_gains(build_plant(request)).item()

    def controller(steps: Reals) -> wecfarm.Controller:
        spring = {"stiffness": stiffness + steps[1] * impedance} if has_spring else {}
        return request.controller.replace(damping=damping * np.exp(steps[0]), **spring)

    @cache
    def simulated(*steps: float) -> SimulationResult:
        return _simulate(request.replace(controller=controller(np.array(steps))), _TO_SEARCH)

    bounds = [(-3, 3), ((least - stiffness) / impedance, 3)][: 1 + has_spring]
    found = minimize(
        lambda steps: -simulated(*steps).mean_power_w / tuned.mean_power_w,
        np.zeros(len(bounds)),
        method="COBYQA",
        bounds=bounds,
        constraints=NonlinearConstraint(
            lambda steps: _motion_over_limit(request, simulated(*steps)), -np.inf, 1
        ),
        options={
            "initial_tr_radius": 0.3,
            "final_tr_radius": 0.02,
            "feasibility_tol": 0.002,
            "maxfev": _SEARCH_SIMULATIONS,
        },
    )
    return controller(found.x)


def _motion_over_limit(request: wecfarm.ControlRequest, result: SimulationResult) -> float:
    """The tuning's measure: `peak_factor` standard deviations, of the worst motion."""
    limits = build_plant(request).limits
    loads = (result.stroke, limits.stroke), (result.relative_motion, limits.relative_motion_drafts)
    return max(limits.peak_factor * (load.rms / limit).max() for load, limit in loads if load)


def _over_optimal_control(case: _Case, sea: Sea) -> str:
    """Of the spectral power, with only the force limited."""
    study = _with_drivetrain(case.study, stroke_limit=None)
    study = study.updated(limits={"relative_motion_drafts": None})
    tuned = _SERVICES.control.solve(control_request(study, case.hydro, _states([sea])))
    records = _states([sea] * _OPTIMAL_RECORDS)
    request = control_request(study.replace(controller="optimal"), case.hydro, records)
    optimal_w = _SERVICES.control.solve(request).power_w
    share = tuned.power_w[0] / optimal_w.mean()
    return f"{share:.1%} ± {share * sem(optimal_w) / optimal_w.mean():.1%}"


def _annual_energy_rows(case: _Case) -> Iterator[list[str]]:
    """With the rating, the cut-out and the losses. The sample's spectral powers are on `evaluate`'s
    own frequencies, and the simulation clips the force whichever way the gains were tuned."""
    count, seas = 2 * _CLIMATE_SEAS, case.climate(2 * _CLIMATE_SEAS)
    plan, energies_mwh, errors_mwh = equal_weight_plan(_states(seas)), [], []
    for saturation in (False, True):
        limits = {"saturation": saturation}
        study = case.study.updated(limits=limits)
        spectral = on_plan(resolved_study(study, _SERVICES), plan, _SERVICES).response
        requests = (case.request(sea, seed, limits=limits) for seed, sea in enumerate(seas))
        power_w, error_w, *_ = np.transpose([_figures(_simulate(each)) for each in requests])
        capped_w = np.minimum(power_w, study.farm.rated_power_w or np.inf)
        sums_w = (
            spectral.power_w.sum(),
            capped_w.sum(),
            np.linalg.norm(error_w[capped_w == power_w]),
        )
        *sample, error = (annual_energy_kwh(study.losses, float(w) / count) / 1e3 for w in sums_w)
        energies_mwh.append([wecfarm.evaluate(study).annual_energy_kwh / 1e3, *sample])
        errors_mwh.append(error)
    names = "`evaluate`", f"Spectral, {count} seas", f"Simulated, ± {max(errors_mwh):.1f}"
    for name, without, with_it in zip(names, *energies_mwh, strict=True):
        yield [name, f"{without:,.1f}", f"{with_it:,.1f}", f"{with_it / without - 1:+.1%}"]


def _cost_rows() -> Iterator[list[str]]:
    """Processor time. Every design has a new hull, so its gains are tuned afresh. The two studies
    take turns, so that a busy machine slows both alike."""
    demo = example("demo").updated(farm={"radius_m": 9.3, "draft_m": 1.86})
    studies = [_searched(demo.updated(limits={"saturation": on})) for on in (False, True)]
    radii_m = 9.3 - 0.001 * np.arange(1, 2 * _DESIGNS + 1).reshape(-1, 2)
    seconds = np.median([list(map(_design_seconds, studies, pair)) for pair in radii_m], axis=0)
    for name, without, with_it in zip(("Value", "With its gradient"), *seconds, strict=True):
        yield [name, duration(without), duration(with_it), f"{with_it / without:.2f}"]


def _searched(study: wecfarm.Study) -> ResolvedStudy:
    return with_array_sea_states(resolved_study(study, _SERVICES, searching=True), _SERVICES)


def _design_seconds(study: ResolvedStudy, radius_m: float) -> tuple[float, float]:
    design, began = study.replace(farm=study.farm.replace(radius_m=radius_m)), time.process_time()
    forward = ForwardPass(design, _SERVICES)
    valued = time.process_time()
    forward.gradient()
    return valued - began, time.process_time() - began
