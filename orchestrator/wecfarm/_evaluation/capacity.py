"""Whether a large array fits the memory of this process and of control, before it is solved."""

from wecfarm._evaluation.bands import band_rows
from wecfarm._evaluation.calls import control_request, farm_request, one_device, planned_sweep
from wecfarm._evaluation.dispatch import COPIES_IN_FLIGHT
from wecfarm._study.farm import mode_count
from wecfarm._study.resolved import ResolvedStudy
from wecfarm._wiring import check_call_fits
from wecfarm_common.contracts.bands import SweepRequest
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.control import Control
from wecfarm_common.contracts.hydro import HydroRequest
from wecfarm_common.contracts.memory import optimal_matrix_bytes, optimal_series_bytes
from wecfarm_common.contracts.sizes import check_result_size, coefficient_bytes
from wecfarm_common.contracts.waves import SeaStates
from wecfarm_common.runtime.machine import check_memory

_FIELD = "positions_m"
_REMEDY = "use fewer devices or frequencies, or a larger numerics.tolerance"


def check_own_memory(
    study: ResolvedStudy, request: HydroRequest, arrays: int, *, for_gradient: bool
) -> None:
    """For so many `arrays` of this size, and for one call in flight."""
    one_frequency = request.result_bytes // len(request.frequency_hz)
    check_result_size(one_frequency, _FIELD, "use fewer devices, modes or headings")
    held = arrays if for_gradient else min(arrays, 2)  # one may be kept while the next is solved
    if study.controller.is_feedback:
        call_bytes = len(band_rows(request)[0]) * one_frequency
    else:
        call_bytes = request.result_bytes // study.resolution.frequencies.combs
        held += for_gradient  # the sensitivities
    size_bytes = held * request.result_bytes + COPIES_IN_FLIGHT * call_bytes
    check_memory(size_bytes, _FIELD, f"give the orchestrator more memory, {_REMEDY}")


def check_control_fits(
    study: ResolvedStudy, device: HydroResult, states: SeaStates, control: Control
) -> None:
    """For the farm's largest call. `device` is one alone, at its frequencies and headings."""
    if study.controller.is_feedback:
        planned_sweep(control, SweepRequest(farm=farm_request(study, device, states)))
        return
    lone, modes = control_request(one_device(study), device, states), mode_count(study.farm)
    harmonics, has_drag = len(device.frequency_hz), bool(lone.mechanics and lone.mechanics.drag)
    signals = max(modes, 2 * len(study.farm.positions_m))
    solver_bytes = optimal_matrix_bytes(harmonics, modes, has_drag=has_drag)
    solver_bytes += optimal_series_bytes(len(states), signals, lone.instants)
    request_bytes = coefficient_bytes(harmonics, modes, len(device.heading_deg))
    remedy = f"give control more memory, choose a feedback controller, {_REMEDY}"
    # One device costs little to solve, and a service's reply says how much memory it has.
    control.solve(lone.replace(sea_states=states[:1], method="qp"))
    check_call_fits(control, request_bytes, solver_bytes, _FIELD, remedy)
