"""Where devices may stand, and regular layouts that fit there."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wecfarm_common.values import Reals

_ROW = np.sqrt(3) / 2
# Staggered rows along x, the same along y, and a square grid: [vector, coordinate], in pitches.
_LATTICES = np.array([[[1, 0], [0.5, _ROW]], [[0, 1], [_ROW, 0.5]], [[1, 0], [0, 1]]])
_PITCHES = np.geomspace(2, 1 + 1e-9, 8)  # in least spacings, the most open first
_FURTHEST_STEP = 500


@dataclass(frozen=True)
class Region:
    x_m: tuple[float, ...]
    y_m: tuple[float, ...]

    def distance_outside(self, points: Reals) -> Reals:
        low, high = np.array([self.x_m, self.y_m]).T
        return np.linalg.norm(points - np.clip(points, low, high), axis=-1)


def fitted_layout(devices: int, spacing_m: float, region: Region) -> Reals | None:
    """Positions [device, 2] inside the region, the first at the origin, if a grid has room."""
    for pitch in _PITCHES * spacing_m:
        for points in _grids(devices, pitch):
            # The first device defines the origin, wherever the bounds put the others.
            inside = points[(region.distance_outside(points) == 0) | ~points.any(axis=1)]
            if len(inside) >= devices:
                return inside[:devices]
    return None


def open_layout(devices: int, spacing_m: float, region: Region) -> Reals:
    """A layout that keeps its spacing, and stays in the region if it can."""
    fitted = fitted_layout(devices, spacing_m, region)
    return next(_grids(devices, 2 * spacing_m))[:devices] if fitted is None else fitted


def _grids(devices: int, pitch_m: float) -> Iterator[Reals]:
    """Points of each lattice, nearest to the origin first."""
    reach = min(devices + 20, _FURTHEST_STEP)
    steps = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    for vectors in _LATTICES:
        points = steps @ vectors
        bearing = np.arctan2(points[:, 1], points[:, 0]) % (2 * np.pi)
        yield pitch_m * points[np.lexsort((bearing, np.hypot(*points.T).round(9)))]
