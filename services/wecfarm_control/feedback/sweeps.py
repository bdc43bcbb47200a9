"""What comes between the sweeps over an array's bands: the next dampers, or else the answer.

The dampers b solve log b = log(constant x sigma_u), by Newton's method. The Jacobian of the whole
array is too large to send, so each device uses that of the lone device. A first sweep samples only
a few frequencies. The step after the last sweep is applied to the variances to first order.

For a gradient, the multipliers mu of those equations solve mu = dJ / d log b, where J includes
mu log sigma_u. They are found in the same way, with the transposed Jacobian.
"""

import numpy as np

from wecfarm_common.contracts.bands import FarmRequest, Sweep, SweepPlan, SweepRequest
from wecfarm_common.errors import InputError, SolverError, under
from wecfarm_common.values import Mask, Reals
from wecfarm_control.feedback.adjoint import Partials, power_derivatives
from wecfarm_control.feedback.farm import array_request, check_band_memory, check_sweep
from wecfarm_control.feedback.lone_model import LoneModel
from wecfarm_control.feedback.solve import device_power_w, result_of
from wecfarm_control.feedback.stability import require_stable
from wecfarm_control.feedback.tuning.gains import Tuner
from wecfarm_control.feedback.variances import Columns
from wecfarm_control.plant import STILL_WATER, build_plant
from wecfarm_control.spectra import DirectionalSpectra, Seas

_MAX_SWEEPS = 60
_FIRST_FREQUENCIES = 6  # of each sea state
_LEAST_SHARE_PER_TOLERANCE = 5  # a faint frequency errs only by how its array factor differs
_COUPLING = 0.3  # about the largest share of a step's effect that passes through other devices
_LONGEST_STEP = 5  # in log b, over the root of the tolerance, for first order to be enough
_GRADIENT_PER_TOLERANCE = 20  # the error that the multipliers may leave in it


def plan_sweep(request: SweepRequest) -> SweepPlan:
    check_band_memory(request.farm, 1, len(request.farm.device.hydro.heading_deg))
    with under("farm", "device"):
        planner = _Planner(request.farm, request.weights)
    if request.sweep is None or request.sums is None:
        return planner.first()
    return planner.after(request.sweep, request.sums)


class _Planner:
    """Dampers and multipliers are [sea state, device, element], and variances are [sea state,
    device, column]."""

    def __init__(self, farm: FarmRequest, weights: Reals | None) -> None:
        request = array_request(farm)
        self._farm, self._plant = farm, build_plant(request)
        require_stable(self._plant, request.controller)
        self._spectra = DirectionalSpectra.of(Seas.of(request))
        self._tuner = Tuner(request, self._plant, self._spectra)
        self._gains, self._columns = self._tuner.gains, Columns.of(self._plant)
        self._weights = None if weights is None else weights * ~self._gains.parked
        self._lone = LoneModel.of(self._plant, self._columns, self._tuner)
        self._has_drag = len(self._plant.drag_elements) > 0
        own = self._lone.elasticity[:, :, self._columns.drag]
        self._jacobian = np.eye(own.shape[-1]) - own / 2
        self._no_variances = self._columns.zeros(*self._gains.parked.shape)

    def first(self) -> SweepPlan:
        dampers, sampling = self._gains.lone_dampers, self._sampling(first=self._has_drag)
        sampling *= self._gains.feasible[:, None]
        if not sampling.any():
            return self._converged(dampers, self._no_variances)
        return SweepPlan(sweep=self._sweep(0, sampling, dampers))

    def after(self, sweep: Sweep, sums: Reals) -> SweepPlan:
        check_sweep(sweep, self._farm, self._plant, self._columns)
        if sweep.number >= _MAX_SWEEPS:
            raise SolverError("the linearised drag did not converge")
        dampers = self._gains.lone_dampers if sweep.drag_damping is None else sweep.drag_damping
        totals = self._no_variances
        if sweep.totals is not None:
            totals = sweep.totals.reshape(totals.shape)
        if sweep.by_variance is None:
            return self._forward(sweep, dampers, totals, _shaped(sums, totals))
        if sweep.sensitivities:
            return self._gradient(totals, sums)
        return self._backward(sweep, dampers, totals, _shaped(sums, dampers))

    def _forward(self, sweep: Sweep, dampers: Reals, totals: Reals, sums: Reals) -> SweepPlan:
        """`totals` holds the variances of the sea states that had settled, and `sums` the rest."""
        if (sums < 0).any():
            raise InputError("should be sums of variances, and not negative", "sums")
        first = self._has_drag and sweep.number == 0
        variances = totals + sums / self._lone.coverage(self._sampling(first=first))
        if not self._has_drag:
            return self._converged(dampers, variances)
        sigma = np.sqrt(variances[..., self._columns.drag] + STILL_WATER)
        residual = np.log(self._plant.drag_per_sigma * sigma / dampers)
        step = _solve(self._jacobian, residual) * self._gains.feasible[:, None, None]
        corrected = variances * np.exp(np.matvec(self._lone.elasticity, step))
        pending: Mask = sweep.variance_m2.sum(axis=1) > 0
        if not first:
            pending &= ~self._is_settled(step, variances, corrected)
        if not pending.any():
            return self._converged(dampers * np.exp(step), corrected)
        moving, sampling = pending[:, None, None], self._sampling() * pending[:, None]
        following = self._sweep(sweep.number + 1, sampling, dampers * np.exp(step * moving))
        return SweepPlan(sweep=following.replace(totals=(variances * ~moving).ravel()))

    def _is_settled(self, step: Reals, variances: Reals, corrected: Reals) -> Mask:
        """Whether what the lone device's Jacobian misses of this step is within the tolerance."""
        tolerance, after_w = self._farm.tolerance, self._power_w(corrected)
        change_w = after_w - self._power_w(variances)
        error_w = _COUPLING * (np.abs(change_w.sum(axis=1)) + np.linalg.norm(change_w, axis=1))
        length = np.abs(step).max(axis=(1, 2))
        close = (error_w <= tolerance * np.abs(after_w).sum(axis=1)) | (length <= tolerance)
        return close & (length <= _LONGEST_STEP * np.sqrt(tolerance))

    def _converged(self, dampers: Reals, variances: Reals) -> SweepPlan:
        result = result_of(self._plant, self._gains, self._columns, variances, dampers)
        if self._weights is None:
            return SweepPlan(result=result)
        by_log = np.vecmat(self._by_variance(variances) * variances, self._lone.elasticity)
        plan = self._with_multipliers(0, dampers, variances, np.zeros_like(dampers), by_log)
        return plan.replace(result=result)

    def _backward(self, sweep: Sweep, dampers: Reals, variances: Reals, sums: Reals) -> SweepPlan:
        assert sweep.by_variance is not None
        drag, coverage = (
            self._columns.drag,
            self._lone.coverage(self._sampling(first=not sweep.number)),
        )
        by_relative = (self._plant.by_device(sweep.by_variance) * coverage)[..., drag]
        multipliers = 2 * by_relative * (variances[..., drag] + STILL_WATER)
        residual = dampers * sums - multipliers
        return self._with_multipliers(sweep.number + 1, dampers, variances, multipliers, residual)

    def _with_multipliers(
        self, number: int, dampers: Reals, variances: Reals, multipliers: Reals, residual: Reals
    ) -> SweepPlan:
        """The sweep after one Newton step of the multipliers: the last, if the step is short."""
        assert self._weights is not None
        step, drag = _solve(self._jacobian.mT, residual), self._columns.drag
        by_variance = self._by_variance(variances)
        allowed = _GRADIENT_PER_TOLERANCE * self._farm.tolerance * _norm(by_variance * variances)
        last = _COUPLING * _norm(step) <= allowed
        by_variance[..., drag] = (multipliers + step) / (2 * (variances[..., drag] + STILL_WATER))
        sampling = self._sampling(first=number == 0 and not last)
        sampling *= self._weights.any(axis=1, keepdims=True)
        if not sampling.any():
            return self._gradient(variances, None)
        by_variance /= self._lone.coverage(sampling)
        sweep = self._sweep(number, sampling, dampers).replace(
            by_variance=by_variance.reshape(len(variances), -1),
            sensitivities=last,
            totals=variances.ravel(),
        )
        return SweepPlan(sweep=sweep)

    def _gradient(self, variances: Reals, sums: Reals | None) -> SweepPlan:
        partials = Partials.zeros(*self._gains.damping.shape)
        if sums is not None:
            partials = partials.like(_shaped(sums, partials.flat()))
        by_gains = self._power_derivatives(variances)[:4]
        return SweepPlan(gradient=partials.total(self._tuner, self._plant.drivetrain, by_gains))

    def _sampling(self, *, first: bool = False) -> Reals:
        fine = min(_LEAST_SHARE_PER_TOLERANCE * self._farm.tolerance, 1 / _FIRST_FREQUENCIES)
        return self._lone.sampling(1 / _FIRST_FREQUENCIES if first else fine)

    def _sweep(self, number: int, sampling: Reals, dampers: Reals) -> Sweep:
        gains = self._gains
        parts = {"damping": gains.damping, "stiffness": gains.stiffness, "drag_damping": dampers}
        present = {name: part for name, part in parts.items() if part.size}
        return Sweep(number=number, variance_m2=self._spectra.variance * sampling, **present)

    def _power_w(self, variances: Reals) -> Reals:
        return device_power_w(self._plant, self._gains, self._columns, variances)

    def _power_derivatives(self, variances: Reals) -> Reals:
        assert self._weights is not None
        strokes = self._columns.strokes(variances, self._gains.damping, self._gains.stiffness)
        clipping = self._gains.clipping.electrical
        return power_derivatives(strokes, self._plant.drivetrain, clipping, self._weights)

    def _by_variance(self, variances: Reals) -> Reals:
        """J's derivatives, with the dampers held."""
        by_variance, columns = np.zeros_like(variances), self._columns
        by_travel, by_velocity = self._power_derivatives(variances)[4:]
        by_variance[..., columns.travel], by_variance[..., columns.velocity] = (
            by_travel,
            by_velocity,
        )
        return by_variance


def _shaped(sums: Reals, like: Reals) -> Reals:
    if sums.size != like.size:
        raise InputError(f"should hold {like.size:,} numbers, as each band's do", "sums")
    return sums.reshape(like.shape)


def _solve(matrices: Reals, vectors: Reals) -> Reals:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]


def _norm(values: Reals) -> float:
    return float(np.abs(values).sum())
