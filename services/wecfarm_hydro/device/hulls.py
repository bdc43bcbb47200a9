"""The operators of plain heaving hulls: solved, stored or interpolated."""

import logging
import time
from functools import lru_cache

import numpy as np

from wecfarm_common.caching.cache import Cache
from wecfarm_common.values import Complexes
from wecfarm_hydro.array.partial_waves import PartialWaves, partial_waves
from wecfarm_hydro.device.hull_table import HullTable
from wecfarm_hydro.device.problem import HullProblem
from wecfarm_hydro.operator import truncation
from wecfarm_hydro.stored import stored

_log = logging.getLogger(__name__)

_HULLS_IN_MEMORY = 256  # one hull's frequencies, in about 20 MB
_REPORT_EVERY_S = 10.0


class Hulls:
    """The solver is imported on a miss, so a warm run never pays for loading Capytaine."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._table = HullTable(self._stored)
        self._outright = lru_cache(maxsize=_HULLS_IN_MEMORY)(self._stored_alone)
        self._progress = _Progress()

    def operator(
        self, problem: HullProblem, gap: float, *, interpolate: bool = False
    ) -> tuple[Complexes, PartialWaves]:
        """The hull's operator and partial waves, fine enough for walls `gap` radii apart."""
        needed = truncation(problem, gap)
        waves = partial_waves(problem, needed.fastest_decay)
        operator = self._table.interpolate(problem, needed, waves.decay) if interpolate else None
        if operator is None:
            operator = self._outright(problem, tuple(waves.decay), needed.max_order)
        return operator, waves

    def _stored_alone(
        self, problem: HullProblem, decay: tuple[float, ...], order: int
    ) -> Complexes:
        operator = self._stored((problem,), decay, order, 0)[0]
        operator.flags.writeable = False  # later calls share it
        return operator

    def _stored(
        self, problems: tuple[HullProblem, ...], decay: tuple[float, ...], order: int, terms: int
    ) -> Complexes:
        def compute() -> Complexes:
            from wecfarm_hydro.device.hull_bem import solve_hull

            began = time.monotonic()
            operators = [solve_hull(each, np.array(decay), order, terms) for each in problems]
            self._progress.note(len(problems), began)
            return np.array(operators)

        key = [problem.key() for problem in problems], decay, order, terms
        return stored(self._cache, key, compute)


class _Progress:
    """Logs a line now and then, for as long as most of the time goes on solving hulls."""

    def __init__(self) -> None:
        self._solves, self._busy_s = 0, 0.0
        self._last_solve = time.monotonic()

    def note(self, solves: int, began: float) -> None:
        now, idle_s = time.monotonic(), max(began - self._last_solve, 0)
        self._solves += solves
        self._busy_s = max(self._busy_s - idle_s, 0) + now - began
        self._last_solve = now
        if self._busy_s >= _REPORT_EVERY_S:
            self._busy_s = 0
            _log.warning(
                "Solving hulls that are not in the cache yet. %d solves are done, each for one "
                "hull at one frequency.",
                self._solves,
            )
