"""One band of frequencies in one sweep: its part of the variances, or of J's derivatives."""

from dataclasses import replace

import numpy as np

from wecfarm_common.contracts.bands import BandRequest, BandResult
from wecfarm_common.values import Reals
from wecfarm_control.blocks import along
from wecfarm_control.feedback.adjoint import Adjoint, by_dampers, stroke_source, variance_vjp
from wecfarm_control.feedback.closed_loop import ClosedLoop
from wecfarm_control.feedback.farm import array_request, check_band_memory, check_sweep
from wecfarm_control.feedback.tuning.gains import Gains
from wecfarm_control.feedback.variances import Columns
from wecfarm_control.plant import build_plant
from wecfarm_control.spectra import DirectionalSpectra, Seas

_SINGLE_FROM_TOLERANCE = 1e-4  # single precision errs by about 1e-6
_LEAST_SHARE_PER_TOLERANCE = 5  # the headings that are dropped then hold about the tolerance


def solve_band(request: BandRequest) -> BandResult:
    farm, sweep, hydro = request.farm, request.sweep, request.hydro
    check_band_memory(farm, *hydro.excitation_n_m.shape[:2])
    plant = build_plant(array_request(farm, hydro))
    columns, states = Columns.of(plant), len(farm.device.sea_states)
    check_sweep(sweep, farm, plant, columns)
    damping, stiffness, dampers = (
        np.zeros((states, plant.devices, 0)) if part is None else part
        for part in (sweep.damping, sweep.stiffness, sweep.drag_damping)
    )
    single = farm.tolerance >= _SINGLE_FROM_TOLERANCE
    loop = ClosedLoop(plant, _spectra(request), Gains(damping, stiffness), single=single)
    dampers = dampers.reshape(states, -1)
    if sweep.by_variance is None:
        variances = columns.zeros(states, plant.devices)
        for response in loop.responses(dampers):
            response.batch.add_to(variances, columns.by_cell(loop, response))
        return BandResult(sums=variances.ravel())
    by_variance = plant.by_device(sweep.by_variance)
    return _backward(loop, columns, dampers, by_variance, last=sweep.sensitivities)


def _spectra(request: BandRequest) -> DirectionalSpectra:
    """The band's part of the spectra, which are found on the whole grid of frequencies."""
    farm, hydro = request.farm, request.hydro
    seas = replace(Seas.of(farm.device), heading_deg=hydro.heading_deg)
    whole = DirectionalSpectra.of(seas, _LEAST_SHARE_PER_TOLERANCE * min(farm.tolerance, 0.01))
    rows = (hydro.frequency_hz[:, None] == seas.frequency_hz).argmax(axis=1)
    shares = whole.shares[:, rows] if whole.shares.shape[1] > 1 else whole.shares
    return DirectionalSpectra(request.sweep.variance_m2[:, rows], whole.rows, shares)


def _backward(
    loop: ClosedLoop, columns: Columns, dampers: Reals, by_variance: Reals, *, last: bool
) -> BandResult:
    """The sums are J's derivatives by the dampers, or in the `last` sweep its `Partials`."""
    elements, unit = loop.plant.drag_elements, np.abs(by_variance).max() or 1.0
    by_travel, by_velocity, by_relative = (
        by_variance[..., part].reshape(len(dampers), -1) / unit
        for part in (columns.travel, columns.velocity, columns.drag)
    )
    adjoint, by_damper = Adjoint(loop, dampers, unit, single=loop.single), np.zeros_like(dampers)
    for response in loop.responses(dampers):
        source = stroke_source(loop, response, by_travel, by_velocity)
        drag_source = variance_vjp(response, response.relative, by_relative[response.batch.state])
        if len(elements):
            source += along(elements.T, drag_source)
        field = source @ response.admittance
        if last:
            adjoint.add(response, field, drag_source)
        else:
            response.batch.add_to(by_damper, by_dampers(loop, response, field))
    if not last:
        return BandResult(sums=unit * by_damper.ravel())
    coefficients = adjoint.sensitivities() if loop.spectra.variance.any() else None
    return BandResult(sums=adjoint.partials().flat(), coefficients=coefficients)
