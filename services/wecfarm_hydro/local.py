"""The hydrodynamics discipline, run in this process."""

import numpy as np

from wecfarm_common.caching.cache import open_cache
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.gradients import LayoutGradient
from wecfarm_common.contracts.hydro import (
    Aca,
    HydroGradientRequest,
    HydroRequest,
    WaveField,
    WaveFieldRequest,
    separations,
)
from wecfarm_common.errors import InputError
from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.runtime.threads import one_blas_thread
from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.array.interaction import solve_array
from wecfarm_hydro.array.modes import Modes
from wecfarm_hydro.array.wave_field import wave_field
from wecfarm_hydro.checks import resolution_warnings
from wecfarm_hydro.device.hulls import Hulls
from wecfarm_hydro.device.problem import HullProblem, hull_problems
from wecfarm_hydro.operator import AMBIENT, HEAVE
from wecfarm_hydro.result import with_units
from wecfarm_hydro.stored import stored

_RESULT_COPIES = 4  # while it is checked and given its units


class LocalHydro:
    """Solves requests through two caches: one of single hulls, one of whole arrays.

    Modules that need Capytaine are imported on a miss, so a warm run never pays for loading it.
    """

    def __init__(self, cache: str | None = None) -> None:
        self._hulls = Hulls(open_cache("hulls", cache))
        self._arrays = open_cache("arrays", cache)

    def solve(self, request: HydroRequest) -> HydroResult:
        problems = hull_problems(request)
        shortest = max(problems, key=lambda problem: problem.wavenumber)
        positions = request.positions_m / request.reach_m
        gap = float(separations(positions).min()) - 2
        size = _RESULT_COPIES * request.result_bytes
        check_memory(size, "frequency_hz", "ask for fewer frequencies or headings in a call")
        if request.method != "interaction":
            from wecfarm_hydro.array.whole_array import check_fits

            check_fits(shortest, positions, _aca(request))
        forces = np.array([self._array(request, problem, positions, gap) for problem in problems])
        watched = request.frequency_hz <= (request.warn_up_to_hz or np.inf)
        warnings = []
        if watched.any():
            highest = problems[int(np.argmax(request.frequency_hz * watched))]
            warnings = resolution_warnings(highest, gap)
        return with_units(request, problems, forces, watched, warnings)

    def differentiate(self, request: HydroGradientRequest) -> LayoutGradient:
        raise NotImplementedError

    def wave_field(self, request: WaveFieldRequest) -> WaveField:
        def hull(problem: HullProblem, gap: float) -> tuple[Complexes, Modes]:
            return self._hulls.operator(problem, gap)

        try:
            with one_blas_thread():
                return wave_field(request, hull)
        except InputError as error:
            raise error.under("array") from None

    def _array(
        self, request: HydroRequest, problem: HullProblem, positions: Reals, gap: float
    ) -> Complexes:
        def compute() -> Complexes:
            if request.method == "interaction":
                with one_blas_thread():
                    operator, modes = self._hulls.operator(
                        problem, gap, interpolate=request.interpolate_hull
                    )
                    forces = solve_array(operator, modes, positions, request.heading_deg)
                return _with_lone(forces, operator[0, HEAVE, [HEAVE, AMBIENT]])
            from wecfarm_hydro.array.whole_array import solve_whole_array

            forces = solve_whole_array(problem, positions, request.heading_deg, _aca(request))
            lone = solve_whole_array(problem, np.zeros((1, 2)), np.zeros(1), _aca(request))
            return _with_lone(forces, lone[:, 0])

        # A search interpolates and never repeats an array: storing it would only evict others.
        if request.method == "interaction" and request.interpolate_hull:
            return compute()
        method = request.method, *(vars(request.aca).values() if _aca(request) else ())
        key = ("with lone", problem.key(), method, positions.tolist(), request.heading_deg.tolist())
        return stored(self._arrays, key, compute)


def _with_lone(forces: Complexes, lone: Complexes) -> Complexes:
    return np.vstack([forces, np.outer(lone, np.ones(forces.shape[1]))])


def _aca(request: HydroRequest) -> Aca | None:
    return request.aca if request.method == "aca" else None
