"""Panels on a hull of revolution with unit radius."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.problem import HullProblem

_BOTTOM_SHARE = 4 / 9  # of the rings; the rest go on the wall
_LID_SHARE = 1 / 4  # in addition to them


@dataclass(frozen=True)
class Panels:
    """A profile of (radius, z) points, from the keel outwards and up, swept in `sectors` steps.

    Its last `lid_rings` segments lie in the waterplane and close the hull.
    """

    profile: Reals
    sectors: int
    lid_rings: int

    @property
    def rings(self) -> int:
        return len(self.profile) - 1

    @property
    def wetted(self) -> NDArray[np.bool_]:
        """Whether each ring is on the hull rather than on the lid."""
        return np.arange(self.rings) < self.rings - self.lid_rings

    def sweep(self, count: int) -> tuple[Reals, NDArray[np.intp]]:
        """Vertices [vertex, 3] and faces [sector, ring, 4] of the first `count` sectors.

        Sector 0 is centred on +x. Normals point into the water, and downwards on the lid.
        """
        step = 2 * np.pi / self.sectors
        angle = step * (np.arange(count + 1)[:, None] - 0.5)
        # The polygon is given the circle's area, which keeps volume and waterplane exact.
        radius = self.profile[:, 0] * np.sqrt(step / np.sin(step))
        coordinates = radius * np.cos(angle), radius * np.sin(angle), self.profile[:, 1]
        vertices = np.stack(np.broadcast_arrays(*coordinates), axis=-1).reshape(-1, 3)
        stride = len(self.profile)
        corner = stride * np.arange(count)[:, None] + np.arange(self.rings)
        faces = corner[..., None] + [0, stride, stride + 1, 1]
        return vertices, np.where(self.wetted[:, None], faces, faces[..., ::-1])


def hull_panels(problem: HullProblem, *, halved: bool = False) -> Panels:
    """The problem's mesh, or the one that has every second line of it."""
    half_rings = problem.mesh.rings // 2
    half_bottom = max(1, round(_BOTTOM_SHARE * half_rings))
    half_lid = max(1, round(_LID_SHARE * half_rings)) if problem.needs_lid else 0
    fineness = 1 if halved else 2

    def steps(half_count: int) -> Reals:
        return np.linspace(0, 1, fineness * half_count + 1)[1:]

    # The flow is singular at the bilge, so panels shrink quadratically towards it. They shrink
    # more gently towards the waterline, where short waves concentrate.
    bottom = 1 - (1 - steps(half_bottom)) ** 2
    up = steps(half_rings - half_bottom)
    wall = up**2 / (up**2 + (1 - up) ** 1.3)
    lid = 1 - steps(half_lid)
    radius = np.concatenate([[0], bottom, np.ones_like(wall), lid])
    height = np.concatenate([[0], np.zeros_like(bottom), wall, np.ones_like(lid)])
    profile = np.column_stack([radius, problem.draft * (height - 1)])
    return Panels(profile, fineness * problem.mesh.sectors // 2, len(lid))


def extrapolated(problem: HullProblem, solve: Callable[[Panels], Complexes]) -> Complexes:
    """`solve` on the problem's mesh, by Richardson's rule for a second-order error if it asks."""
    fine = solve(hull_panels(problem))
    if not problem.mesh.extrapolate:
        return fine
    return fine + (fine - solve(hull_panels(problem, halved=True))) / 3
