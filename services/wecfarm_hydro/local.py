"""The hydrodynamics discipline, run in this process."""

import io
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from wecfarm_common.cache import Cache, cache_key, get_or_compute, open_cache
from wecfarm_common.errors import InputError
from wecfarm_common.hydro import HydroRequest, HydroResult, Mesh, separations
from wecfarm_common.threads import one_blas_thread
from wecfarm_common.values import Complexes, Reals
from wecfarm_common.waves import GRAVITY_M_S2, WATER_DENSITY_KG_M3, wavenumber
from wecfarm_hydro.checks import fault_warnings, repair, resolution_warnings
from wecfarm_hydro.hull_table import interpolate_hull
from wecfarm_hydro.interaction import solve_array
from wecfarm_hydro.modes import water_modes
from wecfarm_hydro.operator import truncation
from wecfarm_hydro.problem import HullProblem

# Part of every cache key. Raise it with any change that alters a computed coefficient.
_REVISION = 1
_DEFAULT_MESH = {"interaction": Mesh(sectors=40, rings=36), "dense": Mesh(sectors=24, rings=24)}
_LOWEST_KR, _HIGHEST_KR = 1e-6, 50.0
_HULLS_IN_MEMORY = 2048


class LocalHydro:
    """Solves requests through two caches: one of single hulls, one of whole arrays.

    Modules that need Capytaine are imported on a miss, so a warm run never pays for loading it.
    """

    def __init__(self, cache: str | None = None) -> None:
        self._hulls = open_cache("hulls", cache)
        self._arrays = open_cache("arrays", cache)
        self._hull = lru_cache(maxsize=_HULLS_IN_MEMORY)(self._stored_hull)

    def solve(self, request: HydroRequest) -> HydroResult:
        problems = _hull_problems(request)
        shortest = max(problems, key=lambda problem: problem.wavenumber)
        positions = request.positions_m / request.radius_m
        gap = float(separations(positions).min()) - 2
        if request.method != "interaction":
            from wecfarm_hydro.whole_array import check_fits

            check_fits(shortest, len(positions))
        forces = np.array([self._array(request, problem, positions, gap) for problem in problems])
        return _result(request, forces, resolution_warnings(shortest, gap))

    def _array(
        self, request: HydroRequest, problem: HullProblem, positions: Reals, gap: float
    ) -> Complexes:
        def compute() -> Complexes:
            if request.method == "interaction":
                with one_blas_thread():
                    return self._interaction(request, problem, positions, gap)
            from wecfarm_hydro.whole_array import solve_whole_array

            return solve_whole_array(problem, positions, request.heading_deg)

        # A search interpolates and never repeats an array: storing it would only evict others.
        if request.method == "interaction" and request.interpolate_hull:
            return compute()
        key = (problem.key(), request.method, positions.tolist(), request.heading_deg.tolist())
        return _cached(self._arrays, key, compute)

    def _interaction(
        self, request: HydroRequest, problem: HullProblem, positions: Reals, gap: float
    ) -> Complexes:
        needed = truncation(problem, gap)
        modes = water_modes(problem, needed.fastest_decay)
        operator = None
        if request.interpolate_hull:
            operator = interpolate_hull(problem, needed, modes.decay, self._hull)
        if operator is None:
            operator = self._stored_hull(problem, tuple(modes.decay), needed.max_order)
        return solve_array(operator, modes, positions, request.heading_deg)

    def _stored_hull(self, problem: HullProblem, decay: tuple[float, ...], order: int) -> Complexes:
        def compute() -> Complexes:
            from wecfarm_hydro.hull_bem import solve_hull

            return solve_hull(problem, np.array(decay), order)

        return _cached(self._hulls, (problem.key(), decay, order), compute)


def _cached(cache: Cache, key: object, compute: Callable[[], Complexes]) -> Complexes:
    def serialised() -> bytes:
        buffer = io.BytesIO()
        np.save(buffer, compute(), allow_pickle=False)
        return buffer.getvalue()

    stored = get_or_compute(cache, cache_key(_REVISION, key), serialised)
    return np.load(io.BytesIO(stored), allow_pickle=False)


def _hull_problems(request: HydroRequest) -> list[HullProblem]:
    radius = request.radius_m
    problems = []
    for index, kr in enumerate(wavenumber(request.frequency_hz, request.depth_m) * radius):
        if not _LOWEST_KR <= kr <= _HIGHEST_KR:
            raise InputError(
                f"{request.frequency_hz[index]:g} Hz gives k r = {kr:.2g} for a radius of "
                f"{radius:g} m, outside the range {_LOWEST_KR:g} to {_HIGHEST_KR:g} that is solved",
                "frequency_hz",
                index,
            )
        depth = (request.depth_m or np.inf) / radius
        mesh = request.mesh or _DEFAULT_MESH[request.method]
        problems.append(HullProblem(request.draft_m / radius, float(kr), depth, mesh))
    return problems


def _result(request: HydroRequest, forces: Complexes, warnings: list[str]) -> HydroResult:
    """Check the scaled forces [frequency, problem, device], and give them their units."""
    radius, each = request.radius_m, np.ones(len(request.positions_m))
    with one_blas_thread():
        checked = [repair(radiation) for radiation in forces[:, : len(each)]]
    radiation = WATER_DENSITY_KG_M3 * radius**3 * np.array([c.radiation for c in checked])
    reciprocity_error = max(c.reciprocity_error for c in checked)
    passivity_error = max(c.passivity_error for c in checked)
    waterplane_m2 = np.pi * radius**2
    return HydroResult(
        frequency_hz=request.frequency_hz,
        heading_deg=request.heading_deg,
        positions_m=request.positions_m,
        draft_m=request.draft_m * each,
        depth_m=request.depth_m,
        mass_kg=WATER_DENSITY_KG_M3 * waterplane_m2 * request.draft_m * each,
        stiffness_n_m=WATER_DENSITY_KG_M3 * GRAVITY_M_S2 * waterplane_m2 * each,
        added_mass_kg=radiation.real,
        damping_n_s_m=2 * np.pi * request.frequency_hz[:, None, None] * radiation.imag,
        excitation_n_m=WATER_DENSITY_KG_M3 * GRAVITY_M_S2 * radius**2 * forces[:, len(each) :],
        reciprocity_error=reciprocity_error,
        passivity_error=passivity_error,
        warnings=(*warnings, *fault_warnings(reciprocity_error, passivity_error)),
    )
