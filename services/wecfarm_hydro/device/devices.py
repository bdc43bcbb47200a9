"""The operator of any device, from whichever solver suits it."""

from wecfarm_common.caching.cache import Cache
from wecfarm_common.contracts.hydro import HydroRequest
from wecfarm_hydro.device.hulls import Hulls
from wecfarm_hydro.device.problem import HullProblem, hull_problems
from wecfarm_hydro.device.surface_problem import SurfaceProblem, surface_problems
from wecfarm_hydro.device.surface_table import SurfaceTable
from wecfarm_hydro.operator import NARROW_GAP, Operator
from wecfarm_hydro.progress import Progress

Problem = HullProblem | SurfaceProblem


def problems_of(request: HydroRequest) -> list[Problem]:
    """One for each frequency."""
    return [*(hull_problems if request.built.plain_hull else surface_problems)(request)]


class Devices:
    def __init__(self, cache: Cache, progress: Progress) -> None:
        self._hulls, self._surfaces = Hulls(cache), SurfaceTable(cache, progress)

    def operator(self, problem: Problem, gap: float, interpolate_hull: bool) -> Operator:
        """Fine enough for enclosing cylinders that are `gap` radii apart."""
        if isinstance(problem, SurfaceProblem):
            return self._surfaces.operator(problem, max(gap, NARROW_GAP))
        return Operator.of_hull(*self._hulls.operator(problem, gap, interpolate=interpolate_hull))
