"""How a search went, read from its store."""

from dataclasses import dataclass
from itertools import groupby
from statistics import median

from wecfarm._evaluation.objectives import merit
from wecfarm._search.grid_space import GridLayout
from wecfarm._search.store import RunStore
from wecfarm._search.trials import FARM_STAGE
from wecfarm._study.model import Study


@dataclass(frozen=True)
class Step:
    """One generation: its median, and the best so far, of one device or of the farm."""

    generation: int
    tuning: bool
    best: float | None
    median: float | None


@dataclass(frozen=True)
class History:
    """`converged` is absent while the run is unfinished. `best_grid` is the best regular layout
    of a search that tried grids, with the search's figure for it."""

    steps: list[Step]
    evaluations: int
    converged: bool | None
    versions: dict[str, str]
    best_grid: tuple[GridLayout, float | None] | None


def read_history(study: Study, store: RunStore) -> History:
    trials, steps, done = store.history(), [], 0
    best: dict[bool, float | None] = {True: None, False: None}
    for (stage, generation), rows in groupby(trials, lambda row: row[:2]):
        values, tuning = [row[2] for row in rows if row[2] is not None], stage != FARM_STAGE
        known = [value for value in (best[tuning], *values) if value is not None]
        best[tuning] = max(known, key=lambda value: merit(study, value), default=None)
        done += bool(generation)
        steps.append(Step(done, tuning, best[tuning], median(values) if values else None))
    result, grid = store.get("result"), store.get("grid")
    best_grid = grid and (GridLayout(**grid["layout"]), grid["objective"])
    return History(
        steps, len(trials), result and result["converged"], store.get("versions"), best_grid
    )
