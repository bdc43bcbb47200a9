"""What is settled before a simulation starts: its checks, its time grid and its batches."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from wecfarm_common.contracts.control import SimulationRequest
from wecfarm_common.contracts.simulation import MAX_STEPS
from wecfarm_common.contracts.sizes import check_result_size
from wecfarm_common.errors import InputError
from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.values import Reals
from wecfarm_control.blocks import block_diagonal
from wecfarm_control.plant import Plant
from wecfarm_control.time_domain.end_stops import StopLaw
from wecfarm_control.time_domain.radiation import BLOCK, TAIL_END, frequency_step_hz

_USUAL_DURATION_S = 1800.0
_STEPS_A_PERIOD = 100  # the trapezoidal rule then lengthens it by 0.03%
_STEPS_A_SHORTEST_PERIOD, _FEWEST_STEPS = 20, 8
_SAMPLES_A_SHORTEST_PERIOD, _STEPS_A_SAMPLE_OF_AN_IMPACT = 8, 2
_DECAY_PERIODS = 10
# In wave periods.
_REGULAR_LEAD_IN, _REGULAR_DURATION = 60, 10
_IRREGULAR_LEAD_IN, _IRREGULAR_DURATION, _SHORTEST_DURATION = 20, 400, 10

_FEWEST_FREQUENCIES = 8
_BATCH_BYTES = 2**30
# Arrays as long as the record for each part of a device, working arrays included.
_PER_MODE, _PER_STROKE, _PER_STOP, _PER_OTHER = 7, 8, 3, 3


@dataclass(frozen=True)
class TimeGrid:
    """The record is `steps` steps long, and follows `lead_in` steps that are discarded.
    A time series keeps one step in `sample_every`."""

    step_s: float
    lead_in: int
    steps: int
    sample_every: int

    @property
    def duration_s(self) -> float:
        return self.steps * self.step_s

    @property
    def instants(self) -> int:
        return self.lead_in + self.steps + 1


def choose_time_grid(request: SimulationRequest, plant: Plant, stops: StopLaw | None) -> TimeGrid:
    settings, period_s = request.settings, float(request.control.sea_states.tp_s[0])
    if settings.initial_displacement is not None:
        period_s = _natural_period_s(plant, settings.initial_displacement)
        lead_in_s, duration_s = 0.0, settings.duration_s or _DECAY_PERIODS * period_s
    else:
        lead_in_s, duration_s = _wave_times_s(request, period_s)
    step_s, remedy = _longest_step_s(request, period_s), "a shorter duration and more realisations"
    if stops and stops.longest_step_s() < step_s:
        step_s, remedy = stops.longest_step_s(), f"softer end stops, or {remedy}"
    if (steps := (lead_in_s + duration_s) / step_s) > MAX_STEPS:
        raise InputError(
            f"{lead_in_s + duration_s:,.0f} s, with the lead-in, would take {steps:,.0f} steps of "
            f"{step_s:.2g} s, and the limit is {MAX_STEPS:,}. Use {remedy}",
            "settings",
            "duration_s",
        )
    count = max(1, math.ceil(duration_s / step_s - 1e-9))
    count = count if settings.time_step_s else next_fast_len(count, real=True)
    step_s, shortest_s = duration_s / count, 1 / plant.hydro.frequency_hz[-1]
    sample_s = shortest_s / _SAMPLES_A_SHORTEST_PERIOD
    if stops:
        sample_s = min(sample_s, _STEPS_A_SAMPLE_OF_AN_IMPACT * stops.longest_step_s())
    every = int(sample_s / step_s) if is_random(request) else 1
    return TimeGrid(step_s, math.ceil(lead_in_s * count / duration_s), count, max(every, 1))


def _wave_times_s(request: SimulationRequest, period_s: float) -> tuple[float, float]:
    """The lead-in, which gives the waves time to cross the farm, and the duration."""
    settings = request.settings
    if request.control.spectrum.kind == "regular":
        periods = settings.duration_s / period_s if settings.duration_s else _REGULAR_DURATION
        lead_in, duration_s = _REGULAR_LEAD_IN, max(1, round(periods)) * period_s
    else:
        usual_s = min(max(_USUAL_DURATION_S, 50 * period_s), _IRREGULAR_DURATION * period_s)
        lead_in, duration_s = _IRREGULAR_LEAD_IN, settings.duration_s or usual_s
        if duration_s < (least_s := _SHORTEST_DURATION * period_s):
            problem = f"should be at least {_SHORTEST_DURATION} peak periods, or {least_s:.4g} s"
            raise InputError(problem, "settings", "duration_s")
    memory_s = 1 / (2 * frequency_step_hz(request.control.hydro))
    return settings.lead_in_s or lead_in * period_s + memory_s, duration_s


def _longest_step_s(request: SimulationRequest, period_s: float) -> float:
    shortest_s, given_s = 1 / request.control.hydro.frequency_hz[-1], request.settings.time_step_s
    if given_s is None:
        return min(period_s / _STEPS_A_PERIOD, shortest_s / _STEPS_A_SHORTEST_PERIOD)
    if given_s > (most_s := shortest_s / _FEWEST_STEPS):
        problem = f"should be at most {most_s:.2g} s, to follow the shortest wave"
        raise InputError(problem, "settings", "time_step_s")
    return given_s


def _natural_period_s(plant: Plant, displacement: Reals) -> float:
    """Rayleigh's estimate for this shape, or the middle of the band if nothing restores it."""
    hydro = plant.hydro
    inertia = block_diagonal(plant.inertia) + hydro.added_mass_kg.mean(axis=0)
    restoring = displacement @ block_diagonal(plant.stiffness) @ displacement
    period_s = 2 * np.pi * np.sqrt(displacement @ inertia @ displacement / max(restoring, 1e-30))
    return float(period_s if period_s < 1e4 else 2 / hydro.frequency_hz[-1])


def is_random(request: SimulationRequest) -> bool:
    in_waves = request.settings.initial_displacement is None
    return in_waves and request.control.spectrum.kind != "regular"


def check_request(request: SimulationRequest) -> None:
    control, released_from = request.control, request.settings.initial_displacement
    frequency_hz, modes = control.hydro.frequency_hz, len(control.hydro.mass_kg)
    if not control.controller.is_feedback:
        problem = "should be damping or spring_damper. Optimal control has no law to simulate"
        raise InputError(problem, "control", "controller", "kind")
    if len(control.sea_states) != 1:
        problem = f"should hold one sea state for a simulation, not {len(control.sea_states):,}"
        raise InputError(problem, "control", "sea_states")
    if len(frequency_hz) < _FEWEST_FREQUENCIES or (np.diff(frequency_hz) <= 0).any():
        problem = f"should rise, and be {_FEWEST_FREQUENCIES} or more, to give a radiation kernel"
        raise InputError(problem, "control", "hydro", "frequency_hz")
    if released_from is not None and (len(released_from) != modes or not released_from.any()):
        problem = f"should hold a value for each of the array's {modes} modes, and not only zeros"
        raise InputError(problem, "settings", "initial_displacement")


def batches(request: SimulationRequest, plant: Plant, grid: TimeGrid) -> list[range]:
    """The realisations, in as few groups as keep the memory modest."""
    hydro, modes, strokes = plant.hydro, len(plant.hydro.modes), len(plant.strokes)
    stops = strokes if request.settings.end_stops else 0
    if request.settings.series:
        samples = grid.steps / grid.sample_every
        size = int(8 * samples * (1 + plant.devices * (2 + modes + 2 * strokes + stops)))
        check_result_size(size, "settings", "use a shorter duration, or ask for no time series")
    others = len(plant.drag_elements) + len(plant.waterlines) + 1
    arrays = _PER_MODE * modes + _PER_STROKE * strokes + _PER_STOP * stops + _PER_OTHER * others
    each = 8 * grid.instants * plant.devices * arrays
    count = request.settings.realisations if is_random(request) else 1
    together = int(np.clip(_BATCH_BYTES // each, 1, count))
    terms = TAIL_END * hydro.frequency_hz[-1] / frequency_step_hz(hydro)
    matrices = 3 * terms + 8 * len(hydro.frequency_hz) + 2 * BLOCK
    kernel = 8 * (
        matrices * len(hydro.mass_kg) ** 2 + 16 * terms * (len(hydro.frequency_hz) + BLOCK)
    )
    check_memory(kernel + together * each, "settings", "use a shorter duration or fewer devices")
    return [range(first, min(first + together, count)) for first in range(0, count, together)]
