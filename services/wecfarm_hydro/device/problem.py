"""One plain hull in one wave, with lengths in hull radii."""

import math
from dataclasses import astuple, dataclass, replace

import numpy as np

from wecfarm_common.contracts.hull import Shape, hull_shape
from wecfarm_common.contracts.hydro import HydroRequest, Mesh
from wecfarm_common.contracts.waves import wavenumber
from wecfarm_common.errors import InputError
from wecfarm_common.geometry.statics import extent

# A hull that fits in a cylinder of radius 1 has no irregular frequency below w^2 r / g = 2.405.
# Errors grow on the way there, so the lid goes on a quarter earlier.
_LID_FROM = 0.75 * 2.405
_LOWEST_KR, _HIGHEST_KR = 1e-6, 50.0

_GRADED_COUNTS = {"interaction": (40, 36), "dense": (24, 24), "aca": (24, 24)}  # sectors, rings
# Above each k r, the sectors that the interaction method takes where the request gives no count.
_SHORT_WAVE_SECTORS = {10.0: 160, 6.4: 100, 1.65: 64}
# The paper's table: up to a radius in metres, the rings on the bottom, the sectors, and the rings
# on the wall, which is half the table's count since half of its cylinder is out of the water.
_PAPER_COUNTS = {3.0: (2, 10, 5), 4.0: (3, 15, 8), 5.0: (5, 25, 10), np.inf: (7, 35, 13)}


@dataclass(frozen=True)
class Panelling:
    """A mesh with every count settled. Only the paper's mesh has `bottom_rings`."""

    sectors: int
    rings: int
    extrapolate: bool = False
    bottom_rings: int = 0

    @property
    def is_the_papers(self) -> bool:
        return self.bottom_rings > 0


@dataclass(frozen=True)
class HullProblem:
    """`depth` is infinite in deep water."""

    draft: float
    wavenumber: float
    depth: float
    mesh: Panelling
    shape: Shape

    @property
    def deep_wavenumber(self) -> float:
        """nu = w^2 r / g, the coefficient of the free-surface condition."""
        return self.wavenumber * math.tanh(self.wavenumber * self.depth)

    @property
    def extent(self) -> float:
        """The radius of a sphere about the waterplane's centre that holds the hull."""
        return math.hypot(1, self.draft)

    @property
    def may_be_irregular(self) -> bool:
        return self.deep_wavenumber > _LID_FROM

    def key(self) -> tuple[object, ...]:
        """Everything that tells this problem from another, for a cache."""
        return self.draft, self.wavenumber, self.depth, astuple(self.mesh), self.shape


def hull_problems(request: HydroRequest) -> list[HullProblem]:
    """One for each frequency."""
    radius, shape = request.reach_m, hull_shape(request.shape, request.profile)
    draft, depth = extent(request.built).draft_m / radius, (request.depth_m or np.inf) / radius
    mesh = _panelling(request, shape)
    given = mesh.is_the_papers or (request.mesh and request.mesh.sectors)
    adapts = request.method == "interaction" and not given
    return [
        HullProblem(draft, kr, depth, _resolving(mesh, kr) if adapts else mesh, shape)
        for kr in scaled_wavenumbers(request)
    ]


def scaled_wavenumbers(request: HydroRequest) -> list[float]:
    """k r for each frequency."""
    radius = request.reach_m
    scaled = (wavenumber(request.frequency_hz, request.depth_m) * radius).tolist()
    for index, kr in enumerate(scaled):
        if not _LOWEST_KR <= kr <= _HIGHEST_KR:
            raise InputError(
                f"{request.frequency_hz[index]:g} Hz gives k r = {kr:.2g} for a radius of "
                f"{radius:g} m, outside the range {_LOWEST_KR:g} to {_HIGHEST_KR:g} that is solved",
                "frequency_hz",
                index,
            )
    return scaled


def _resolving(mesh: Panelling, kr: float) -> Panelling:
    sectors = next((count for above, count in _SHORT_WAVE_SECTORS.items() if kr > above), None)
    return replace(mesh, sectors=sectors) if sectors else mesh


def _panelling(request: HydroRequest, shape: Shape) -> Panelling:
    as_published = request.method == "aca" and shape == "cylinder"
    mesh = request.mesh or Mesh(kind="paper" if as_published else "graded")
    if mesh.kind == "graded":
        sectors, rings = _GRADED_COUNTS[request.method]
        return Panelling(mesh.sectors or sectors, mesh.rings or rings, mesh.extrapolate)
    if shape != "cylinder":
        raise InputError("the paper's mesh is for cylinders; use a graded one", "mesh")
    counts = next(row for largest, row in _PAPER_COUNTS.items() if request.reach_m <= largest)
    bottom, sectors, wall = (mesh.refinement * count for count in counts)
    return Panelling(sectors, bottom + wall, bottom_rings=bottom)
