"""Where the tuning starts, and which of its ends it keeps."""

import numpy as np

from wecfarm_common.values import Reals
from wecfarm_control.feedback.signals import drag_dampers
from wecfarm_control.feedback.strokes import AT_REST
from wecfarm_control.feedback.tuning.ascent import Points, climb
from wecfarm_control.feedback.tuning.lone import Lone
from wecfarm_control.feedback.tuning.model import Task
from wecfarm_control.feedback.tuning.response import Response, respond
from wecfarm_control.plant import Plant

_MATCHING_ROUNDS = 3
_DRAG_ROUNDS = 6


def best_gains(task: Task, lone: Lone) -> Points:
    """For each problem, the gains that give most power within the limits."""
    start = _matched(task, lone)
    return climb(task, lone, start) if len(task.free) else start


def _matched(task: Task, lone: Lone) -> Points:
    """The free gains that match each stroke's mean impedance, and the drag that goes with them."""
    plant, problems = task.plant, len(lone.inertia)
    count = len(plant.strokes)
    inertia = 1 / np.einsum(
        "sm,mn,sn->s", plant.strokes, np.linalg.inv(plant.inertia[0]), plant.strokes
    )
    gains: Reals = np.zeros((2, count, problems))
    gains[0] = (inertia[:, None] + lone.inertia) * 2.0
    for kind, given in enumerate(task.given):
        if given is not None:
            gains[kind] = given
    dampers: Reals = np.zeros((len(plant.patches), problems))
    units = np.ones_like(gains)
    for _ in range(_MATCHING_ROUNDS if len(task.free) else _DRAG_ROUNDS * bool(len(dampers))):
        response = respond(plant, task.taps, lone, gains, dampers)
        flow = response.spectra[count : count + len(dampers)].sum(axis=-1)
        wanted = drag_dampers(task.drag_slope[:, None], flow)
        dampers = wanted**0.7 * dampers**0.3 if dampers.any() else wanted
        if len(task.free):
            gains, units = _match(task, lone, response, gains)
    limits = _limit_count(plant) + len(task.free) * count
    return Points(gains, dampers, units, np.zeros((limits, problems)), *np.zeros((2, problems)))


def _match(task: Task, lone: Lone, response: Response, gains: Reals) -> tuple[Reals, Reals]:
    strokes, omega = np.arange(gains.shape[1]), task.plant.omega[:, 0]
    weights = response.spectra[strokes] + AT_REST
    weights /= weights.sum(axis=-1, keepdims=True)
    loaded = 1 / response.stroke_admittance
    resistance = loaded.real - gains[0, ..., None]
    reactance = loaded.imag + gains[1, ..., None] / omega
    matched = gains.copy()
    if 1 in task.free:
        matched[1] = np.maximum(
            (weights * reactance) @ (1 / omega) / (weights @ omega**-2), lone.softest
        )
    left = reactance - matched[1, ..., None] / omega
    size = np.sqrt(np.vecdot(weights, resistance**2 + left**2))
    if 0 in task.free:
        matched[0] = size
    return matched, np.array([size, size * (weights @ omega)]) + np.abs(matched)


def _limit_count(plant: Plant) -> int:
    limits = plant.limits
    waterlines = len(plant.waterlines) * np.isfinite(limits.relative_motion_drafts)
    return int(waterlines + np.isfinite([limits.force, limits.stroke]).sum())
