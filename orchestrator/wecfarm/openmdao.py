"""A farm as an OpenMDAO component. Needs wecfarm's `openmdao` extra."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from wecfarm._evaluation.chain import propagate
from wecfarm._evaluation.gradient import ForwardPass, is_differentiable
from wecfarm._evaluation.objectives import std_power_gradient
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._search.space.design import Design
from wecfarm._study.file import as_study
from wecfarm._study.model import Study
from wecfarm._study.resolved import ResolvedStudy
from wecfarm._wiring import Services
from wecfarm_common.errors import InputError, SolverError

try:
    import openmdao.api as om
except ModuleNotFoundError as error:
    error.add_note("Install wecfarm's extra of that name, as in: pip install '.[openmdao]'")
    raise

__all__ = ["FarmComponent"]

_SIZES = {"radius_m": "m", "draft_m": "m", "scale": None}
_DIFFERENTIABLE = {
    "positions_m": "m",
    "yaw_deg": "deg",
    "pto_inertia_kg_m2": "kg*m**2",
    "pto_stiffness_nm_per_rad": "N*m/rad",
}
_POWERS = {"mean_power_w": "W", "std_power_w": "W", "power_per_volume_w_m3": "W/m**3"}
_STEP = 1e-3  # in each input's unit; well above the noise that the limits' tolerance leaves


class FarmComponent(om.ExplicitComponent):  # type: ignore[misc]
    """From the keys of `study.farm` to `mean_power_w`, `std_power_w`, `volume_m3` and
    `power_per_volume_w_m3`, always on the same sea states.

    Derivatives by positions, yaws and drivetrains are exact. Those by the device's size are finite
    differences, as are all of them under a method that has no gradient.
    """

    def initialize(self) -> None:
        self.options.declare("study", types=(Study, str, os.PathLike), recordable=False)
        self.options.declare(
            "services", default=None, types=Services, allow_none=True, recordable=False
        )

    def setup(self) -> None:
        self._services = self.options["services"] or Services()
        study = as_study(self.options["study"], self._services)
        self._study = resolved_study(study, self._services, searching=True)
        self._last: tuple[ResolvedStudy, ForwardPass] | None = None
        farm, design = study.farm, Design.of(study)
        unused = {"radius_m", "draft_m"} if farm.device else {"scale", "yaw_deg"}
        if study.pto.kind == "direct":
            unused |= {"pto_inertia_kg_m2", "pto_stiffness_nm_per_rad"}
        sizes, others = (
            [name for name in names if name not in unused] for names in (_SIZES, _DIFFERENTIABLE)
        )
        for name in sizes:
            self.add_input(name, getattr(farm, name), units=_SIZES[name])
        for name in others:
            self.add_input(name, np.array(getattr(design, name)), units=_DIFFERENTIABLE[name])
        for name, units in (_POWERS | {"volume_m3": "m**3"}).items():
            self.add_output(name, units=units)
        self._exact = others if is_differentiable(study) else []
        self.declare_partials(
            "*", [n for n in sizes + others if n not in self._exact], method="fd", step=_STEP
        )
        if self._exact:
            self.declare_partials(list(_POWERS), self._exact)

    def compute(self, inputs: Any, outputs: Any) -> None:
        with _recoverable():
            study = self._changed(inputs)
            outcome = (
                self._forward(study).outcome if self._exact else propagate(study, self._services)
            )
        outputs["mean_power_w"] = outcome.mean_power_w
        outputs["std_power_w"] = outcome.std_power_w
        outputs["volume_m3"] = study.farm.volume_m3
        outputs["power_per_volume_w_m3"] = outcome.mean_power_w / study.farm.volume_m3

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        if not self._exact:
            return
        with _recoverable():
            study = self._changed(inputs)
            forward = self._forward(study)
            of_mean = forward.vjp(forward.outcome.plan.weights)
            of_std = forward.vjp(std_power_gradient(forward.outcome))
        for name in self._exact:
            partials["mean_power_w", name] = of_mean[name].ravel()
            partials["std_power_w", name] = of_std[name].ravel()
            partials["power_per_volume_w_m3", name] = of_mean[name].ravel() / study.farm.volume_m3

    def _changed(self, inputs: Any) -> ResolvedStudy:
        values = {k: v.item() if k in _SIZES else v.tolist() for k, v in inputs.items()}
        return self._study.replace(farm=self._study.farm.replace(**values))

    def _forward(self, study: ResolvedStudy) -> ForwardPass:
        if self._last is None or self._last[0] != study:
            self._last = study, ForwardPass(study, self._services)
        return self._last[1]


@contextmanager
def _recoverable() -> Iterator[None]:
    try:
        yield
    except (InputError, SolverError) as error:
        raise om.AnalysisError(str(error)) from None  # a driver can step back from this
