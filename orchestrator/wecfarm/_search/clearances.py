"""The rules on a layout as smooth constraints: each clearance must stay at or above 0."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from wecfarm_common.contracts.placement import separations
from wecfarm_common.values import Complexes, Indices, Reals

_NEIGHBOURS = 10
_MARGIN = 1e-6  # of the spacing, for the optimiser's round-off


@dataclass(frozen=True)
class Clearances:
    """Between the `pairs` [pair, 2] of devices that may meet, and from each device to the two
    nearest `edges` [edge, end] of the `area`, which lies to the left of every edge."""

    pairs: Indices
    spacing_m: float
    area: BaseGeometry
    edges: Complexes

    @classmethod
    def around(cls, positions_m: Reals, spacing_m: float, area: BaseGeometry) -> Self:
        count = min(_NEIGHBOURS, len(positions_m) - 1)
        nearest = np.argsort(separations(positions_m), axis=1)[:, :count]
        pairs = np.column_stack([np.arange(len(nearest)).repeat(count), nearest.ravel()])
        parts = [
            p for p in shapely.get_parts(area.simplify(1e-3)) if isinstance(p, shapely.Polygon)
        ]
        rings = [
            ring
            for p in map(shapely.geometry.polygon.orient, parts)
            for ring in shapely.get_rings(p)
        ]
        corners = [shapely.get_coordinates(ring) @ np.array([1, 1j]) for ring in rings]
        edges = [np.column_stack([ring[:-1], ring[1:]]) for ring in corners]
        return cls(
            np.unique(np.sort(pairs), axis=0),
            spacing_m,
            area,
            np.vstack([np.empty((0, 2)), *edges]),
        )

    def at(self, positions_m: Reals) -> tuple[Reals, Reals]:
        """The clearances in metres, and their derivatives [clearance, device, 2]."""
        points, (first, second) = positions_m @ np.array([1, 1j]), self.pairs.T
        apart = points[first] - points[second]
        to_edge, inwards = self._to_edges(points)
        slopes = np.zeros((len(apart) + to_edge.size, len(points)), complex)
        rows = np.arange(len(slopes))
        slopes[rows[: len(apart)], first] = np.exp(1j * np.angle(apart))
        slopes[rows[: len(apart)], second] = -np.exp(1j * np.angle(apart))
        slopes[rows[len(apart) :], np.indices(to_edge.shape)[0].ravel()] = inwards.ravel()
        clearances = np.r_[np.abs(apart) - self.spacing_m * (1 + _MARGIN), to_edge.ravel()]
        return clearances, np.stack([slopes.real, slopes.imag], axis=-1)

    def _to_edges(self, points: Complexes) -> tuple[Reals, Complexes]:
        """[device, edge]: the distance, negative outside, and the direction in which it grows."""
        start, step = self.edges[:, 0], np.diff(self.edges)[:, 0]
        local = (points[:, None] - start) / step  # the edge runs from 0 to 1
        offset = (local - local.real.clip(0, 1)) * step
        # In the order of the edges, so that two at a corner do not keep changing places.
        two = np.sort(np.argsort(np.abs(offset), axis=1)[:, :2], axis=1)
        local, offset = (np.take_along_axis(a, two, axis=1) for a in (local, offset))
        normal = 1j * step[two] / np.abs(step[two])
        distance = np.abs(offset)
        nearest = distance <= distance.min(axis=1, keepdims=True, initial=np.inf) + 1e-9
        outside = ~shapely.intersects_xy(self.area, points.real, points.imag)
        side = np.where(nearest & outside[:, None], -1, 1)
        away = np.divide(offset, distance, out=side * normal, where=distance > 1e-6)
        return side * distance, side * away
