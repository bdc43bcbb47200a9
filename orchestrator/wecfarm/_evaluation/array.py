"""An array, solved by hydro and then by control, in calls that fit a message and a worker.

Under feedback control, an array of several bands is never joined. Optimal control's limits couple
the harmonics, so each of its calls gets all the bands, and the calls share the sea states.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from wecfarm._evaluation.bands import (
    Band,
    Bands,
    Sensitivity,
    at_headings,
    band_rows,
    is_solver,
    pieces,
)
from wecfarm._evaluation.calls import (
    array_request,
    control_request,
    farm_request,
    headings,
    solved_control,
    study_keys,
)
from wecfarm._evaluation.capacity import check_control_fits, check_own_memory
from wecfarm._evaluation.dispatch import dispatched
from wecfarm._evaluation.isolated import alone
from wecfarm._evaluation.spectrum import carrying_hz
from wecfarm._evaluation.sweeps import Sweeper, Swept
from wecfarm._study.farm import mode_count
from wecfarm._study.model import require_drivetrain
from wecfarm._study.resolved import ResolvedStudy, harmonics
from wecfarm._wiring import Services
from wecfarm_common.contracts.bands import SweepRequest
from wecfarm_common.contracts.control import (
    Control,
    ControlGradientRequest,
    ControlRequest,
    ControlResult,
)
from wecfarm_common.contracts.gradients import (
    ControlGradient,
    FarmGradient,
    LayoutGradient,
    Sensitivities,
)
from wecfarm_common.contracts.hydro import Coefficients, HydroRequest
from wecfarm_common.contracts.sizes import MAX_RESULT_BYTES, MAX_SEA_STATES, coefficient_bytes
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import SeaStates, is_spread, variance_density, with_variance
from wecfarm_common.runtime.progress import counted
from wecfarm_common.values import Indices, Reals

_BY_CONTROL = (
    "pto_inertia_kg_m2",
    "pto_stiffness_nm_per_rad",
    "controller_damping",
    "controller_stiffness",
)
_SAMPLES_IN_A_CALL = 2**21  # sea states x modes x instants; about 200 MB in the control solver
_MOST_OPTIMAL_RUNS = 256  # so that a small farm fits a small server
_WORK_IN_A_CALL, _FEWEST_STATES = 6 * 10**10, 8  # multiplications; some tens of seconds
_MODES_IN_A_SWEEP = 2**16  # times sea states; each has a few gains and sums in every message
_FEWEST_HEADINGS = 64  # each hydro call factorises the array again
_MEASURED_IN_A_CALL = 1024  # sea states, each with a share for every band and heading
_THREADS_FROM_MODES = 20  # a smaller array's time goes on Python, which runs one thread at a time
_HEAVY_BYTES = 64 * 2**20  # of coefficients; fewer are solved before a check would pay

_Call = TypeVar("_Call")
_Result = TypeVar("_Result")


class ControlCall(NamedTuple):
    """Sea states that control solves together, on one of the interleaved grids. `runs` holds the
    place of each among all the realisations of all the plan's."""

    runs: Indices
    grid: int


@dataclass(frozen=True)
class Controlled:
    """The result of a `ControlCall`. A gradient by bands goes on from the `last_sweep`."""

    call: ControlCall
    result: ControlResult
    last_sweep: SweepRequest | None = None

    @property
    def runs(self) -> Indices:
        return self.call.runs


@dataclass(frozen=True)
class SolvedArray:
    """The coefficients that the `served` sea states of a plan need."""

    study: ResolvedStudy
    states: SeaStates
    served: Indices
    bands: Bands

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.bands.warnings

    def serving(self, rows: Indices) -> "SolvedArray":
        """The same coefficients, for those of the plan's `rows` that it serves."""
        return replace(self, served=rows[np.isin(rows, self.served)])

    def control_calls(self) -> list[ControlCall]:
        return _control_calls(self.study, self.states, self.served, self.bands.request, self._swept)

    def controlled(self, control: Control) -> Iterator[Controlled]:
        """Each of the `control_calls`, solved."""

        def whole(call: ControlCall) -> Controlled:
            return Controlled(call, solved_control(control, self._request(call)))

        def by_bands(call: ControlCall) -> Controlled:
            states = _realised(self.study, self.states, call.runs)
            device = self.bands.one_device(self._headings(states))
            rows = slice(call.grid, None, self._grids)
            request = SweepRequest(
                farm=farm_request(self.study, device.at_frequencies(rows), states)
            )
            with study_keys():
                last, plan = self._sweeper(control, call, request).settled(request)
            assert plan.result
            return Controlled(call, plan.result, last)

        if self._swept:
            return map(by_bands, counted(self.control_calls(), "groups of sea states solved"))
        return self._whole_calls(control, whole, self.control_calls(), "solved")

    def vjp(
        self, services: Services, controlled: list[Controlled], seeds: Reals
    ) -> dict[str, Reals]:
        """The derivatives of the sum of `seeds` [realisation, device] x the power that was
        `controlled`: back through control, and then through hydro."""
        with study_keys():
            back = self._back_by_bands if self._swept else self._back_whole
            by_control, by_hydro = back(services, controlled, seeds)
        layout = LayoutGradient.summed([*(found.layout for found in by_control), *by_hydro])
        return vars(layout) | {
            name: np.sum([getattr(found, name) for found in by_control], axis=0)
            for name in _BY_CONTROL
        }

    def _back_whole(
        self, services: Services, controlled: list[Controlled], seeds: Reals
    ) -> tuple[list[FarmGradient], list[LayoutGradient]]:
        control, request = services.control, self.bands.request

        def back(solved: Controlled) -> ControlGradient:
            feedback = solved.result.feedback
            return control.differentiate(
                ControlGradientRequest(
                    control=self._request(solved.call),
                    weights=seeds[solved.call.runs],
                    drag_damping=feedback.drag_damping if feedback else None,
                )
            )

        total, by_control = self._no_sensitivity(len(request.frequency_hz)), []
        gradients = self._whole_calls(control, back, controlled, "differentiated")
        for call, found in zip((each.call for each in controlled), gradients, strict=True):
            heading_deg = self._headings(_realised(self.study, self.states, call.runs))
            self._add(total, slice(call.grid, None, self._grids), heading_deg, found.coefficients)
            by_control.append(
                FarmGradient(**{n: getattr(found, n) for n in FarmGradient.model_fields})
            )

        def of_band(band: Band) -> Sensitivity:
            return {name: by[band.rows] for name, by in total.items()}

        return by_control, self.bands.vjp(services.hydro, of_band)

    def _back_by_bands(
        self, services: Services, controlled: list[Controlled], seeds: Reals
    ) -> tuple[list[FarmGradient], list[LayoutGradient]]:
        """All the calls make their last sweep together, so that hydro solves each band once. Its
        sensitivities are dropped as soon as hydro has them."""
        control, waiting = services.control, list[tuple[Sweeper, Swept]]()
        for each in controlled:
            call, last = each.call, each.last_sweep
            assert last
            sweeper = self._sweeper(control, call, last)
            waiting.append((sweeper, sweeper.settled(last.replace(weights=seeds[call.runs]))))
        sums = [dict[int, Reals]() for _ in waiting]  # by each band's first row

        def of_band(band: Band) -> Sensitivity | None:
            total = None
            for (sweeper, (_, plan)), its_sums in zip(waiting, sums, strict=True):
                found = plan.sweep and sweeper.solved(plan.sweep, band)
                if found:
                    its_sums[int(band.rows[0])] = found.sums
                if found and found.coefficients:
                    total = total or self._no_sensitivity(len(band.rows))
                    rows = slice((sweeper.grid - band.rows[0]) % self._grids, None, self._grids)
                    heading_deg = sweeper.farm.device.hydro.heading_deg
                    self._add(total, rows, heading_deg, found.coefficients)
            return total

        by_hydro, by_control = self.bands.vjp(services.hydro, of_band, control), []
        for (_, (request, plan)), its_sums in zip(waiting, sums, strict=True):
            if plan.sweep:
                total = sum(its_sums[row] for row in sorted(its_sums))
                plan = control.plan_sweep(request.replace(sweep=plan.sweep, sums=total))
            assert plan.gradient
            by_control.append(plan.gradient)
        return by_control, by_hydro

    @property
    def _grids(self) -> int:
        return self.study.resolution.frequencies.combs

    @property
    def _swept(self) -> bool:
        return self.study.controller.is_feedback and len(self.bands.parts) > 1

    def _headings(self, states: SeaStates) -> Reals:
        return headings(self.study, states, self.study.resolution.headings)

    def _request(self, call: ControlCall) -> ControlRequest:
        states = _realised(self.study, self.states, call.runs)
        hydro = self.bands.joined(call.grid, self._grids, self._headings(states))
        return control_request(self.study, hydro, states)

    def _sweeper(self, control: Control, call: ControlCall, request: SweepRequest) -> Sweeper:
        return Sweeper(control, request.farm, self.bands, call.grid, self._grids)

    def _whole_calls(
        self, control: Control, make: Callable[[_Call], _Result], calls: list[_Call], done: str
    ) -> Iterator[_Result]:
        is_threaded = mode_count(self.study.farm) >= _THREADS_FROM_MODES
        return dispatched(
            make,
            calls,
            [control],
            f"groups of sea states {done}",
            each_bytes=self.bands.request.result_bytes / self._grids,
            in_threads=is_threaded and self.study.methods.control == "qp",
        )

    def _no_sensitivity(self, frequencies: int) -> Sensitivity:
        _, directions, modes = self.bands.parts[0].hydro.excitation_n_m.shape
        return {
            "added_mass": np.zeros((frequencies, modes, modes)),
            "damping": np.zeros((frequencies, modes, modes)),
            "excitation": np.zeros((frequencies, directions, modes), complex),
        }

    def _add(
        self, total: Sensitivity, rows: slice, heading_deg: Reals, part: Sensitivities
    ) -> None:
        columns = np.searchsorted(self.bands.request.heading_deg, heading_deg)
        total["added_mass"][rows] += part.added_mass
        total["damping"][rows] += part.damping
        total["excitation"][rows, columns] += part.excitation


def solved_arrays(
    study: ResolvedStudy,
    plan: Plan,
    first: int,
    hydro: Coefficients,
    control: Control | None = None,
    *,
    for_gradient: bool = False,
) -> Iterator[SolvedArray]:
    """For the plan's sea states from `first` on.

    Whatever would not fit this process, or the `control` that is to follow, is refused first.
    """
    require_drivetrain(study)
    states, groups = plan.sea_states, _sharing_headings(study, plan.sea_states, first)
    for index, served in enumerate(groups):
        some = states if len(served) == len(states) else states[served]
        request = array_request(study, headings(study, some, study.resolution.headings))
        request = request.replace(warn_up_to_hz=carrying_hz(study.site, plan))
        with study_keys():
            if index == 0 and request.result_bytes > _HEAVY_BYTES:
                check_own_memory(study, request, len(groups), for_gradient=for_gradient)
            if index == 0 and is_solver(hydro) and len(band_rows(request)) > 1:
                _rehearse(study, states, served, request, hydro, control)
            bands = Bands.solved(request, _mean_spectrum(study, plan, request.frequency_hz), hydro)
        yield SolvedArray(study, states, served, bands)


def _mean_spectrum(study: ResolvedStudy, plan: Plan, frequency_hz: Reals) -> Reals:
    """Of the site and not of the device, so that every design in a search is solved alike."""
    if study.site.spectrum.kind == "regular":
        return np.ones(len(frequency_hz))
    return plan.weights @ variance_density(study.site.spectrum, plan.sea_states, frequency_hz)


def _rehearse(
    study: ResolvedStudy,
    states: SeaStates,
    served: Indices,
    request: HydroRequest,
    hydro: Coefficients,
    control: Control | None,
) -> None:
    """One device at all the frequencies, before the array is solved at any. That finds a frequency
    which hydro would refuse, tabulates a mesh once, and lets control judge the farm's size."""
    is_heavy = request.result_bytes > _HEAVY_BYTES
    if request.built.plain_hull and not is_heavy:
        return
    device = hydro.solve(alone(request).replace(heading_deg=request.heading_deg))
    if control and is_heavy:
        calls = _control_calls(study, states, served, request, study.controller.is_feedback)
        runs, grid = max(calls, key=lambda call: len(call.runs))
        some = _realised(study, states, runs)
        device = at_headings(device, headings(study, some, study.resolution.headings))
        rows = slice(grid, None, study.resolution.frequencies.combs)
        check_control_fits(study, device.at_frequencies(rows), some, control)


def _sharing_headings(study: ResolvedStudy, states: SeaStates, first: int) -> list[Indices]:
    """Groups of sea states whose headings hydro solves together. Spread seas all share theirs."""
    rows, modes = np.arange(first, len(states)), mode_count(study.farm)
    result_bytes = partial(coefficient_bytes, len(harmonics(study.resolution.frequencies)), modes)
    fitting = bisect_right(range(1, len(states) + 1), MAX_RESULT_BYTES, key=result_bytes)
    most = max(fitting, _FEWEST_HEADINGS, modes // 2)
    are_few = is_spread(states, study.site.spectrum) or len(np.unique(states.heading_deg)) <= most
    return pieces(rows, len(rows) if are_few else most)


def _control_calls(
    study: ResolvedStudy, states: SeaStates, served: Indices, request: HydroRequest, swept: bool
) -> list[ControlCall]:
    """Successive realisations take successive interleaved grids, which together make the whole
    one. So do sea states, in order of period, on which such a grid's error depends most."""
    repeats, frequencies = study.resolution.realisations, study.resolution.frequencies
    runs = (repeats * served[:, None] + np.arange(repeats)).ravel()
    by_period = np.argsort(np.argsort(states.tp_s, kind="stable"))
    together = 2 if frequencies.variance_swing else 1  # as an antithetic pair
    grids = (by_period[runs // repeats] + runs % repeats // together) % frequencies.combs
    most = _MEASURED_IN_A_CALL if states.measured else MAX_SEA_STATES
    size = min(most, _runs_in_a_call(study, request, swept))
    return [
        ControlCall(some, grid)
        for grid in range(frequencies.combs)
        for some in pieces(runs[grids == grid], size)
    ]


def _runs_in_a_call(study: ResolvedStudy, request: HydroRequest, swept: bool) -> int:
    modes = mode_count(study.farm)
    frequencies = -(-len(request.frequency_hz) // study.resolution.frequencies.combs)
    if swept:
        return max(_FEWEST_STATES, _MODES_IN_A_SWEEP // modes)
    if study.controller.is_feedback:
        work = frequencies * modes**2 * (modes + len(request.heading_deg))
        return max(_FEWEST_STATES, _WORK_IN_A_CALL // work)
    instants = 2 * (frequencies + 1) * study.numerics.substeps
    return min(_MOST_OPTIMAL_RUNS, _SAMPLES_IN_A_CALL // (modes * instants))


def _realised(study: ResolvedStudy, states: SeaStates, runs: Indices) -> SeaStates:
    """Each realisation of a sea state has its own phases. Each two have antithetic variances."""
    repeats, swing = study.resolution.realisations, study.resolution.frequencies.variance_swing
    if repeats == 1 and np.array_equal(runs, np.arange(len(states))):
        return states
    chosen, turns = states[runs // repeats], runs % repeats
    seeds = [(s + (n << 40)) % 2**63 for s, n in zip(chosen.seeds(), turns.tolist(), strict=True)]
    change = swing * (-1) ** turns * (turns < repeats - repeats % 2)
    return with_variance(chosen.replace(phase_seed=seeds), 1 + change)
