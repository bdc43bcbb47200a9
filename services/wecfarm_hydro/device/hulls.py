"""The operators of plain heaving hulls: solved, stored or interpolated."""

import numpy as np

from wecfarm_common.caching.cache import Cache
from wecfarm_common.values import Complexes
from wecfarm_hydro.array.modes import Modes, water_modes
from wecfarm_hydro.device.hull_table import HullTable
from wecfarm_hydro.device.problem import HullProblem
from wecfarm_hydro.operator import truncation
from wecfarm_hydro.stored import stored


class Hulls:
    """The solver is imported on a miss, so a warm run never pays for loading Capytaine."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._table = HullTable(self._solved)

    def operator(
        self, problem: HullProblem, gap: float, *, interpolate: bool = False
    ) -> tuple[Complexes, Modes]:
        """The hull's operator and its modes, fine enough for walls that are `gap` radii apart."""
        needed = truncation(problem, gap)
        modes = water_modes(problem, needed.fastest_decay)
        operator = self._table.interpolate(problem, needed, modes.decay) if interpolate else None
        if operator is None:
            operator = self._solved(problem, tuple(modes.decay), needed.max_order)
        return operator, modes

    def _solved(self, problem: HullProblem, decay: tuple[float, ...], order: int) -> Complexes:
        def compute() -> Complexes:
            from wecfarm_hydro.device.hull_bem import solve_hull

            return solve_hull(problem, np.array(decay), order)

        return stored(self._cache, (problem.key(), decay, order), compute)
