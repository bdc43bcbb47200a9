"""The time step, the lead-in and the duration, chosen to suit the sea and the device."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len
from scipy.linalg import block_diag

from wecfarm_common.contracts.control import SimulationRequest
from wecfarm_common.contracts.simulation import MAX_STEPS
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals
from wecfarm_control.plant import Plant
from wecfarm_control.time_domain.radiation import frequency_step_hz

_USUAL_DURATION_S = 1800.0
_STEPS_A_PERIOD = 100  # the trapezoidal rule then lengthens it by 0.03%
_STEPS_A_SHORTEST_PERIOD, _FEWEST_STEPS = 20, 8
_DECAY_PERIODS = 10
# In wave periods.
_REGULAR_LEAD_IN, _REGULAR_DURATION = 60, 10
_IRREGULAR_LEAD_IN, _IRREGULAR_DURATION, _SHORTEST_DURATION = 20, 400, 10


@dataclass(frozen=True)
class Clock:
    """The record is `steps` steps long, and follows `lead_in` steps that are discarded."""

    step_s: float
    lead_in: int
    steps: int

    @property
    def duration_s(self) -> float:
        return self.steps * self.step_s

    @property
    def instants(self) -> int:
        return self.lead_in + self.steps + 1


def choose_clock(request: SimulationRequest, plant: Plant) -> Clock:
    settings, period_s = request.settings, float(request.control.sea_states.tp_s[0])
    if settings.initial_displacement is not None:
        period_s = _natural_period_s(plant, settings.initial_displacement)
        lead_in_s, duration_s = 0.0, settings.duration_s or _DECAY_PERIODS * period_s
    else:
        lead_in_s, duration_s = _wave_times_s(request, period_s)
    step_s = _longest_step_s(request, period_s)
    if (steps := (lead_in_s + duration_s) / step_s) > MAX_STEPS:
        raise InputError(
            f"{lead_in_s + duration_s:,.0f} s, with the lead-in, would take {steps:,.0f} steps of "
            f"{step_s:.2g} s, and the limit is {MAX_STEPS:,}. Use a shorter duration and more "
            "realisations",
            "settings",
            "duration_s",
        )
    count = max(1, math.ceil(duration_s / step_s - 1e-9))
    count = count if settings.time_step_s else next_fast_len(count, real=True)
    return Clock(duration_s / count, math.ceil(lead_in_s * count / duration_s), count)


def _wave_times_s(request: SimulationRequest, period_s: float) -> tuple[float, float]:
    """The lead-in, which gives the waves time to cross the farm, and the duration."""
    settings = request.settings
    if request.control.spectrum.kind == "regular":
        periods = settings.duration_s / period_s if settings.duration_s else _REGULAR_DURATION
        lead_in, duration_s = _REGULAR_LEAD_IN, max(1, round(periods)) * period_s
    else:
        usual_s = min(max(_USUAL_DURATION_S, 50 * period_s), _IRREGULAR_DURATION * period_s)
        lead_in, duration_s = _IRREGULAR_LEAD_IN, settings.duration_s or usual_s
        if duration_s < _SHORTEST_DURATION * period_s:
            problem = f"should be at least {_SHORTEST_DURATION} peak periods, which is "
            raise InputError(
                f"{problem}{_SHORTEST_DURATION * period_s:.4g} s", "settings", "duration_s"
            )
    memory_s = 1 / (2 * frequency_step_hz(request.control.hydro))
    return settings.lead_in_s or lead_in * period_s + memory_s, duration_s


def _longest_step_s(request: SimulationRequest, period_s: float) -> float:
    shortest_s, given_s = 1 / request.control.hydro.frequency_hz[-1], request.settings.time_step_s
    if given_s is None:
        return min(period_s / _STEPS_A_PERIOD, shortest_s / _STEPS_A_SHORTEST_PERIOD)
    if given_s > shortest_s / _FEWEST_STEPS:
        problem = (
            f"should be at most {shortest_s / _FEWEST_STEPS:.2g} s, to follow the shortest wave"
        )
        raise InputError(problem, "settings", "time_step_s")
    return given_s


def _natural_period_s(plant: Plant, displacement: Reals) -> float:
    """Rayleigh's estimate for this shape, or the middle of the band if nothing restores it."""
    hydro = plant.hydro
    inertia = block_diag(*plant.inertia) + hydro.added_mass_kg.mean(axis=0)
    restoring = displacement @ block_diag(*plant.stiffness) @ displacement
    period_s = 2 * np.pi * np.sqrt(displacement @ inertia @ displacement / max(restoring, 1e-30))
    return float(period_s if period_s < 1e4 else 2 / hydro.frequency_hz[-1])
