"""Surface elevation around an array, summed from the waves that each hull sends out."""

from collections.abc import Callable

import numpy as np

from wecfarm_common.contracts.hydro import WaveField, WaveFieldRequest, separations
from wecfarm_common.contracts.waves import plane_wave
from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.array.interaction import outgoing_waves
from wecfarm_hydro.array.modes import Modes
from wecfarm_hydro.device.problem import HullProblem, hull_problems

_RESOLVED_GAP = 1.0  # the field is resolved as if a neighbour stood this many radii away
_POINTS_AT_ONCE = 4096

HullOperator = Callable[[HullProblem, float], tuple[Complexes, Modes]]


def wave_field(request: WaveFieldRequest, hull: HullOperator) -> WaveField:
    array = request.array
    positions, devices = array.positions_m / array.reach_m, len(array.positions_m)
    points = np.stack(np.meshgrid(request.x_m, request.y_m), axis=-1) / array.reach_m
    water = np.ones(points.shape[:2], bool)
    for centre in positions:
        water &= np.linalg.norm(points - centre, axis=-1) > 1
    gap = min(separations(positions).min() - 2, _RESOLVED_GAP)

    problems, headings = hull_problems(array), len(array.heading_deg)
    parts = np.zeros((3, len(problems), headings, *water.shape), complex)
    for index, problem in enumerate(problems):
        operator, modes = hull(problem, gap)
        waves = outgoing_waves(operator, modes, positions, array.heading_deg, gap + 2)
        heave = np.zeros((headings, devices)) if request.heave_m is None else request.heave_m[index]
        # The free-surface condition turns a unit heave velocity's potential into elevation.
        radiated = problem.deep_wavenumber * waves[..., :devices] @ heave.T
        both = _elevation(
            np.concatenate([waves[..., devices:], radiated], -1), modes, positions, points[water]
        )
        parts[0, index][:, water] = plane_wave(
            np.array([modes.wavenumber]), array.heading_deg, points[water]
        )[0]
        parts[1:, index][..., water] = both.reshape(2, headings, -1)
    return WaveField(
        incident_m=parts[0],
        diffracted_m=parts[1],
        radiated_m=parts[2],
        total_m=parts.sum(axis=0),
        water=water,
    )


def _elevation(waves: Complexes, modes: Modes, positions: Reals, points: Reals) -> Complexes:
    """[problem, point], from waves [device, order, mode, problem]. Every mode is 1 at z = 0."""
    orders = np.arange(waves.shape[1]) - waves.shape[1] // 2
    elevation = np.zeros((waves.shape[-1], len(points)), complex)
    for start in range(0, len(points), _POINTS_AT_ONCE):
        some = slice(start, start + _POINTS_AT_ONCE)
        for centre, sent in zip(positions, waves, strict=True):
            offset = (points[some] - centre) @ np.array([1, 1j])
            radial = modes.outgoing(np.abs(offset), orders[-1])
            for order, amplitudes in zip(orders, sent, strict=True):
                turn = np.exp(1j * order * np.angle(offset))
                elevation[:, some] += amplitudes.T @ radial[abs(order)] * turn
    return elevation
