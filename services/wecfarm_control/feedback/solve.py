"""The array under feedback control in each sea state, and what it gives."""

from typing import Any

import numpy as np

from wecfarm_common.contracts.control import ControlRequest, ControlResult
from wecfarm_common.errors import SolverError
from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.values import Complexes, Mask, Reals
from wecfarm_control.autodiff import Taylor
from wecfarm_control.feedback.closed_loop import ClosedLoop, Response, in_batches, linearise_drag
from wecfarm_control.feedback.saturation.clipping import added_power
from wecfarm_control.feedback.stability import require_stable
from wecfarm_control.feedback.tuning.gains import TunedGains, Tuner
from wecfarm_control.feedback.variances import Columns
from wecfarm_control.plant import Plant, build_plant
from wecfarm_control.spectra import DirectionalSpectra, Seas


def solve(request: ControlRequest) -> ControlResult:
    loop, tuner = tuned_loop(request)
    plant, gains, columns = loop.plant, tuner.gains, Columns.of(loop.plant)
    variances = columns.zeros(*gains.parked.shape)

    def record(response: Response, counted: Mask) -> None:
        response.batch.add_to(variances, counted[:, None, None] * columns.by_cell(loop, response))

    dampers = linearise_drag(loop, gains, record)
    result = result_of(plant, gains, columns, variances, plant.by_device(dampers))
    if request.responses:
        return result.replace(responses=_responses(request, loop, dampers, gains.feasible))
    return result


def result_of(
    plant: Plant, gains: TunedGains, columns: Columns, variances: Reals, dampers: Reals
) -> ControlResult:
    """`variances` is [sea state, device, column], and `dampers` is [sea state, device, element]."""
    running = ~gains.parked[..., None]
    variances = variances * running
    power_w = device_power_w(plant, gains, columns, variances)
    if not np.isfinite(power_w).all():
        raise SolverError("the control solve gave a power that is not finite")
    drag_w = (running * dampers**3 / plant.drag_per_sigma**2).sum(axis=-1)  # b sigma_u^2
    damping_w = variances[..., columns.damping] @ columns.dampers
    resistance = gains.damping + plant.drivetrain.friction
    velocity = Taylor.constant(variances[..., columns.velocity])
    by_stroke = velocity * resistance + added_power(gains.clipping.mechanical, velocity)
    mechanical_w = (running * by_stroke.value).sum(axis=-1)
    return ControlResult(
        status=np.select(
            [~gains.feasible, gains.constrained], ["infeasible", "constrained"], "unconstrained"
        ).tolist(),
        power_w=power_w.sum(axis=1),
        device_power_w=power_w,
        flows={
            "absorbed_w": drag_w + damping_w + mechanical_w,
            "drag_w": drag_w,
            "damping_w": damping_w,
            "mechanical_w": mechanical_w,
        },
        **_peaks(plant, gains, columns, variances, dampers),
    )


def device_power_w(plant: Plant, gains: TunedGains, columns: Columns, variances: Reals) -> Reals:
    """Electrical, [sea state, device]."""
    strokes = columns.strokes(variances, gains.damping, gains.stiffness)
    added = added_power(gains.clipping.electrical, strokes.velocity)
    return (strokes.electrical_power(plant.drivetrain) + added).value.sum(axis=-1) * ~gains.parked


def tuned_loop(request: ControlRequest) -> tuple[ClosedLoop, Tuner]:
    plant = build_plant(request)
    require_stable(plant, request.controller)
    check_memory(
        _bytes_needed(request, plant), "hydro", "use fewer frequencies, headings or sea states"
    )
    spectra = DirectionalSpectra.of(Seas.of(request))
    tuner = Tuner(request, plant, spectra)
    return ClosedLoop(plant, spectra, tuner.gains), tuner


def _bytes_needed(request: ControlRequest, plant: Plant) -> int:
    """For the coefficients, the incident waves, one sea state's solution, and the spreading."""
    frequencies, headings, modes = request.hydro.excitation_n_m.shape
    parts = plant.devices * (2 * len(plant.drag_elements) + len(plant.waterlines))
    measured, spread = request.sea_states.measured, Seas.of(request).is_spread
    bands = 1 if measured is None else frequencies + len(measured.frequency_hz)
    by_state = 32 * (frequencies + spread * bands * headings + 4 * modes * len(request.hydro.modes))
    by_frequency = 16 * (2 * modes**2 + headings * (2 * modes + parts))
    return frequencies * by_frequency + len(request.sea_states) * by_state


def _responses(
    request: ControlRequest, loop: ClosedLoop, dampers: Reals, wanted: Mask
) -> Complexes:
    """[sea state, frequency, mode], in the boundary's e^{-i w t}."""
    omega, rows = loop.plant.omega, Seas.of(request).heading_rows()[:, None]
    unit = DirectionalSpectra(np.ones((len(rows), len(omega))), rows, np.ones((len(rows), 1, 1)))
    modes = len(request.hydro.mass_kg)
    motion = np.zeros((len(rows), len(omega), modes), complex)
    for _, batches in in_batches(unit, np.flatnonzero(wanted), modes):
        for batch in batches:
            motion[batch.state, batch.frequency] = loop.solve(batch, dampers).velocity[:, 0]
    return np.conj(motion / (1j * omega))


def _peaks(
    plant: Plant, gains: TunedGains, columns: Columns, variances: Reals, dampers: Reals
) -> dict[str, Any]:
    """The result's fields for the peaks, the gains and the time past the limits."""
    strokes = columns.strokes(variances, gains.damping, gains.stiffness)
    drivetrain, limits, factor = plant.drivetrain, plant.limits, plant.limits.peak_factor
    own = drivetrain.friction, drivetrain.inertia[:, None], drivetrain.stiffness[:, None]
    force = np.sqrt(np.maximum(strokes.force_variance(*own).value, 0))
    clipping = gains.clipping
    travel = np.sqrt(strokes.travel.value) * clipping.travel
    drafts = np.sqrt(variances[..., columns.relative]) * clipping.relative / plant.draft_m
    peak_force = np.minimum(
        factor * force * clipping.demand, limits.force if plant.saturates else np.inf
    )

    def largest(by_part: Reals) -> Reals:
        return by_part.max(axis=-1, initial=0)

    motion = np.maximum(
        largest(travel / limits.stroke), largest(drafts) / limits.relative_motion_drafts
    )
    feedback = {
        "damping": clipping.demanded[0] * gains.feasible[:, None, None],
        "stiffness": clipping.demanded[1] * gains.feasible[:, None, None],
        "past_force_limit": plant.time_past(largest(force * clipping.exceedance / limits.force)),
        "past_motion_limit": plant.time_past(motion),
        "drag_damping": dampers if dampers.size else None,
        "parked": gains.parked.astype(float),
    }
    return {
        "max_force_n": largest(peak_force),
        "max_motion": factor * np.sqrt(variances[..., columns.motion]) * clipping.motion,
        "max_stroke": factor * largest(travel),
        "max_relative_motion_drafts": factor * largest(drafts),
        "feedback": feedback if len(plant.strokes) else None,
    }
