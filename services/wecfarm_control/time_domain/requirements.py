"""What a simulation needs of its request and of the machine, checked before it starts."""

import numpy as np

from wecfarm_common.contracts.control import SimulationRequest
from wecfarm_common.contracts.sizes import check_result_size
from wecfarm_common.errors import InputError
from wecfarm_common.runtime.machine import check_memory
from wecfarm_control.plant import Plant
from wecfarm_control.time_domain.clock import Clock
from wecfarm_control.time_domain.radiation import BLOCK, TAIL_END, frequency_step_hz
from wecfarm_control.time_domain.record import sample_stride

_FEWEST_FREQUENCIES = 8
_BATCH_BYTES = 2**30
# Arrays as long as the record for each part of a device, working arrays included.
_PER_MODE, _PER_STROKE, _PER_OTHER = 7, 8, 3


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


def batches(request: SimulationRequest, plant: Plant, clock: Clock) -> list[range]:
    """The realisations, in as few groups as keep the memory modest."""
    hydro, modes, strokes = plant.hydro, len(plant.hydro.modes), len(plant.strokes)
    if request.settings.series:
        samples = clock.steps / (sample_stride(plant, clock) if is_random(request) else 1)
        size = int(8 * samples * (1 + plant.devices * (2 + modes + 2 * strokes)))
        check_result_size(size, "settings", "use a shorter duration, or ask for no time series")
    others = len(plant.patches) + len(plant.waterlines) + 1
    arrays = _PER_MODE * modes + _PER_STROKE * strokes + _PER_OTHER * others
    each = 8 * clock.instants * plant.devices * arrays
    count = request.settings.realisations if is_random(request) else 1
    together = int(np.clip(_BATCH_BYTES // each, 1, count))
    terms = TAIL_END * hydro.frequency_hz[-1] / frequency_step_hz(hydro)
    matrices = 3 * terms + 8 * len(hydro.frequency_hz) + 2 * BLOCK
    kernel = 8 * (
        matrices * len(hydro.mass_kg) ** 2 + 16 * terms * (len(hydro.frequency_hz) + BLOCK)
    )
    check_memory(kernel + together * each, "settings", "use a shorter duration or fewer devices")
    return [range(first, min(first + together, count)) for first in range(0, count, together)]
