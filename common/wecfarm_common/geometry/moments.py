"""Moments of a body's displaced volume and of its waterplane, exact for panels and profiles.

Each is the [4, 4] integral of p p^T with p = (1, x, y, z). It holds the size, the centroid and the
second moments together, and moves with the body by one matrix product.
"""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.geometry.facets import fans, triangle_areas
from wecfarm_common.values import Reals


@dataclass(frozen=True)
class Moments:
    volume: Reals
    waterplane: Reals

    def placed(self, scale: float, shift: Reals) -> "Moments":
        """Of the body multiplied by `scale` and then moved by `shift` [3]."""
        move = np.diag([1.0, scale, scale, scale])
        move[1:, 0] = shift
        return Moments(
            scale**3 * move @ self.volume @ move.T, scale**2 * move @ self.waterplane @ move.T
        )


def centroid(moments: Reals) -> Reals:
    return moments[0, 1:] / moments[0, 0]


def of_panels(corners: Reals) -> Moments:
    """Of a surface that the plane z = 0 closes.

    The volume is a sum of tetrahedra with their apex in that plane, so a lid would add nothing. The
    waterplane is the surface's own shadow, with its sign.
    """
    triangles = fans(corners).reshape(-1, 3, 3)
    apex = triangles.mean(axis=(0, 1)) * [1, 1, 0]
    area = triangle_areas(triangles)
    volumes = np.einsum("tx,tx->t", triangles[:, 0] - apex, area) / 3
    tetrahedra = np.concatenate([triangles, np.broadcast_to(apex, (len(area), 1, 3))], axis=1)
    pierces = (corners[..., 2] == 0).any()
    return Moments(
        _of_simplices(tetrahedra, volumes),
        _of_simplices(triangles * [1, 1, 0], -area[:, 2] * pierces),
    )


def _of_simplices(vertices: Reals, sizes: Reals) -> Reals:
    """Over a simplex of n vertices, the mean of p p^T is (sum p p^T + sum p sum p^T) / n(n + 1)."""
    count = vertices.shape[1]
    points = np.insert(vertices, 0, 1.0, axis=2)
    points = np.concatenate([points, points.sum(axis=1, keepdims=True)], axis=1)
    weighted = points * sizes[:, None, None] / (count * (count + 1))
    return weighted.reshape(-1, 4).T @ points.reshape(-1, 4)


def of_rings(rings: list[Reals]) -> Moments:
    """Of closed, anticlockwise (r, z) outlines turned about z, by Green's theorem."""
    start = np.concatenate([ring[:-1] for ring in rings])
    end = np.concatenate([ring[1:] for ring in rings])
    nodes, weights = np.polynomial.legendre.leggauss(3)  # exact to the fifth degree
    r, z = (start + (end - start) * (nodes[:, None, None] + 1) / 2).transpose(2, 0, 1)
    discs = np.pi * r**2 * weights[:, None] / 2 * (end - start)[:, 1]
    volume = np.diag([np.sum(discs * factor) for factor in (1, r**2 / 4, r**2 / 4, z**2)])
    volume[0, 3] = volume[3, 0] = np.sum(discs * z)
    on_top = (start[:, 1] == 0) & (end[:, 1] == 0)
    outer, inner = start[on_top, 0], end[on_top, 0]
    second = np.pi / 4 * np.sum(outer**4 - inner**4)
    return Moments(volume, np.diag([np.pi * np.sum(outer**2 - inner**2), second, second, 0]))
