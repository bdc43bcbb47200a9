"""A farm as an OpenMDAO component. Needs wecfarm's `openmdao` extra."""

from typing import Any

import numpy as np

from wecfarm._evaluation.chain import propagate, settled
from wecfarm._search.rules import Design
from wecfarm._study.model import Study
from wecfarm._wiring import Services
from wecfarm_common.errors import InputError, SolverError

try:
    import openmdao.api as om
except ModuleNotFoundError as error:
    error.add_note("Install wecfarm's extra of that name, as in: pip install '.[openmdao]'")
    raise

__all__ = ["FarmComponent"]

_INPUT_UNITS = {
    "radius_m": "m",
    "draft_m": "m",
    "positions_m": "m",
    "pto_inertia_kg_m2": "kg*m**2",
    "pto_stiffness_nm_per_rad": "N*m/rad",
}
_STEP = 1e-3  # in each input's unit; well above the noise that the limits' tolerance leaves


class FarmComponent(om.ExplicitComponent):  # type: ignore[misc]
    """From the keys of `study.farm` to `mean_power_w`, `std_power_w`, `volume_m3` and
    `power_per_volume_w_m3`. Derivatives are finite differences on the same sea states."""

    def initialize(self) -> None:
        self.options.declare("study", types=Study, recordable=False)
        self.options.declare(
            "services", default=None, types=Services, allow_none=True, recordable=False
        )

    def setup(self) -> None:
        self._services = self.options["services"] or Services()
        self._study = settled(self.options["study"], self._services, searching=True)
        for name, value in vars(Design.of(self._study.farm)).items():
            self.add_input(name, np.array(value), units=_INPUT_UNITS[name])
        self.add_output("mean_power_w", units="W")
        self.add_output("std_power_w", units="W")
        self.add_output("volume_m3", units="m**3")
        self.add_output("power_per_volume_w_m3", units="W/m**3")
        self.declare_partials("*", "*", method="fd", step=_STEP)

    def compute(self, inputs: Any, outputs: Any) -> None:
        values = {name: inputs[name] for name in _INPUT_UNITS}
        hull = {name: values[name].item() for name in ("radius_m", "draft_m")}
        try:
            farm = Design(**values | hull).farm(self._study.farm)
            outcome = propagate(self._study.replace(farm=farm), self._services)
        except (InputError, SolverError) as error:
            raise om.AnalysisError(str(error)) from None  # a driver can step back from this
        outputs["mean_power_w"] = outcome.mean_power_w
        outputs["std_power_w"] = outcome.fit.std if outcome.fit else 0
        outputs["volume_m3"] = farm.volume_m3
        outputs["power_per_volume_w_m3"] = outcome.mean_power_w / farm.volume_m3
