"""Any device other than a plain hull in one wave, with lengths in radii."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

from wecfarm_common.contracts.hydro import HydroRequest, Mesh
from wecfarm_common.errors import InputError
from wecfarm_common.geometry.wetted import SECTORS, wetted_outlines
from wecfarm_hydro.device.problem import scaled_wavenumbers
from wecfarm_hydro.device.surface import Model, model

_SECTORS = {"interaction": 40, "dense": 24, "aca": 24}
# Above each k r, the sectors that the interaction method takes where the request gives no count.
_SHORT_WAVE_SECTORS = {12.0: 128, 6.0: 72}
_SLOW_FROM = 3e6  # values of the Green function, which take some seconds


@dataclass(frozen=True)
class SurfaceProblem:
    """`reach_m` is the unit of length. It is only for messages."""

    model: Model
    wavenumber: float
    reach_m: float = field(compare=False)

    @property
    def depth(self) -> float:
        return self.model.depth

    @property
    def deep_wavenumber(self) -> float:
        return self.wavenumber * math.tanh(self.wavenumber * self.depth)

    @property
    def is_slow(self) -> bool:
        surface = self.model.surfaces[0]
        return len(surface.corners) * len(surface.group.share) > _SLOW_FROM

    def at(self, wavenumber: float) -> Self:
        return replace(self, wavenumber=float(wavenumber))

    def key(self) -> tuple[object, ...]:
        """Everything that tells this problem from another, for a cache."""
        return self.model.digest, self.wavenumber, self.depth


def surface_problems(request: HydroRequest) -> list[SurfaceProblem]:
    """One for each frequency."""
    device, mesh = request.built, request.mesh or Mesh()
    if mesh.kind == "paper":
        raise InputError("the paper's mesh is for plain cylinders; use a graded one", "mesh")
    is_round = wetted_outlines(device, request.depth_m) is not None

    def sectors(kr: float) -> int:
        if mesh.sectors or not is_round:
            return mesh.sectors or SECTORS
        finer = (count for above, count in _SHORT_WAVE_SECTORS.items() if kr > above)
        usual = _SECTORS[request.method]
        return next(finer, usual) if request.method == "interaction" else usual

    wavenumbers = scaled_wavenumbers(request)
    models = {
        count: model(device, request.depth_m, mesh.replace(sectors=count))
        for count in set(map(sectors, wavenumbers))
    }
    reach_m = request.reach_m
    return [SurfaceProblem(models[sectors(kr)], kr, reach_m) for kr in wavenumbers]
