"""A run's SQLite store: its study, every trial, and at last its result. docs/formats.md has the
schema. Each write is its own transaction, so a killed run loses only the trials in hand."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wecfarm._search.trials import FARM_STAGE, Score, Trial
from wecfarm._study.farm import Farm
from wecfarm._study.model import Study
from wecfarm_common.errors import FieldPath, InputError, StorageError

STORE_NAME = "run.sqlite"

_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"wecf")
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE records (name TEXT PRIMARY KEY, json TEXT NOT NULL);
    CREATE TABLE trials (
        stage INTEGER, generation INTEGER, candidate INTEGER,
        vector TEXT NOT NULL, farm TEXT,
        violation REAL NOT NULL, objective REAL, mean_power_w REAL,
        PRIMARY KEY (stage, generation, candidate)
    );
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {_VERSION};
    COMMIT;
"""


class RunStore:
    def __init__(self, folder: Path) -> None:
        self._path = folder / STORE_NAME
        with self._reporting():
            self._database = sqlite3.connect(self._path, timeout=30)
            try:
                self._check_format()
            except BaseException:
                self.close()
                raise

    def _check_format(self) -> None:
        def ask(query: str) -> int:
            return self._database.execute(query).fetchone()[0]

        if not ask("SELECT count(*) FROM sqlite_master"):
            self._database.executescript(_SCHEMA)
        if ask("PRAGMA application_id") != _APPLICATION_ID:
            raise StorageError(f"{self._path} is not a wecfarm run; choose another folder")
        if ask("PRAGMA user_version") > _VERSION:
            raise StorageError(f"{self._path} was written by a newer wecfarm; upgrade to open it")

    def close(self) -> None:
        self._database.close()

    def claim(self, study: Study) -> None:
        """Record the study in a store that has no trials; refuse any other in one that has."""
        if (stored := self.study()) is None or not self._execute("SELECT 1 FROM trials LIMIT 1"):
            self.put("study", study.model_dump(mode="json"))
        elif stored != study:
            path, before = _first_difference(stored.model_dump(), study.model_dump())
            raise InputError(
                f"differs from the study begun in {self._path.parent}, which had {before}; "
                "put it back to resume, or choose a new folder",
                *path,
            )

    def study(self) -> Study | None:
        fields = self.get("study")
        return fields and Study(**fields)

    def get(self, name: str) -> Any:
        rows = self._execute("SELECT json FROM records WHERE name = ?", name)
        return json.loads(rows[0][0]) if rows else None

    def put(self, name: str, value: Any) -> None:
        self._execute("INSERT OR REPLACE INTO records VALUES (?, ?)", name, json.dumps(value))

    def add(self, trial: Trial) -> None:
        self._execute(
            "INSERT INTO trials VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            *(trial.stage, trial.generation, trial.candidate, json.dumps(trial.vector)),
            trial.farm and trial.farm.model_dump_json(),
            *vars(trial.score).values(),
        )

    def generation(self, stage: int, generation: int) -> dict[int, Trial]:
        query = "SELECT * FROM trials WHERE stage = ? AND generation = ?"
        return {row[2]: _trial(row) for row in self._execute(query, stage, generation)}

    def best_above(self, power_w: float, *, lowest: bool) -> Trial | None:
        """The farm with the highest objective, or the lowest, that gave at least this power."""
        query = (
            "SELECT * FROM trials WHERE stage = ? AND mean_power_w >= ? AND objective NOT NULL "
            f"ORDER BY objective {'ASC' if lowest else 'DESC'}, generation, candidate LIMIT 1"
        )
        return next(map(_trial, self._execute(query, FARM_STAGE, power_w)), None)

    def history(self) -> list[tuple[int, int, float | None]]:
        """Each trial's stage, generation and, if it is feasible, objective; in the order run."""
        return self._execute(
            "SELECT stage, generation, iif(violation, NULL, objective) FROM trials "
            "ORDER BY stage = ?, stage, generation",
            FARM_STAGE,
        )

    def _execute(self, statement: str, *values: Any) -> list[Any]:
        with self._reporting(), self._database:
            return self._database.execute(statement, values).fetchall()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise StorageError(
                f"cannot use {self._path} ({error}); finished trials are kept, and the same "
                "command resumes once that is mended"
            ) from None
        except sqlite3.DatabaseError as error:
            raise StorageError(
                f"{self._path} is damaged ({error}); choose another folder"
            ) from None


def _trial(row: Any) -> Trial:
    stage, generation, candidate, vector, farm, *score = row
    farm = farm and Farm(**json.loads(farm))
    return Trial(stage, generation, candidate, tuple(json.loads(vector)), farm, Score(*score))


def _first_difference(before: Any, after: Any) -> tuple[FieldPath, str]:
    if isinstance(before, dict) and isinstance(after, dict) and before.keys() == after.keys():
        key = next(key for key in before if before[key] != after[key])
        path, value = _first_difference(before[key], after[key])
        return (key, *path), value
    return (), f"{json.dumps(before):.80}"
