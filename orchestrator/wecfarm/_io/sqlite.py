"""SQLite files that users keep: marked, versioned, and with their faults put in plain words."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wecfarm_common.errors import StorageError


@dataclass(frozen=True)
class Format:
    """`mark` is four bytes, kept as the file's application id."""

    name: str
    mark: bytes
    version: int
    schema: str


class Database:
    """Each statement is its own transaction. Threads may share one."""

    def __init__(self, path: Path, kind: Format) -> None:
        self._path, self._lock = path, threading.Lock()
        with self._reporting():
            self._database = sqlite3.connect(path, timeout=30, check_same_thread=False)
        try:
            self._check(kind)
        except BaseException:
            self.close()
            raise

    def _check(self, kind: Format) -> None:
        mark = int.from_bytes(kind.mark)
        if not self._execute("SELECT 1 FROM sqlite_master"):
            marks = f"PRAGMA application_id = {mark}; PRAGMA user_version = {kind.version}"
            with self._reporting():
                self._database.executescript(f"BEGIN; {kind.schema} {marks}; COMMIT;")
        if self._execute("PRAGMA application_id") != [(mark,)]:
            raise StorageError(f"{self._path} is not a wecfarm {kind.name}; choose another folder")
        if self._execute("PRAGMA user_version") > [(kind.version,)]:
            raise StorageError(f"{self._path} was written by a newer wecfarm; upgrade to open it")

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _execute(self, statement: str, *values: Any) -> list[Any]:
        with self._lock, self._reporting(), self._database:
            return self._database.execute(statement, values).fetchall()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise StorageError(
                f"cannot use {self._path} ({error}); finished work is kept, and resumes once "
                "that is mended"
            ) from None
        except sqlite3.DatabaseError as error:
            raise StorageError(
                f"{self._path} is damaged ({error}); choose another folder"
            ) from None
