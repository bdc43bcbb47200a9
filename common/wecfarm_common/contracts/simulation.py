"""An array under feedback control in the time domain: what a simulation takes and returns."""

from typing import Annotated

from pydantic import Field

from wecfarm_common.values import Integer, Positive, Value, Vector


class SimulationSettings(Value):
    """How long to simulate each sea state, and with how many sets of phases."""

    duration_s: Positive = 1800.0
    realisations: Annotated[Integer, Field(ge=1, le=256)] = 8


class SimulationResult(Value):
    """The farm's electrical power in each sea state."""

    mean_power_w: Vector
    standard_error_w: Vector
    spectral_power_w: Vector
