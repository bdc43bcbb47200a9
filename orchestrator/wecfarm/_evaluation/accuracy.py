"""How far a mean power may be from the converged one, and warnings about a grid that was given."""

import math
from dataclasses import dataclass

import numpy as np

from wecfarm._evaluation.calls import realisations, solved_control
from wecfarm._evaluation.chain import Outcome, on_plan, phases_matter, reference_plan
from wecfarm._evaluation.frequencies import harmonics
from wecfarm._evaluation.grids import chosen_grid
from wecfarm._evaluation.interference import aliasing_error
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm._evaluation.pilot import (
    FEWEST_TO_INTERPOLATE,
    PowerSpectrum,
    distinct_devices,
    linear,
    power_spectrum,
)
from wecfarm._evaluation.requests import control_request, headings, hydro_request
from wecfarm._evaluation.short_records import excess_per_hz
from wecfarm._study.farm import some_devices
from wecfarm._study.model import Frequencies, Study
from wecfarm._wiring import Services
from wecfarm_common.contracts.hydro import Coefficients
from wecfarm_common.contracts.sizes import MAX_FREQUENCIES
from wecfarm_common.contracts.uq import LATTICE_POINTS, Plan, PlanRequest, Sampling

_COVERAGE = 2  # standard errors, for the parts that are random
_REFERENCE_STATES = 1024
_REFERENCE_ERROR = 0.002
_LEAST_GRID_ERROR = 0.001
_REALISATIONS = 16
_WORTH_MEASURING = 0.005
_MOST_DEVICES_MEASURED = 120
_LEFT_BY_THE_SWING = 0.2
_RESONANCE_ALARM, _ALIASING_ALARM, _BAND_ALARM = 0.05, 0.01, 0.05


@dataclass(frozen=True)
class Accuracy:
    """Each part is a share of the mean power."""

    sea_states: float
    phases: float
    grid: float
    warnings: list[str]

    @property
    def total(self) -> float:
        return math.hypot(self.sea_states, self.phases) + self.grid


def accuracy(study: Study, outcome: Outcome, lone: IsolatedHydro, services: Services) -> Accuracy:
    """Most of the error is that of one device, which is cheap to solve again more finely."""
    grid, warnings = _grid_error(study, lone, services)
    return Accuracy(
        _sea_state_error(study, outcome, lone, services),
        _phase_error(study, outcome, lone, services),
        grid,
        warnings,
    )


def _sea_state_error(
    study: Study, outcome: Outcome, lone: IsolatedHydro, services: Services
) -> float:
    if study.site.climate is None or outcome.fit is None:
        return 0.0
    assert outcome.isolated
    assert study.frequencies
    weights, power_w = outcome.plan.weights, outcome.response.power_w
    mean_w, alone_w = outcome.mean_power_w, weights @ outcome.isolated.power_w
    unexplained = power_w - outcome.isolated.power_w * (mean_w / alone_w if alone_w else 0)
    interaction = np.linalg.norm(weights * unexplained) / mean_w

    few = _one_device(study) if phases_matter(study) else distinct_devices(study)
    few = few.replace(methods=study.methods.replace(control="qp"))
    is_as_fine = study.methods.uq == "quadrature" and len(weights) >= _REFERENCE_STATES
    sampling = Sampling(
        method="sobol" if is_as_fine else "quadrature",
        sea_states=_REFERENCE_STATES,
        seed=study.numerics.seed ^ 1,
    )
    finer = services.uq.plan(PlanRequest(climate=study.site.climate, sampling=sampling))
    repeats = 2 if study.frequencies.variance_swing and realisations(study) > 1 else 1
    once = few.replace(numerics=few.numerics.replace(realisations=repeats))
    reference_w = on_plan(once, finer, services, lone).mean_power_w
    seen_w = on_plan(few, outcome.plan, services, lone).mean_power_w
    device = abs(seen_w / reference_w - 1) if reference_w else 0
    expansion = abs(weights @ power_w / mean_w - 1)  # the paper's mean is not the weighted sum
    return float(math.hypot(device, interaction, _REFERENCE_ERROR) + expansion)


def _phase_error(study: Study, outcome: Outcome, lone: IsolatedHydro, services: Services) -> float:
    if not phases_matter(study):
        return 0.0
    assert study.frequencies
    repeats, plan = realisations(study), outcome.plan
    if repeats >= _REALISATIONS / 2 and not study.frequencies.variance_swing:
        return _COVERAGE * _spread(outcome) / math.sqrt(repeats)
    if len(plan.weights) <= LATTICE_POINTS:
        return _COVERAGE * _phase_noise(study, plan, lone, services) / math.sqrt(repeats)
    noise = _phase_noise(study, reference_plan(study, services), lone, services)
    return _COVERAGE * noise * math.sqrt(LATTICE_POINTS / len(plan.weights) / repeats)


def _phase_noise(study: Study, plan: Plan, lone: IsolatedHydro, services: Services) -> float:
    """The spread of one device's mean power between sets of phases. A farm's is no greater."""
    assert study.frequencies
    one = _one_device(study).replace(
        frequencies=study.frequencies.replace(variance_swing=0),
        numerics=study.numerics.replace(realisations=_REALISATIONS),
    )
    return _spread(on_plan(one, plan, services, lone))


def _one_device(study: Study) -> Study:
    fast = study.methods.replace(control="qp")
    return study.replace(farm=some_devices(study.farm, [0]), methods=fast)


def _spread(outcome: Outcome) -> float:
    each_w = outcome.response.generated_w.sum(axis=2) * (1 - outcome.response.cut_out[:, None])
    mean_w = outcome.plan.weights @ each_w.mean(axis=1)
    return float(np.linalg.norm(outcome.plan.weights * each_w.std(axis=1, ddof=1)) / (mean_w or 1))


def _grid_error(study: Study, lone: IsolatedHydro, services: Services) -> tuple[float, list[str]]:
    grid, plan = study.frequencies, reference_plan(study, services)
    assert grid
    if study.site.spectrum.kind == "regular":
        return 0.0, []
    if len(lone.one.frequency_hz) < FEWEST_TO_INTERPOLATE or not (
        spectrum := power_spectrum(study, plan, lone, services)
    ):
        return 1.0, []
    counted, warnings = spectrum.sum_on(harmonics(grid), grid.step_hz), []
    if abs(counted - 1) > _RESONANCE_ALARM:
        warnings.append(
            f"The frequency step, {grid.step_hz:g} Hz, is too coarse for these devices: it counts "
            f"{counted:.0%} of the power that one of them gives on a fine grid. Remove "
            "`frequencies`, and wecfarm will choose them."
        )
    positions = np.array(study.farm.positions_m)
    array = _COVERAGE * aliasing_error(study, positions, spectrum, grid.step_hz)
    if array > _WORTH_MEASURING and len(positions) <= _MOST_DEVICES_MEASURED:
        array = abs(_measured_aliasing(study, plan, lone, services)) + _WORTH_MEASURING
    if array > _ALIASING_ALARM + _WORTH_MEASURING:
        warnings.append(
            f"The frequency step, {grid.step_hz:g} Hz, is too coarse for a farm of this size. It "
            f"aliases the waves between the devices, so the power may be wrong by {array:.0%}, and "
            "a search would fit that error. Remove `frequencies`, and wecfarm will choose them."
        )
    if spectrum.beyond > _BAND_ALARM:
        warnings.append(
            f"The frequencies end at {grid.count * grid.step_hz:.3g} Hz, where these devices still "
            f"draw power. About {spectrum.beyond:.0%} more may lie above that. Raise "
            "frequencies.count to include it."
        )
    device = max(abs(counted - 1), _tuning_error(study, plan, lone, services), _LEAST_GRID_ERROR)
    record = _record_error(study, plan, lone, spectrum, services)
    return device + spectrum.beyond + record + array, warnings


def _record_error(
    study: Study, plan: Plan, lone: IsolatedHydro, spectrum: PowerSpectrum, services: Services
) -> float:
    """What optimal control gains at its limits because the wave record is short."""
    if (grid := study.frequencies) is None or not phases_matter(study):
        return 0.0
    excess = excess_per_hz(study, plan, lone, spectrum, services) * grid.step_hz * grid.combs
    return excess * (_LEFT_BY_THE_SWING if grid.variance_swing and realisations(study) > 1 else 1)


def _tuning_error(study: Study, plan: Plan, lone: IsolatedHydro, services: Services) -> float:
    """What tuned gains win by putting a resonance on one of the grid's frequencies."""
    grid, few = study.frequencies, distinct_devices(study)
    if not study.controller.is_feedback or grid is None or 2 * grid.count > MAX_FREQUENCIES:
        return 0.0
    finer = Frequencies(step_hz=grid.step_hz / 2, first=2 * grid.first, count=2 * grid.count)
    seen_w, finer_w = (
        on_plan(each, plan, services, lone).mean_power_w
        for each in (few, few.replace(frequencies=finer))
    )
    return abs(seen_w / finer_w - 1) if finer_w else 0.0


def _measured_aliasing(study: Study, plan: Plan, lone: IsolatedHydro, services: Services) -> float:
    """The q-factor on the study's grid over that on a converged one, less 1."""
    assert study.frequencies
    fast = study.replace(methods=study.methods.replace(hydro="interaction"))
    whole = Frequencies(step_hz=study.frequencies.step_hz, count=study.frequencies.count)
    fine = chosen_grid(fast, plan, services, coarsest=whole)

    def power_w(grid: Frequencies, hydro: Coefficients) -> float:
        solved = hydro.solve(hydro_request(fast, headings(fast, plan.sea_states), harmonics(grid)))
        combs = [solved.at_frequencies(slice(c, None, grid.combs)) for c in range(grid.combs)]
        requests = [linear(control_request(fast, comb, plan.sea_states)) for comb in combs]
        powers_w = [solved_control(services.control, request).power_w for request in requests]
        return float(plan.weights @ np.sum(powers_w, axis=0))

    given_q, fine_q = (
        power_w(grid, services.hydro) / power_w(grid, lone) for grid in (study.frequencies, fine)
    )
    return given_q / fine_q - 1
