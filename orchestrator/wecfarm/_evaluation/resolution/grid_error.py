"""The error that comes of a grid of frequencies, and warnings about a grid that is too coarse."""

import numpy as np

from wecfarm._evaluation.calls import control_request, headings, hydro_request, solved_control
from wecfarm._evaluation.chain import on_plan, reference_plan
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm._evaluation.resolution.grids import chosen_grid
from wecfarm._evaluation.resolution.interference import aliasing_error
from wecfarm._evaluation.resolution.pilot import (
    FEWEST_TO_INTERPOLATE,
    PowerSpectrum,
    distinct_devices,
    linear,
    power_spectrum,
)
from wecfarm._evaluation.resolution.short_records import excess_per_hz
from wecfarm._evaluation.spectrum import grid_warnings
from wecfarm._study.model import Frequencies
from wecfarm._study.resolved import ResolvedStudy, harmonics, phases_matter
from wecfarm._wiring import Services
from wecfarm_common.contracts.hydro import Coefficients
from wecfarm_common.contracts.sizes import MAX_FREQUENCIES
from wecfarm_common.contracts.uq import Plan

_COVERAGE = 2  # times the likely error of aliasing
_LEAST_GRID_ERROR = 0.001
_WORTH_MEASURING = 0.005
_MOST_DEVICES_MEASURED = 120
_LEFT_IF_ANTITHETIC = 0.2
_RESONANCE_ALARM, _ALIASING_ALARM, _BAND_ALARM = 0.05, 0.01, 0.05
_REMOVE = "Remove `frequencies`, and wecfarm will choose them."


def is_antithetic(study: ResolvedStudy) -> bool:
    return bool(study.resolution.frequencies.variance_swing) and study.resolution.realisations > 1


def grid_error(
    study: ResolvedStudy, lone: IsolatedHydro, services: Services, grid_is_given: bool
) -> tuple[float, list[str]]:
    """As a share of the mean power."""
    grid, plan = study.resolution.frequencies, reference_plan(study, services)
    if study.site.spectrum.kind == "regular":
        return 0.0, []
    if len(lone.one.frequency_hz) < FEWEST_TO_INTERPOLATE or not (
        spectrum := power_spectrum(study, plan, lone, services)
    ):
        return 1.0, []
    counted, faults = spectrum.sum_on(harmonics(grid), grid.step_hz), []
    if abs(counted - 1) > _RESONANCE_ALARM:
        faults.append(
            f"The frequency step, {grid.step_hz:g} Hz, is too coarse for these devices: it counts "
            f"{counted:.0%} of the power that one of them gives on a fine grid."
        )
    positions = np.array(study.farm.positions_m)
    array = _COVERAGE * aliasing_error(study, positions, spectrum, grid.step_hz)
    if array > _WORTH_MEASURING and len(positions) <= _MOST_DEVICES_MEASURED:
        array = abs(_measured_aliasing(study, plan, lone, services)) + _WORTH_MEASURING
    if array > _ALIASING_ALARM + _WORTH_MEASURING:
        faults.append(
            f"The frequency step, {grid.step_hz:g} Hz, is too coarse for a farm of this size. It "
            f"aliases the waves between the devices, so the power may be wrong by {array:.0%}, and "
            "a search would fit that error."
        )
    needs = ["a smaller step_hz"] * bool(faults)
    if spectrum.beyond > _BAND_ALARM:
        needs.append("a higher end")
        faults.append(
            f"The frequencies end at {grid.count * grid.step_hz:.3g} Hz, where these devices still "
            f"draw power. About {spectrum.beyond:.0%} more may lie above that."
        )
    if not grid_is_given:
        remedy = [f"To do better, give `frequencies` with {' and '.join(needs)}."]
    else:  # the warning that a grid misses the spectrum already has this advice
        remedy = [] if grid_warnings(study, plan) else [_REMOVE]
    warnings = [" ".join(faults + remedy)] if faults else []
    device = max(abs(counted - 1), _tuning_error(study, plan, lone, services), _LEAST_GRID_ERROR)
    record = _record_error(study, plan, lone, spectrum, services)
    return device + spectrum.beyond + record + array, warnings


def _record_error(
    study: ResolvedStudy,
    plan: Plan,
    lone: IsolatedHydro,
    spectrum: PowerSpectrum,
    services: Services,
) -> float:
    """What optimal control gains at its limits because the wave record is short."""
    if (grid := study.resolution.frequencies) is None or not phases_matter(study):
        return 0.0
    excess = excess_per_hz(study, plan, lone, spectrum, services) * grid.step_hz * grid.combs
    return excess * (_LEFT_IF_ANTITHETIC if is_antithetic(study) else 1)


def _tuning_error(
    study: ResolvedStudy, plan: Plan, lone: IsolatedHydro, services: Services
) -> float:
    """What tuned gains win by putting a resonance on one of the grid's frequencies."""
    grid, few = study.resolution.frequencies, distinct_devices(study)
    if not study.controller.is_feedback or grid is None or 2 * grid.count > MAX_FREQUENCIES:
        return 0.0
    finer = Frequencies(step_hz=grid.step_hz / 2, first=2 * grid.first, count=2 * grid.count)
    seen_w, finer_w = (
        on_plan(each, plan, services, lone).mean_power_w
        for each in (few, few.at(frequencies=finer))
    )
    return abs(seen_w / finer_w - 1) if finer_w else 0.0


def _measured_aliasing(
    study: ResolvedStudy, plan: Plan, lone: IsolatedHydro, services: Services
) -> float:
    """The q-factor on the study's grid over that on a converged one, less 1."""
    fast = study.replace(methods=study.methods.replace(hydro="interaction"))
    whole = Frequencies(
        step_hz=study.resolution.frequencies.step_hz, count=study.resolution.frequencies.count
    )
    fine = chosen_grid(fast, plan, services, coarsest=whole)

    def power_w(grid: Frequencies, hydro: Coefficients) -> float:
        solved = hydro.solve(
            hydro_request(
                fast, headings(fast, plan.sea_states, study.resolution.headings), harmonics(grid)
            )
        )
        parts = [solved.at_frequencies(slice(c, None, grid.combs)) for c in range(grid.combs)]
        requests = [linear(control_request(fast, part, plan.sea_states)) for part in parts]
        powers_w = [solved_control(services.control, request).power_w for request in requests]
        return float(plan.weights @ np.sum(powers_w, axis=0))

    given_q, fine_q = (
        power_w(grid, services.hydro) / power_w(grid, lone)
        for grid in (study.resolution.frequencies, fine)
    )
    return given_q / fine_q - 1
