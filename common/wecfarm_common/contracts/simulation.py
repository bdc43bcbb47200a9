"""An array under feedback control in the time domain: what a simulation takes and returns.

Units are SI: metres and newtons for a slide, radians and newton metres for a rotation.
"""

from typing import Annotated

from pydantic import Field

from wecfarm_common.values import (
    Cube,
    Integer,
    Matrix,
    NonNegative,
    Number,
    OptionalVector,
    Positive,
    Value,
    Vector,
)

MAX_REALISATIONS = 256
MAX_STEPS = 2_000_000  # of one realisation


class SimulationSettings(Value):
    """How to step through one sea state. A time that is absent is chosen to suit it.

    The waves build up during `lead_in_s`, which is discarded, and `duration_s` follows it. With an
    `initial_displacement` [i], the array is released from there in still water instead. A regular
    wave and a free decay have one realisation. `series` asks for the first one's time series.
    """

    duration_s: Positive | None = None
    realisations: Annotated[Integer, Field(ge=1, le=MAX_REALISATIONS)] = 8
    time_step_s: Positive | None = None
    lead_in_s: Positive | None = None
    initial_displacement: OptionalVector = None
    series: bool = False


class Load(Value):
    """One kind of signal over all the realisations, as [device, stroke or mode or waterline].

    `past_limit` is the share of the time, and is absent where there is no limit. A force is held
    at its limit, so for a force it is the share in which the controller asks for more.
    """

    peak: Matrix
    rms: Matrix
    past_limit: Matrix | None = None


class EnergyBalance(Value):
    """The farm's mean powers. What the waves give, by their pressure and by their drag, is
    radiated, lost to drag and to linear damping, passed to the drivetrains, or stored.

    Each term is summed on its own. `residual` is what they leave, over the largest of them.
    """

    excitation_w: Number
    radiated_w: Number
    drag_w: Number
    damping_w: Number
    mechanical_w: Number
    stored_w: Number
    residual: Number


class TimeSeries(Value):
    """One realisation. The incident wave's elevation at each device and the electrical power are
    [time, device]. Motion is [time, device, mode]. Stroke and force are [time, device, stroke]."""

    time_s: Vector
    elevation_m: Matrix
    power_w: Matrix
    motion: Cube
    stroke: Cube | None = None
    force: Cube | None = None


class SimulationResult(Value):
    """An array's electrical power and loads in one sea state, or in a free decay.

    One realisation of an irregular sea has no standard error, and a free decay has no spectral
    power. The gains are [device, stroke]. `relative_motion` is in drafts. `kernel_error` is the
    power in the radiation kernel's misfit to A and B, over the power that the motion dissipates.
    """

    mean_power_w: Number
    standard_error_w: NonNegative | None = None
    spectral_power_w: Number | None = None
    device_power_w: Vector
    modes: tuple[str, ...]
    motion: Load
    relative_motion: Load | None = None
    stroke: Load | None = None
    force: Load | None = None
    damping: Matrix | None = None
    stiffness: Matrix | None = None
    balance: EnergyBalance
    kernel_error: NonNegative
    duration_s: Positive
    lead_in_s: NonNegative
    time_step_s: Positive
    realisations: Integer
    warnings: tuple[str, ...] = ()
    series: TimeSeries | None = None
