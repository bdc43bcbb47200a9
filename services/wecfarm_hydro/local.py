"""The hydrodynamics discipline, run in this process."""

import io
from collections.abc import Callable

import numpy as np

from wecfarm_common.caching.cache import Cache, cache_key, get_or_compute, open_cache
from wecfarm_common.contracts.hydro import (
    Aca,
    HydroRequest,
    HydroResult,
    WaveField,
    WaveFieldRequest,
    separations,
)
from wecfarm_common.errors import InputError
from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.runtime.threads import one_blas_thread
from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.array.interaction import solve_array
from wecfarm_hydro.array.modes import Modes, water_modes
from wecfarm_hydro.array.wave_field import wave_field
from wecfarm_hydro.checks import resolution_warnings
from wecfarm_hydro.device.hull_table import HullTable
from wecfarm_hydro.device.problem import HullProblem, hull_problems
from wecfarm_hydro.operator import truncation
from wecfarm_hydro.result import with_units

# Part of every cache key. Raise it with any change that alters a computed coefficient.
_REVISION = 1
_RESULT_COPIES = 4  # while it is checked and given its units


class LocalHydro:
    """Solves requests through two caches: one of single hulls, one of whole arrays.

    Modules that need Capytaine are imported on a miss, so a warm run never pays for loading it.
    """

    def __init__(self, cache: str | None = None) -> None:
        self._hulls = open_cache("hulls", cache)
        self._arrays = open_cache("arrays", cache)
        self._table = HullTable(self._stored_hull)

    def solve(self, request: HydroRequest) -> HydroResult:
        problems = hull_problems(request)
        shortest = max(problems, key=lambda problem: problem.wavenumber)
        positions = request.positions_m / request.radius_m
        gap = float(separations(positions).min()) - 2
        size = _RESULT_COPIES * request.result_bytes
        check_memory(size, "frequency_hz", "ask for fewer frequencies or headings in a call")
        if request.method != "interaction":
            from wecfarm_hydro.array.whole_array import check_fits

            check_fits(shortest, positions, _aca(request))
        forces = np.array([self._array(request, problem, positions, gap) for problem in problems])
        return with_units(request, problems, forces, resolution_warnings(shortest, gap))

    def wave_field(self, request: WaveFieldRequest) -> WaveField:
        def hull(problem: HullProblem, gap: float) -> tuple[Complexes, Modes]:
            return self._operator(problem, gap, interpolate=False)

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
                    operator, modes = self._operator(problem, gap, request.interpolate_hull)
                    return solve_array(operator, modes, positions, request.heading_deg)
            from wecfarm_hydro.array.whole_array import solve_whole_array

            return solve_whole_array(problem, positions, request.heading_deg, _aca(request))

        # A search interpolates and never repeats an array: storing it would only evict others.
        if request.method == "interaction" and request.interpolate_hull:
            return compute()
        method = request.method, *(vars(request.aca).values() if _aca(request) else ())
        key = (problem.key(), method, positions.tolist(), request.heading_deg.tolist())
        return _cached(self._arrays, key, compute)

    def _operator(
        self, problem: HullProblem, gap: float, interpolate: bool
    ) -> tuple[Complexes, Modes]:
        needed = truncation(problem, gap)
        modes = water_modes(problem, needed.fastest_decay)
        operator = self._table.interpolate(problem, needed, modes.decay) if interpolate else None
        if operator is None:
            operator = self._stored_hull(problem, tuple(modes.decay), needed.max_order)
        return operator, modes

    def _stored_hull(self, problem: HullProblem, decay: tuple[float, ...], order: int) -> Complexes:
        def compute() -> Complexes:
            from wecfarm_hydro.device.hull_bem import solve_hull

            return solve_hull(problem, np.array(decay), order)

        return _cached(self._hulls, (problem.key(), decay, order), compute)


def _cached(cache: Cache, key: object, compute: Callable[[], Complexes]) -> Complexes:
    def serialised() -> bytes:
        buffer = io.BytesIO()
        np.save(buffer, compute(), allow_pickle=False)
        return buffer.getvalue()

    stored = get_or_compute(cache, cache_key(_REVISION, key), serialised)
    return np.load(io.BytesIO(stored), allow_pickle=False)


def _aca(request: HydroRequest) -> Aca | None:
    return request.aca if request.method == "aca" else None
