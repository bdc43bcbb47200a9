"""Panels on a hull of revolution with unit radius."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from wecfarm_common.contracts.hull import Shape, unit_profile
from wecfarm_common.errors import InputError
from wecfarm_common.values import Complexes, Indices, Mask, Reals
from wecfarm_hydro.device.problem import HullProblem, Panelling

_LID_SHARE = 1 / 4  # of the rings, in addition to them
_EDGE_TURN = np.radians(20)  # a sharper bend in the profile is an edge


@dataclass(frozen=True, eq=False)
class Panels:
    """A profile of (radius, z) points, from the keel outwards and up, swept in `sectors` steps.

    Its last `lid_rings` segments lie in the waterplane and close the hull.
    """

    profile: Reals
    sectors: int
    lid_rings: int = 0
    inscribed: bool = False

    @property
    def rings(self) -> int:
        return len(self.profile) - 1

    @property
    def wetted(self) -> Mask:
        """Whether each ring is on the hull rather than on the lid."""
        return np.arange(self.rings) < self.rings - self.lid_rings

    def sweep(self, count: int) -> tuple[Reals, Indices]:
        """Vertices [vertex, 3] and faces [sector, ring, 4] of the first `count` sectors.

        Sector 0 is centred on +x. Normals point into the water, and downwards on the lid.
        """
        step = 2 * np.pi / self.sectors
        angle = step * (np.arange(count + 1)[:, None] - 0.5)
        # Giving the polygon the circle's area keeps volume and waterplane exact.
        radius = self.profile[:, 0] * (1 if self.inscribed else np.sqrt(step / np.sin(step)))
        coordinates = radius * np.cos(angle), radius * np.sin(angle), self.profile[:, 1]
        vertices = np.stack(np.broadcast_arrays(*coordinates), axis=-1).reshape(-1, 3)
        stride = len(self.profile)
        corner = stride * np.arange(count)[:, None] + np.arange(self.rings)
        faces = corner[..., None] + [0, stride, stride + 1, 1]
        return vertices, np.where(self.wetted[:, None], faces, faces[..., ::-1])


def hull_panels(problem: HullProblem, *, halved: bool = False) -> Panels:
    """The problem's mesh, or the one that has every second line of it."""
    return _panels(problem.shape, problem.draft, problem.mesh, problem.may_be_irregular, halved)


@lru_cache(maxsize=64)  # so that the frequencies of one hull share what was computed on its panels
def _panels(shape: Shape, draft: float, mesh: Panelling, lidded: bool, halved: bool) -> Panels:
    fineness = 1 if halved else 2
    if mesh.is_the_papers:
        bottom = np.linspace([0, -draft], [1, -draft], mesh.bottom_rings + 1)
        wall = np.linspace(bottom[-1], [1, 0], mesh.rings - mesh.bottom_rings + 1)
        return Panels(np.vstack([bottom, wall[1:]]), mesh.sectors, inscribed=True)

    # Rings are shared out on the unit profile, so that the mesh varies smoothly with the draft.
    faces = _between_edges(unit_profile(shape))
    nodes = [faces[0][:1]]
    for index, (face, share) in enumerate(zip(faces, _shares(faces, mesh.rings // 2), strict=True)):
        steps = np.linspace(0, 1, fineness * share + 1)[1:]
        nodes.append(_along(face, _graded(steps, index == 0, index == len(faces) - 1)))
    hull = np.vstack(nodes) * [1, draft]
    half_lid = max(1, round(_LID_SHARE * mesh.rings / 2)) if lidded else 0
    lid = np.linspace(hull[-1], [0, 0], fineness * half_lid + 1)[1:]
    return Panels(np.vstack([hull, lid]), fineness * mesh.sectors // 2, len(lid))


def _between_edges(profile: Reals) -> list[Reals]:
    step = np.diff(profile @ [1, 1j])
    edges = 1 + np.flatnonzero(np.abs(np.angle(step[1:] / step[:-1])) > _EDGE_TURN)
    return [profile[first : last + 1] for first, last in pairwise([0, *edges, len(step)])]


def _arc_length(points: Reals) -> Reals:
    return np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]


def _shares(faces: list[Reals], rings: int) -> Indices:
    """At least one ring for each face, and the rest by the root of its length."""
    if len(faces) > rings:
        problem = f"needs at least {2 * len(faces)} rings for a profile with so many edges"
        raise InputError(problem, "mesh")
    weight = np.cumsum([0, *(np.sqrt(_arc_length(face)[-1]) for face in faces)])
    return 1 + np.diff(np.floor((rings - len(faces)) * weight / weight[-1] + 1e-9)).astype(int)


def _graded(steps: Reals, from_keel: bool, to_waterline: bool) -> Reals:
    """The flow is singular at an edge, so panels shrink quadratically towards it. They shrink more
    gently towards the waterline, where short waves concentrate."""
    remaining = (1 - steps) ** (1.3 if to_waterline else 2)
    return 1 - remaining if from_keel else steps**2 / (steps**2 + remaining)


def _along(points: Reals, fractions: Reals) -> Reals:
    arc = _arc_length(points)
    return np.column_stack([np.interp(fractions * arc[-1], arc, axis) for axis in points.T])


def extrapolated(problem: HullProblem, solve: Callable[[Panels], Complexes]) -> Complexes:
    """`solve` on the problem's mesh, by Richardson's rule for a second-order error if it asks."""
    fine = solve(hull_panels(problem))
    if not problem.mesh.extrapolate:
        return fine
    return fine + (fine - solve(hull_panels(problem, halved=True))) / 3
