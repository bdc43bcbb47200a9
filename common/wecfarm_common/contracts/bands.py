"""Feedback control of a large array, one band of frequencies at a time.

Frequencies are coupled only through sums of variances. So no call needs the whole array at all its
frequencies, and the bands of one sweep may be solved anywhere, at once:

    request = SweepRequest(farm=farm)
    while sweep := (plan := control.plan_sweep(request)).sweep:
        parts = [control.solve_band(BandRequest(farm=farm, sweep=sweep, hydro=b)) for b in bands]
        request = request.replace(sweep=sweep, sums=sum(part.sums for part in parts))

`plan.result` is then the answer. For a gradient, add `weights` to that last request, and run the
same loop again. It ends with `plan.gradient`.
"""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.control import ControlRequest, ControlResult
from wecfarm_common.contracts.gradients import FarmGradient, Sensitivities
from wecfarm_common.contracts.sizes import MAX_DEVICES
from wecfarm_common.errors import InputError
from wecfarm_common.values import Cube, Integer, Matrix, Number, OptionalVector, Value, Vector

_DRIVETRAIN = ("pto_inertia_kg_m2", "pto_stiffness_nm_per_rad")


class FarmRequest(Value):
    """Copies of one device, without the coefficients of their array.

    `device` is the request for one device alone, at all the frequencies and in all the sea states.
    Its `hydro` must hold `lone`. The yaws and drivetrains are [device]; an absent drivetrain is
    that of `device`. `tolerance` is the relative error allowed in the farm's power.
    """

    device: ControlRequest
    positions_m: Matrix
    yaw_deg: OptionalVector = None
    pto_inertia_kg_m2: OptionalVector = None
    pto_stiffness_nm_per_rad: OptionalVector = None
    tolerance: Annotated[Number, Field(ge=1e-10, le=0.1)] = 1e-3

    @model_validator(mode="after")
    def _check(self) -> Self:
        device, devices = self.device, len(self.positions_m)
        if not device.controller.is_feedback:
            raise InputError("should be a feedback controller", "device", "controller")
        if len(device.hydro.positions_m) > 1 or device.hydro.lone is None:
            raise InputError("should be of one device, and hold lone", "device", "hydro")
        if device.responses:
            raise InputError("are not given by bands", "device", "responses")
        self._require_at_most("positions_m", MAX_DEVICES)
        self._require_shape("positions_m", devices=devices, coordinates=2)
        for field in ("yaw_deg", *_DRIVETRAIN):
            if getattr(self, field) is not None:
                self._require_shape(field, devices=devices)
                if field in _DRIVETRAIN and device.pto.kind == "direct":
                    raise InputError("applies only to a generator", field)
        if self.pto_inertia_kg_m2 is not None and (self.pto_inertia_kg_m2 < 0).any():
            raise InputError("should not be negative", "pto_inertia_kg_m2")
        return self


class Sweep(Value):
    """What every band of one sweep is solved with. The caller only passes it on.

    `variance_m2` [sea state, frequency] is that of the waves, and is 0 where this sweep solves
    nothing. The gains are [sea state, device, stroke], and the dampers that stand for the drag are
    [sea state, device, drag]. A sweep for a gradient has J's derivatives `by_variance` [sea state,
    variance], and returns `sensitivities` if it is the last. `totals` are the variances that are
    already settled. `number` counts from 0, for the value and again for the gradient.
    """

    number: Annotated[Integer, Field(ge=0)] = 0
    variance_m2: Matrix
    damping: Cube | None = None
    stiffness: Cube | None = None
    drag_damping: Cube | None = None
    by_variance: Matrix | None = None
    sensitivities: bool = False
    totals: OptionalVector = None


class SweepRequest(Value):
    """Asks what follows a `sweep`, whose bands' `sums` add up to these. At first both are absent.

    With `weights` [sea state, device], the sweeps go on to the gradient of J, the sum of `weights`
    x `device_power_w`.
    """

    farm: FarmRequest
    sweep: Sweep | None = None
    sums: OptionalVector = None
    weights: Matrix | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.sweep is None) != (self.sums is None):
            raise InputError("should be given together with sweep", "sums")
        if self.weights is not None:
            states, devices = len(self.farm.device.sea_states), len(self.farm.positions_m)
            self._require_shape("weights", **{"sea states": states, "devices": devices})
        elif self.sweep is not None and self.sweep.by_variance is not None:
            raise InputError("is required after a sweep for a gradient", "weights")
        return self


class SweepPlan(Value):
    """The next `sweep`, if one is needed. The `result` comes once, when the drag has converged.
    The `gradient` comes at the end, and leaves out what passes through the bands' coefficients."""

    sweep: Sweep | None = None
    result: ControlResult | None = None
    gradient: FarmGradient | None = None


class BandRequest(Value):
    """`hydro` is the whole array at some of the farm's frequencies. In one sweep, each frequency
    must be in exactly one band."""

    farm: FarmRequest
    sweep: Sweep
    hydro: HydroResult

    @model_validator(mode="after")
    def _check(self) -> Self:
        farm, hydro = self.farm, self.hydro
        if not np.array_equal(hydro.positions_m, farm.positions_m):
            raise InputError("should be those of the farm", "hydro", "positions_m")
        if np.any(_or_zero(hydro.yaw_deg) != _or_zero(farm.yaw_deg)):
            raise InputError("should be those of the farm", "hydro", "yaw_deg")
        for field in ("modes", "depth_m", "density_kg_m3"):
            if getattr(hydro, field) != getattr(farm.device.hydro, field):
                raise InputError("should be the same as for the farm's device", "hydro", field)
        if not np.isin(hydro.frequency_hz, farm.device.hydro.frequency_hz).all():
            raise InputError("should be among those of the farm's device", "hydro", "frequency_hz")
        return self


class BandResult(Value):
    """The caller adds the bands' `sums`, always in the same order.

    The last sweep for a gradient also gives J's sensitivities to the band's `coefficients`, ready
    for hydro. They are absent where the band adds nothing to J.
    """

    sums: Vector
    coefficients: Sensitivities | None = None


def _or_zero(yaw_deg: Vector | None) -> Vector | float:
    return 0.0 if yaw_deg is None else yaw_deg
