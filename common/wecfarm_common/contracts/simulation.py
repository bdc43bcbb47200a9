"""An array under feedback control in the time domain: what a simulation takes and returns.

Units are SI: metres and newtons for a slide, radians and newton metres for a rotation.
"""

from numbers import Real
from typing import Annotated

from pydantic import BeforeValidator, Field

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

_ONE_OR_MORE = BeforeValidator(lambda value: [value] if isinstance(value, Real) else value)


class EndStops(Value):
    """A spring and a damper that push each stroke back when it is past its limit, either way.

    Each field holds one value for all of a device's drivetrains, or one for each. If it is empty,
    the limit is the drivetrain's own, and the spring and the damper are chosen to suit the device.
    """

    stroke_limit: Annotated[tuple[Positive, ...], _ONE_OR_MORE] = ()
    stiffness: Annotated[tuple[Positive, ...], _ONE_OR_MORE] = ()
    damping: Annotated[tuple[NonNegative, ...], _ONE_OR_MORE] = ()


class SimulationSettings(Value):
    """How to step through one sea state. A time that is absent is chosen to suit it.

    The waves build up during `lead_in_s`, which is discarded, and `duration_s` follows it. With an
    `initial_displacement` [i], the array is released from there in still water instead. A regular
    wave and a free decay have one realisation. `series` asks for the first one's time series.

    There are no end stops unless `end_stops` is given. A damage-equivalent load is for an S-N curve
    with the `woehler_exponent`, and for cycles at the `reference_frequency_hz`.
    """

    duration_s: Positive | None = None
    realisations: Annotated[Integer, Field(ge=1, le=MAX_REALISATIONS)] = 8
    time_step_s: Positive | None = None
    lead_in_s: Positive | None = None
    initial_displacement: OptionalVector = None
    series: bool = False
    end_stops: EndStops | None = None
    woehler_exponent: Annotated[Number, Field(ge=1, le=20)] = 4.0
    reference_frequency_hz: Annotated[Number, Field(ge=1e-9, le=1e3)] = 1.0


class Load(Value):
    """One kind of signal over all the realisations, as [device, stroke or mode or waterline].

    `past_limit` is the share of the time, and is absent where there is no limit. A force is held
    at its limit, so for a force it is the share in which the controller asks for more.

    Only a force has a `damage_equivalent` load. It is a range, from trough to peak.
    """

    peak: Matrix
    rms: Matrix
    past_limit: Matrix | None = None
    damage_equivalent: Matrix | None = None


class Impacts(Value):
    """The end stops [device, stroke]: how often they are hit, the mean power that they take, and
    their spring and damper. All are 0 for a stroke that has no stop."""

    hits_per_hour: Matrix
    loss_w: Matrix
    stiffness: Matrix
    damping: Matrix


class EnergyBalance(Value):
    """The farm's mean powers. What the waves give, by their pressure and by their drag, is
    radiated, lost to drag, to linear damping and in the end stops, passed to the drivetrains, or
    stored.

    Each term is summed on its own. `residual` is what they leave, over the largest of them.
    """

    excitation_w: Number
    radiated_w: Number
    drag_w: Number
    damping_w: Number
    end_stops_w: Number = 0.0
    mechanical_w: Number
    stored_w: Number
    residual: Number


class TimeSeries(Value):
    """One realisation. The incident wave's elevation at each device and the electrical power are
    [time, device]. Motion is [time, device, mode]. The others are [time, device, stroke]."""

    time_s: Vector
    elevation_m: Matrix
    power_w: Matrix
    motion: Cube
    stroke: Cube | None = None
    force: Cube | None = None
    end_stop_force: Cube | None = None


class SimulationResult(Value):
    """An array's electrical power and loads in one sea state, or in a free decay.

    One realisation of an irregular sea has no standard error, and a free decay has no spectral
    power. The gains are [device, stroke]. `relative_motion` is in drafts. `kernel_error` is the
    power in the radiation kernel's misfit to A and B, over the power that the motion dissipates.
    With end stops, the stroke's `past_limit` is the share of the time in contact with them.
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
    end_stop_force: Load | None = None
    end_stops: Impacts | None = None
    damping: Matrix | None = None
    stiffness: Matrix | None = None
    balance: EnergyBalance
    kernel_error: NonNegative
    duration_s: Positive
    lead_in_s: NonNegative
    time_step_s: Positive
    realisations: Integer
    woehler_exponent: Positive | None = None
    reference_frequency_hz: Positive | None = None
    warnings: tuple[str, ...] = ()
    series: TimeSeries | None = None
