"""The gradient of a weighted sum of the powers, J, with all the frequencies at hand."""

import numpy as np

from wecfarm_common.contracts.control import ControlGradientRequest
from wecfarm_common.contracts.gradients import ControlGradient
from wecfarm_common.errors import InputError
from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.values import Indices, Reals
from wecfarm_control.autodiff import Taylor
from wecfarm_control.blocks import along
from wecfarm_control.drivetrain import StrokeStatistics
from wecfarm_control.feedback.adjoint import (
    Adjoint,
    Field,
    by_dampers,
    power_derivatives,
    stroke_source,
    variance_vjp,
)
from wecfarm_control.feedback.closed_loop import ClosedLoop, Response, drag_jacobian, linearise_drag
from wecfarm_control.feedback.solve import tuned_loop
from wecfarm_control.feedback.tuning.gains import TunedGains

_SINGLE_FROM_DEVICES = 16  # single precision then halves the time, and errs by about 1e-6
_MISMATCH = 1e-3  # settled dampers miss their balance by far less


def differentiate(request: ControlGradientRequest) -> ControlGradient:
    control, hydro = request.control, request.control.hydro
    size = 8 * (hydro.added_mass_kg.nbytes + hydro.excitation_n_m.nbytes)
    check_memory(size, "control", "use fewer frequencies or headings")
    loop, tuner = tuned_loop(control)
    plant, dampers = loop.plant, _dampers(request, loop, tuner.gains)
    backward = _BackwardPass(loop, tuner.gains, dampers, request.weights * ~tuner.gains.parked)
    if request.drag_damping is not None:
        balanced = np.tile(plant.drag_per_sigma, plant.devices) * backward.relative_sigma
        if (abs(balanced - dampers) > _MISMATCH * dampers).any():
            raise InputError("does not come from this request; leave it out", "drag_damping")
    held = backward.adjoint.partials().total(tuner, plant.drivetrain, backward.by_gains)
    return ControlGradient(coefficients=backward.adjoint.sensitivities(), **vars(held))


def _dampers(request: ControlGradientRequest, loop: ClosedLoop, gains: TunedGains) -> Reals:
    """[sea state, element]."""
    states, given = len(request.weights), request.drag_damping
    if given is None:
        return linearise_drag(loop, gains)
    if given.shape != (needed := gains.lone_dampers.shape) or (given < 0).any():
        raise InputError(f"should have the shape {needed}, and not be negative", "drag_damping")
    return given.reshape(states, -1)


class _BackwardPass:
    """J is the sum of `weights` [sea state, device] x power. Each sea state is solved once, and its
    drag's multipliers come from the exact Jacobian.

    `by_gains` [4, sea state, device, stroke] is what the power's formula gives, by what is tuned.
    `relative_sigma` [sea state, element] is NaN in a sea state that adds nothing to J.
    """

    def __init__(self, loop: ClosedLoop, gains: TunedGains, dampers: Reals, weights: Reals) -> None:
        unit, single = np.abs(weights).max() or 1.0, loop.plant.devices >= _SINGLE_FROM_DEVICES
        self._loop, self._dampers, self._weights = loop, dampers, weights / unit
        self._clipping = gains.clipping.electrical
        self.adjoint = Adjoint(loop, dampers, unit, single=single)
        self._moments = np.zeros((len(weights), 3, loop.gains.damping[0].size))
        self._by_power = np.zeros((6, *loop.gains.damping.shape))
        self._by_damper, self._by_relative = np.zeros_like(dampers), np.zeros_like(dampers)
        self.relative_sigma = np.full(dampers.shape, np.nan)
        for states, batches in loop.groups(np.count_nonzero(weights, axis=1) > 0):
            self._add(states, [loop.solve(batch, dampers, single=single) for batch in batches])
        self.by_gains = unit * self._by_power[:4]

    def _add(self, states: Indices, responses: list[Response]) -> None:
        loop, elements = self._loop, self._loop.plant.drag_elements
        self._seed(states, responses)
        by_moments = self._by_power[4:].reshape(2, len(self._weights), -1)
        fields = [stroke_source(loop, each, *by_moments) @ each.admittance for each in responses]
        if len(elements):
            self._by_drag(states, responses, fields)
        for response, field in zip(responses, fields, strict=True):
            by_variance = self._by_relative[response.batch.state]
            source = variance_vjp(response, response.relative, by_variance)
            if len(elements):
                np.add(field, along(elements.T, source) @ response.admittance, out=field)
            self.adjoint.add(response, field, source)

    def _seed(self, states: Indices, responses: list[Response]) -> None:
        loop, gains = self._loop, self._loop.gains
        for response in responses:
            response.batch.add_to(self._moments, loop.stroke_moments(response))
        damping, stiffness = gains.damping[states], gains.stiffness[states]
        moments = self._moments[states].swapaxes(0, 1).reshape(3, *damping.shape)
        strokes = StrokeStatistics(*map(Taylor.constant, (damping, stiffness, *moments)))
        drivetrain, weights = loop.plant.drivetrain, self._weights[states]
        clipping = self._clipping[:, states]
        self._by_power[:, states] = power_derivatives(strokes, drivetrain, clipping, weights)

    def _by_drag(self, states: Indices, responses: list[Response], fields: list[Field]) -> None:
        """J's derivative by the variance of each u, through the dampers that it sets."""
        for response, field in zip(responses, fields, strict=True):
            response.batch.add_to(self._by_damper, by_dampers(self._loop, response, field))
        variance, jacobian = drag_jacobian(self._loop, states, responses, self._dampers)
        self.relative_sigma[states] = np.sqrt(variance)
        by_log = (self._by_damper[states] * self._dampers[states])[..., None]
        self._by_relative[states] = np.linalg.solve(jacobian.mT, by_log)[..., 0] / (2 * variance)
