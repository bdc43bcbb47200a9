"""A cache in one SQLite file, which threads and processes share."""

import logging
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

from wecfarm_common.runtime.counters import count

_log = logging.getLogger(__name__)
_T = TypeVar("_T")

_CLAIM_FILES = 64  # keys share them, so that they do not pile up
_POLL_S = 0.005
_SCHEMA = """
    PRAGMA auto_vacuum = FULL;
    CREATE TABLE IF NOT EXISTS entries (
        key TEXT PRIMARY KEY, used REAL NOT NULL, size INTEGER NOT NULL, value BLOB NOT NULL
    );
    CREATE INDEX IF NOT EXISTS by_use ON entries (used, size, key);
"""
_EVICT = """
    DELETE FROM entries WHERE key IN (
        SELECT key FROM (SELECT key, sum(size) OVER (ORDER BY used DESC) AS total FROM entries)
        WHERE total > ?
    )
"""


class DiskCache:
    """Beyond `max_bytes`, the least recently used entries go first."""

    def __init__(self, path: Path, max_bytes: int) -> None:
        self._path = path
        self._max_bytes = max_bytes
        self._warned = False

    def get(self, key: str) -> bytes | None:
        def read(database: sqlite3.Connection) -> bytes | None:
            row = database.execute("SELECT value FROM entries WHERE key = ?", (key,)).fetchone()
            if row is None:
                return None
            database.execute("UPDATE entries SET used = ? WHERE key = ?", (time.time(), key))
            return row[0]

        return self._transact(read)

    def put(self, key: str, value: bytes) -> None:
        def write(database: sqlite3.Connection) -> None:
            row = (key, time.time(), len(value), value)
            database.execute("INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?)", row)
            if database.execute("SELECT sum(size) FROM entries").fetchone()[0] > self._max_bytes:
                database.execute(_EVICT, (self._max_bytes,))

        if len(value) <= self._max_bytes:
            self._transact(write)

    @contextmanager
    def claim(self, key: str) -> Iterator[None]:
        file = self._path.with_suffix(".claims") / str(zlib.crc32(key.encode()) % _CLAIM_FILES)
        with ExitStack() as held:
            with suppress(OSError, NotImplementedError):  # some file systems cannot lock
                file.parent.mkdir(parents=True, exist_ok=True)
                held.enter_context(FileLock(file).acquire(poll_interval=_POLL_S))
            yield

    def _transact(self, action: Callable[[sqlite3.Connection], _T]) -> _T | None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(self._path, timeout=10)) as database, database:
                # Entries can be recomputed and are checksummed, so no write waits for the disk.
                database.executescript("PRAGMA synchronous = OFF;" + _SCHEMA)
                return action(database)
        except (sqlite3.Error, OSError) as error:
            if getattr(error, "sqlite_errorname", "") in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
                with suppress(OSError):
                    self._path.unlink()
            count("cache_errors")
            if not self._warned:
                self._warned = True
                _log.warning("The cache %s failed (%s); carrying on without it.", self._path, error)
            return None
