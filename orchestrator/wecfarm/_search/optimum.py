"""A search's results: its winner, and from its store its history and its trials."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING

import numpy as np
from pydantic import PrivateAttr

from wecfarm._display import Summarised, Summary
from wecfarm._evaluation.objectives import utility
from wecfarm._evaluation.results import Evaluation
from wecfarm._numbers import column, figure, measured, objective_unit, stroke_units
from wecfarm._search.space.grids import GridLayout
from wecfarm._search.store import STORE_NAME, RunStore
from wecfarm._search.trials import FARM_STAGE, Trial
from wecfarm._study.drivetrains import with_force_limit
from wecfarm._study.farm import FOR_EACH_DEVICE, Farm, per_device, reach_m
from wecfarm._study.model import Study
from wecfarm_common.contracts.drivetrain import Controller
from wecfarm_common.errors import InputError
from wecfarm_common.geometry.statics import extent
from wecfarm_common.values import Value, optional

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 30
_SETTINGS = {
    "yaw_deg": "yaw, deg",
    "pto_inertia_kg_m2": "inertia, kg m2",
    "pto_stiffness_nm_per_rad": "stiffness, N m/rad",
}


class Optimum(Summarised, Value):
    """The winner. `evaluation` and `objective` come from the final check, and the `search_`
    figures from the search's own sea states and frequencies.

    `controller` holds any gains that were searched, and `force_n` a searched force limit.
    `best_grid` is the best regular layout that was tried, and `best_grid_objective` the search's
    figure for it.
    """

    version: int = 1
    farm: Farm
    evaluation: Evaluation
    objective: float | None
    search_objective: float | None
    search_mean_power_w: float
    generations: int
    evaluations: int
    converged: bool
    controller: Controller | None = optional()
    best_grid: GridLayout | None = optional()
    best_grid_objective: float | None = optional()
    force_n: float | None = optional()

    _folder: Path | None = PrivateAttr(None)

    def study(self, searched: Study) -> Study:
        """The study that was searched, with the winner in place of its start."""
        study = searched.replace(farm=self.farm, controller=self.controller or searched.controller)
        return with_force_limit(study, self.force_n)

    def trials(self) -> "pd.DataFrame":
        """Every design that the search tried, as `read_trials` gives them."""
        return read_trials(self._run_folder())

    def _run_folder(self) -> Path:
        if self._folder is None:
            raise InputError(
                "This optimum came from a file or from an orchestrator, and its trials are in the "
                "run's folder. Give that folder to wecfarm.read_trials or plot.convergence."
            )
        return self._folder

    def _summary(self, unit: str = "") -> Summary:
        results, gains = self.evaluation._results, vars(self.controller) if self.controller else {}
        unit, farm = objective_unit(results.study) if results else unit, self.farm
        force = measured(self.force_n, stroke_units(farm.built)["force"])
        device = [
            f"Scale {figure(farm.scale)}"
            if farm.device
            else f"Radius {measured(farm.radius_m, 'm')}, draft {measured(farm.draft_m, 'm')}",
            *([f"rating {figure(farm.rated_power_w)} W"] if farm.rated_power_w else []),
            *([f"force limit {force}"] if self.force_n else []),
            *(f"{name} {figure(gain)}" for name, gain in gains.items() if isinstance(gain, float)),
        ]
        head = (
            f"Best farm: {measured(self.objective, unit)} in the final check, "
            f"{measured(self.search_objective, unit)} in the search.\n"
            f"The search {'converged' if self.converged else 'had not converged'} after "
            f"{self.generations} generations and {self.evaluations:,} evaluations."
        )
        rows, figures = _device_rows(self), self.evaluation._summary(farm)
        left_out = len(farm.positions_m) - _MOST_ROWS
        more = [f"and {left_out} more, in tables/devices.csv"] * (left_out > 0)
        parts = [head, ", ".join(device), rows[: _MOST_ROWS + 1], *more, *figures.parts]
        return Summary(parts, figures.warnings)


def _device_rows(optimum: Optimum) -> list[list[str]]:
    """Settings that are at their defaults are left out."""
    farm = optimum.farm
    columns = {"device": [str(index) for index in range(len(farm.positions_m))]}
    for label, values in zip(["x, m", "y, m"], zip(*farm.positions_m, strict=True), strict=True):
        columns[label] = column(values, like=100 * reach_m(farm))
    for name, label in _SETTINGS.items():
        if set(values := getattr(farm, name)) != set(Farm.model_fields[name].default):
            columns[label] = column(per_device(farm, values).tolist())
    columns["power, W"] = column(optimum.evaluation.device_power_w)
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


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


@contextmanager
def stored_run(folder: str | os.PathLike[str]) -> Iterator[tuple[Study, RunStore]]:
    """For reading, even while the run is still going."""
    if not (Path(folder) / STORE_NAME).is_file():
        raise InputError(f"{folder} holds no run; give the --out folder of `wecfarm optimize`")
    with closing(RunStore(Path(folder))) as store:
        if (study := store.study()) is None or not store.history():
            raise InputError(f"the run in {folder} has no evaluation yet")
        yield study, store


def read_history(study: Study, store: RunStore) -> History:
    trials, steps, done = store.history(), [], 0
    best: dict[bool, float | None] = {True: None, False: None}
    for (stage, generation), rows in groupby(trials, lambda row: row[:2]):
        values, tuning = [row[2] for row in rows if row[2] is not None], stage != FARM_STAGE
        known = [value for value in (best[tuning], *values) if value is not None]
        best[tuning] = max(known, key=lambda value: utility(study, value), default=None)
        done += bool(generation)
        steps.append(Step(done, tuning, best[tuning], median(values) if values else None))
    result, grid = store.get("result"), store.get("grid")
    best_grid = grid and (GridLayout(**grid["layout"]), grid["objective"])
    return History(
        steps, len(trials), result and result["converged"], store.get("versions"), best_grid
    )


def read_trials(folder: str | os.PathLike[str]) -> "pd.DataFrame":
    """One row for each design that the run in `folder` has tried, in order.

    Generations are counted as in the report. A design that was not solved has NaN for its figures
    and its variables. A variable of device 0 ends in `_0`, as in `x_m_0`.
    """
    import pandas as pd

    rows, done = [], 0
    with stored_run(folder) as (_, store):
        for stage, generation in dict.fromkeys(row[:2] for row in store.history()):
            done += bool(generation)
            trials = store.generation(stage, generation)
            rows += [_row(trials[candidate], done) for candidate in sorted(trials)]
    return pd.DataFrame(rows).astype({"objective": float, "mean_power_w": float})


def _row(trial: Trial, generation: int) -> dict[str, object]:
    row: dict[str, object] = {
        "phase": "search" if trial.stage == FARM_STAGE else "tuning",
        "generation": generation,
        "candidate": trial.candidate,
        "feasible": not trial.score.violation,
        "violation": trial.score.violation,
        "objective": trial.score.objective,
        "mean_power_w": trial.score.mean_power_w,
    }
    if (farm := trial.farm) is None:
        return row
    size, controller = extent(farm.built), trial.controller
    shared = {
        "volume_m3": farm.volume_m3,
        "radius_m": size.radius_m,
        "draft_m": size.draft_m,
        "scale": farm.scale if farm.device else None,
        "rated_power_w": farm.rated_power_w,
        "force_n": trial.force_n,
        "controller_damping": controller and controller.damping,
        "controller_stiffness": controller and controller.stiffness,
    }
    each = dict(zip(["x_m", "y_m"], np.transpose(farm.positions_m), strict=True))
    each |= {name: per_device(farm, getattr(farm, name)) for name in FOR_EACH_DEVICE}
    row |= {name: value for name, value in shared.items() if value is not None}
    return row | {f"{name}_{n}": x for name, values in each.items() for n, x in enumerate(values)}
