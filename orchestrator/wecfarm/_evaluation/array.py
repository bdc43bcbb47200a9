"""An array, solved by hydro and then by control, in calls that fit a message and a worker."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from wecfarm._evaluation.calls import (
    array_request,
    control_request,
    headings,
    solved_control,
    study_keys,
)
from wecfarm._evaluation.spectrum import carrying_hz
from wecfarm._study.farm import mode_count
from wecfarm._study.model import require_drivetrain
from wecfarm._study.resolved import ResolvedStudy, harmonics
from wecfarm._wiring import Services, workers_behind
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.control import (
    Control,
    ControlGradientRequest,
    ControlRequest,
    ControlResult,
)
from wecfarm_common.contracts.gradients import ControlGradient, Sensitivities
from wecfarm_common.contracts.hydro import Coefficients, HydroGradientRequest, HydroRequest
from wecfarm_common.contracts.sizes import MAX_RESULT_BYTES, MAX_SEA_STATES, coefficient_bytes
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import SeaStates, is_spread, with_variance
from wecfarm_common.runtime.ahead import map_ahead
from wecfarm_common.runtime.progress import Steps
from wecfarm_common.values import Indices, Reals

_BY_CONTROL = (
    "pto_inertia_kg_m2",
    "pto_stiffness_nm_per_rad",
    "controller_damping",
    "controller_stiffness",
)
_SAMPLES_IN_A_CALL = 2**21  # sea states x modes x instants; about 200 MB in the control solver
_WORK_IN_A_CALL, _FEWEST_STATES = 6 * 10**10, 8  # multiplications; some tens of seconds
_FEWEST_HEADINGS = 64  # each hydro call factorises the array again
_MEASURED_IN_A_CALL = 1024  # sea states, each with a share for every band and heading
_BYTES_IN_FLIGHT = 2**29

_Call = TypeVar("_Call")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class ControlCall:
    """`runs` holds, for each of the request's sea states, its place among all the realisations of
    all the plan's. The request has those `frequencies` and `headings` of its array's."""

    request: ControlRequest
    runs: Indices
    frequencies: slice
    headings: Indices | slice


class Controlled(NamedTuple):
    """The result of the `ControlCall` for these `runs`."""

    runs: Indices
    result: ControlResult


@dataclass(frozen=True)
class SolvedArray:
    """The coefficients that the `served` sea states of a plan need."""

    study: ResolvedStudy
    states: SeaStates
    served: Indices
    request: HydroRequest
    result: HydroResult

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.result.warnings

    def controlled(self, control: Control) -> Iterator[Controlled]:
        """Each of the `control_calls`, solved."""

        def solved(call: ControlCall) -> Controlled:
            return Controlled(call.runs, solved_control(control, call.request))

        steps, done = Steps(len(self.served), "sea states solved"), 0
        for each in self.over_calls(control, solved, self.control_calls()):
            yield each
            done += len(each.runs)
            steps.reached(done // self.study.resolution.realisations)

    def vjp(
        self, services: Services, controlled: list[Controlled], seeds: Reals
    ) -> dict[str, Reals]:
        """The derivatives of the sum of `seeds` [realisation, device] x the power that was
        `controlled`: back through control, and then through hydro."""
        result, control, parts = self.result, services.control, []
        added_mass, damping = np.zeros((2, *result.added_mass_kg.shape))
        excitation = np.zeros(result.excitation_n_m.shape, complex)

        def back(solved: tuple[ControlCall, Controlled]) -> tuple[ControlCall, ControlGradient]:
            call, feedback = solved[0], solved[1].result.feedback
            request = ControlGradientRequest(
                control=call.request,
                weights=seeds[call.runs],
                drag_damping=feedback.drag_damping if feedback else None,
            )
            return call, control.differentiate(request)

        calls = zip(self.control_calls(), controlled, strict=True)
        for call, found in self.over_calls(control, back, calls):
            added_mass[call.frequencies] += found.coefficients.added_mass
            damping[call.frequencies] += found.coefficients.damping
            excitation[call.frequencies, call.headings] += found.coefficients.excitation
            parts.append(vars(found.layout) | {name: getattr(found, name) for name in _BY_CONTROL})
        coefficients = Sensitivities(added_mass=added_mass, damping=damping, excitation=excitation)
        layout = services.hydro.differentiate(
            HydroGradientRequest(array=self.request, coefficients=coefficients)
        )
        parts.append(vars(layout))
        return {name: np.sum([p[name] for p in parts if name in p], axis=0) for name in parts[0]}

    def over_calls(
        self, control: Control, make: Callable[[_Call], _Result], calls: Iterable[_Call]
    ) -> Iterator[_Result]:
        """A service gets as many of the calls at once as it has workers, if memory allows."""
        at_once = min(workers_behind(control) or 1, _BYTES_IN_FLIGHT // self.request.result_bytes)
        return map_ahead(make, calls, at_once) if at_once > 1 else map(make, calls)

    def control_calls(self) -> Iterator[ControlCall]:
        """Successive realisations take successive interleaved grids, which together make the whole
        one. So do sea states, in order of period, on which such a grid's error depends most."""
        repeats, grids = self.study.resolution.realisations, self.study.resolution.frequencies.combs
        runs = (repeats * self.served[:, None] + np.arange(repeats)).ravel()
        by_period = np.argsort(np.argsort(self.states.tp_s, kind="stable"))
        together = (
            2 if self.study.resolution.frequencies.variance_swing else 1
        )  # as an antithetic pair
        turns = by_period[runs // repeats] + runs % repeats // together
        for grid in range(grids):
            rows = slice(grid, None, grids)
            hydro = self.result if grids == 1 else self.result.at_frequencies(rows)
            on_grid = runs[turns % grids == grid]
            for some in _pieces(on_grid, self._runs_in_a_call(hydro)):
                yield self._call(hydro, some, rows)

    def _runs_in_a_call(self, hydro: HydroResult) -> int:
        most = _MEASURED_IN_A_CALL if self.states.measured else MAX_SEA_STATES
        if self.study.controller.is_feedback:
            frequencies, directions, modes = hydro.excitation_n_m.shape
            work = frequencies * modes**2 * (modes + directions)
            return min(most, max(_FEWEST_STATES, _WORK_IN_A_CALL // work))
        instants = 2 * (len(hydro.frequency_hz) + 1) * self.study.numerics.substeps
        return min(most, _SAMPLES_IN_A_CALL // (len(hydro.mass_kg) * instants))

    def _call(self, hydro: HydroResult, runs: Indices, frequencies: slice) -> ControlCall:
        states = _realised(self.study, self.states, runs)
        needed = headings(self.study, states, self.study.resolution.headings)
        kept: Indices | slice = slice(None)
        if len(needed) < len(hydro.heading_deg):
            kept = np.searchsorted(hydro.heading_deg, needed)
            hydro = hydro.replace(heading_deg=needed, excitation_n_m=hydro.excitation_n_m[:, kept])
        return ControlCall(control_request(self.study, hydro, states), runs, frequencies, kept)


def solved_arrays(
    study: ResolvedStudy, plan: Plan, first: int, hydro: Coefficients
) -> Iterator[SolvedArray]:
    """For the plan's sea states from `first` on. Spread seas all share one set of headings."""
    require_drivetrain(study)
    states, modes = plan.sea_states, mode_count(study.farm)
    result_bytes = partial(coefficient_bytes, len(harmonics(study.resolution.frequencies)), modes)
    fitting = bisect_right(range(1, len(states) + 1), MAX_RESULT_BYTES, key=result_bytes)
    size = len(states) if is_spread(states, study.site.spectrum) else max(fitting, _FEWEST_HEADINGS)
    for served in _pieces(np.arange(first, len(states)), size):
        some = states if len(served) == len(states) else states[served]
        request = array_request(study, headings(study, some, study.resolution.headings))
        request = request.replace(warn_up_to_hz=carrying_hz(study.site, plan))
        with study_keys():
            result = hydro.solve(request)
        yield SolvedArray(study, states, served, request, result)


def _pieces(indices: Indices, size: int) -> list[Indices]:
    return [indices[start : start + max(size, 1)] for start in range(0, len(indices), max(size, 1))]


def _realised(study: ResolvedStudy, states: SeaStates, runs: Indices) -> SeaStates:
    """Each realisation of a sea state has its own phases. Each two have antithetic variances."""
    if (repeats := study.resolution.realisations) == 1 and len(runs) == len(states):
        return states
    chosen, turns = states[runs // repeats], runs % repeats
    seeds = [(s + (n << 40)) % 2**63 for s, n in zip(chosen.seeds(), turns.tolist(), strict=True)]
    change = (
        study.resolution.frequencies.variance_swing
        * (-1) ** turns
        * (turns < repeats - repeats % 2)
    )
    return with_variance(chosen.replace(phase_seed=seeds), 1 + change)
