"""The job store: every submitted study and how it stands. docs/formats.md has the schema."""

import hashlib
import json
import re
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import grpc

from wecfarm._io.sqlite import Database, Format
from wecfarm._numbers import objective_unit
from wecfarm._search.folder import RESULT_NAME
from wecfarm._search.run import Progress
from wecfarm._study.model import Study
from wecfarm_common.errors import InputError, StorageError
from wecfarm_common.rpc.status import StatusError
from wecfarm_common.values import Value

State = Literal["queued", "running", "finished", "failed", "cancelled"]

_PAGE = 500
_ID = re.compile(r"[a-z0-9][a-z0-9_-]{0,62}")  # it becomes a folder's name
_STATUS = "SELECT id, name, state, submitted_s, objective_unit, progress, problem FROM studies"
_FORMAT = Format(
    name="job store",
    mark=b"wecj",
    version=1,
    schema="""
        CREATE TABLE studies (
            number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, name TEXT NOT NULL,
            state TEXT NOT NULL, submitted_s REAL NOT NULL, objective_unit TEXT NOT NULL,
            progress TEXT, problem TEXT NOT NULL DEFAULT '', study TEXT NOT NULL
        );
        CREATE INDEX by_state ON studies (state, number);
    """,
)


class StudyStatus(Value):
    """`problem` says why a study failed, or what a running one is waiting for."""

    study_id: str
    name: str
    state: State
    submitted_s: float
    objective_unit: str
    progress: Progress | None = None
    problem: str = ""

    @property
    def has_ended(self) -> bool:
        return self.state not in ("queued", "running")


class Jobs(Database):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder / "jobs.sqlite", _FORMAT)
        self._folder, self._submitting = folder, threading.Lock()

    def run_folder(self, study_id: str) -> Path:
        return self._folder / "studies" / study_id

    def submit(self, study: Study, study_id: str, max_queued: int) -> StudyStatus:
        text = study.model_dump_json()
        study_id = study_id or hashlib.sha256(text.encode()).hexdigest()[:12]
        if not _ID.fullmatch(study_id):
            raise InputError("should be 1 to 63 lower-case letters, digits, - and _", "study_id")
        with self._submitting:
            if known := self._execute("SELECT state FROM studies WHERE id = ?", study_id):
                if self.study(study_id) != study:
                    raise StatusError(
                        grpc.StatusCode.ALREADY_EXISTS, f"another study has the id {study_id}"
                    )
                if known[0][0] not in ("failed", "cancelled"):
                    return self.status(study_id)
            if self.counts().get("queued", 0) >= max_queued:
                problem = (
                    f"{max_queued} studies are queued already; submit again when one has started"
                )
                raise StatusError(grpc.StatusCode.RESOURCE_EXHAUSTED, problem)
            self._execute(
                "INSERT INTO studies (id, name, state, submitted_s, objective_unit, study) "
                "VALUES (?, ?, 'queued', ?, ?, ?) "
                "ON CONFLICT (id) DO UPDATE SET state = 'queued', problem = ''",
                *(study_id, study.name, time.time(), objective_unit(study), text),
            )
        return self.status(study_id)

    def status(self, study_id: str) -> StudyStatus:
        if not (rows := self._execute(f"{_STATUS} WHERE id = ?", study_id)):
            raise StatusError(grpc.StatusCode.NOT_FOUND, f"no study has the id {study_id[:63]!r}")
        return _status(rows[0])

    def page(self, after: str = "") -> list[StudyStatus]:
        """The latest first."""
        before = "? = '' OR number < (SELECT number FROM studies WHERE id = ?)"
        rows = self._execute(
            f"{_STATUS} WHERE {before} ORDER BY number DESC LIMIT ?", after, after, _PAGE
        )
        return list(map(_status, rows))

    def counts(self) -> dict[str, int]:
        return dict(self._execute("SELECT state, count(*) FROM studies GROUP BY state"))

    def study(self, study_id: str) -> Study:
        [(text,)] = self._execute("SELECT study FROM studies WHERE id = ?", study_id)
        return Study(**json.loads(text))

    def next_to_run(self) -> str | None:
        """A study that a restart cut off, else the first in the queue."""
        rows = self._execute(
            "SELECT id FROM studies WHERE state IN ('running', 'queued') "
            "ORDER BY state = 'queued', number LIMIT 1"
        )
        return rows[0][0] if rows else None

    def move(self, study_id: str, state: State, problem: str = "") -> None:
        """Change the state of a study that has not ended."""
        self._execute(
            "UPDATE studies SET state = ?, problem = ? "
            "WHERE id = ? AND state IN ('queued', 'running')",
            *(state, problem, study_id),
        )

    def finish(self, study_id: str) -> None:
        self._show_final_check(self.status(study_id))
        self.move(study_id, "finished")

    def show_final_checks(self) -> None:
        """Version 0.1 left the search's objective in the status of a finished study."""
        with suppress(StorageError):  # a full disk must not stop the orchestrator from starting
            for row in self._execute(f"{_STATUS} WHERE state = 'finished'"):
                self._show_final_check(_status(row))

    def _show_final_check(self, status: StudyStatus) -> None:
        """Give the status the objective that the study's result has."""
        try:
            result = json.loads((self.run_folder(status.study_id) / RESULT_NAME).read_bytes())
        except (OSError, ValueError):  # the run has been moved or removed
            return
        if status.progress and status.progress.best_objective != result["objective"]:
            self.report(
                status.study_id, status.progress.replace(best_objective=result["objective"])
            )

    def report(self, study_id: str, progress: Progress) -> None:
        statement = "UPDATE studies SET progress = ?, problem = '' WHERE id = ?"
        self._execute(statement, progress.model_dump_json(), study_id)


def _status(row: Any) -> StudyStatus:
    fields = dict(zip(StudyStatus.model_fields, row, strict=True))
    return StudyStatus(**fields | {"progress": json.loads(fields["progress"] or "null")})
