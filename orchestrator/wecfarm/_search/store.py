"""A run's SQLite store: its study, every trial, and at last its result. docs/formats.md has the
schema. Each write is its own transaction, so a killed run loses only the trials in hand."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_json

from wecfarm._io.sqlite import Database, Format
from wecfarm._search.trials import FARM_STAGE, Score, Trial
from wecfarm._study.farm import Farm
from wecfarm._study.model import Study
from wecfarm._study.resolved import Resolution
from wecfarm_common.contracts.device import Device
from wecfarm_common.contracts.drivetrain import Controller
from wecfarm_common.errors import FieldPath, InputError, SolverError
from wecfarm_common.values import Value, same

STORE_NAME = "run.sqlite"

_FORMAT = Format(
    name="run",
    mark=b"wecf",
    version=1,
    schema="""
        CREATE TABLE records (name TEXT PRIMARY KEY, json TEXT NOT NULL);
        CREATE TABLE trials (
            stage INTEGER, generation INTEGER, candidate INTEGER,
            vector TEXT NOT NULL, farm TEXT,
            violation REAL NOT NULL, objective REAL, mean_power_w REAL,
            PRIMARY KEY (stage, generation, candidate)
        );
    """,
)


class RunStore(Database):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder / STORE_NAME, _FORMAT)

    def claim(self, study: Study) -> None:
        """Record the study in a store that has no trials. One that has takes only the same study,
        with at least as many generations; more of them reopen a finished run."""
        if (stored := self.study()) is None or not self._execute("SELECT 1 FROM trials LIMIT 1"):
            self.put("study", study.model_dump(mode="json"))
            self._execute("DELETE FROM records WHERE name LIKE 'resolution/%'")
            return
        before, now = stored.search.generations, study.search.generations
        longer = stored.replace(search=stored.search.replace(generations=max(before, now)))
        # These only check the result, and a run that an earlier release began has none.
        longer = longer.replace(site=longer.site.replace(check_records=study.site.check_records))
        if longer != study:
            path, had = _first_difference(longer, study)
            raise InputError(
                f"differs from the study begun in {self._path.parent}, which had {had}; "
                "put it back to resume, give that folder as the study, or choose a new folder",
                *path,
            )
        if now > before:
            self.put("planned_generations", self.get("planned_generations") or before)
            self._execute("DELETE FROM records WHERE name IN ('result', 'judgement')")
            self.put("study", study.model_dump(mode="json"))

    def study(self) -> Study | None:
        fields = self.get("study")
        return fields and Study(**fields)

    def get(self, name: str) -> Any:
        rows = self._execute("SELECT json FROM records WHERE name = ?", name)
        return json.loads(rows[0][0]) if rows else None

    def put(self, name: str, value: Any) -> None:
        self._execute("INSERT OR REPLACE INTO records VALUES (?, ?)", name, json.dumps(value))

    def resolution(self, name: str) -> Resolution | None:
        fields = self.get(f"resolution/{name}")
        return fields and Resolution(**fields)

    def put_resolution(self, name: str, resolution: Resolution) -> None:
        self.put(f"resolution/{name}", resolution.model_dump(mode="json"))

    def has_resolutions(self) -> bool:
        return bool(self._execute("SELECT 1 FROM records WHERE name LIKE 'resolution/%'"))

    def mark_upgrade(self) -> None:
        """Note that the trials so far were judged by the numerics of another release."""
        stage, generation, _ = self.history()[-1]
        self.put("upgraded_at", {"stage": stage, "generation": generation})

    def upgraded_at(self, stage: int) -> int | None:
        """The last generation that another release began, if it is one of this stage."""
        place = self.get("upgraded_at")
        return place["generation"] if place and place["stage"] == stage else None

    def add(self, trial: Trial) -> None:
        place, score = (trial.stage, trial.generation, trial.candidate), trial.score
        if score.error:
            self.add_refusal(trial, score.error)
        self._execute(
            "INSERT INTO trials VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            *(*place, json.dumps(trial.vector), _solved(trial)),
            *(score.violation, score.objective, score.mean_power_w),
        )

    def add_refusal(self, trial: Trial, error: InputError | SolverError) -> None:
        name = f"refusal/{trial.stage}/{trial.generation:06}/{trial.candidate:05}"
        self.put(name, {"is_input": isinstance(error, InputError), "arguments": error.args})

    def refusals(self) -> list[InputError | SolverError]:
        """What the solvers said of each trial that they refused."""
        rows = self._execute("SELECT json FROM records WHERE name LIKE 'refusal/%' ORDER BY name")
        stored = [json.loads(text) for [text] in rows]
        return [(InputError if e["is_input"] else SolverError)(*e["arguments"]) for e in stored]

    def forget_unsolved(self) -> None:
        """So that the next run in this folder tries those designs again."""
        self._execute("DELETE FROM trials WHERE farm IS NULL")
        self._execute("DELETE FROM records WHERE name LIKE 'refusal/%'")

    def generation(self, stage: int, generation: int) -> dict[int, Trial]:
        query = "SELECT * FROM trials WHERE stage = ? AND generation = ?"
        return {row[2]: self._trial(row) for row in self._execute(query, stage, generation)}

    def best_above(
        self, power_w: float, *, lowest: bool, behind: Trial | None = None
    ) -> Trial | None:
        """The farm with the highest objective, or the lowest, that gave at least this power, and
        that is worse than the trial `behind`."""
        order, worse = ("ASC", ">") if lowest else ("DESC", "<")
        query = (
            "SELECT * FROM trials WHERE stage = ? AND mean_power_w >= ? AND objective NOT NULL "
            f"AND coalesce(objective {worse} ?, 1) "
            f"ORDER BY objective {order}, generation, candidate LIMIT 1"
        )
        rows = self._execute(query, FARM_STAGE, power_w, behind and behind.score.objective)
        return next(map(self._trial, rows), None)

    def best(self, *, lowest: bool) -> Trial | None:
        """The best trial so far: of the farm, or of one device if the farm has none yet."""
        query = (
            "SELECT * FROM trials ORDER BY stage != ?, violation, objective IS NULL, "
            f"objective {'ASC' if lowest else 'DESC'} LIMIT 1"
        )
        return next(map(self._trial, self._execute(query, FARM_STAGE)), None)

    def history(self) -> list[tuple[int, int, float | None]]:
        """Each trial's stage, generation and, if it is feasible, objective; in the order run."""
        return self._execute(
            "SELECT stage, generation, CASE WHEN violation = 0 THEN objective END "
            "FROM trials ORDER BY stage = ?, stage, generation",
            FARM_STAGE,
        )

    def _trial(self, row: Any) -> Trial:
        stage, generation, candidate, vector, solved, *score = row
        fields = json.loads(solved or "{}")
        controller = Controller(**fields.pop("controller")) if "controller" in fields else None
        force_n = fields.pop("force_n", None)
        farm = Farm(**fields, device=self._device) if fields else None
        place = stage, generation, candidate
        return Trial(*place, tuple(json.loads(vector)), farm, controller, Score(*score), force_n)

    @cached_property
    def _device(self) -> Device | None:
        study = self.study()
        return study.farm.device if study else None


def _solved(trial: Trial) -> str | None:
    """The farm without its device, which the study holds once, and with any feedback controller
    and searched force limit."""
    if trial.farm is None:
        return None
    fields = trial.farm.model_dump(mode="json", exclude={"device"})
    if trial.controller and trial.controller.is_feedback:
        fields["controller"] = trial.controller.model_dump(mode="json")
    if trial.force_n:
        fields["force_n"] = trial.force_n
    return json.dumps(fields)


def _first_difference(before: Any, after: Any) -> tuple[FieldPath, str]:
    if isinstance(before, Value) and type(after) is type(before):
        before, after = vars(before), vars(after)
    if isinstance(before, dict) and isinstance(after, dict) and list(before) == list(after):
        key = next(key for key in before if not same(before[key], after[key]))
        if isinstance(before[key], np.ndarray):
            return (), "another mesh"
        path, value = _first_difference(before[key], after[key])
        return (key, *path), value
    return (), f"{to_json(before).decode():.80}"
