"""A bounded store of computed bytes. Any fault in it costs time, never a wrong answer."""

import hashlib
import json
import logging
import os
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Protocol, TypeVar

from platformdirs import user_cache_path

from wecfarm_common.errors import InputError

_log = logging.getLogger(__name__)
_T = TypeVar("_T")

DEFAULT_CACHE_MIB = 512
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


class Cache(Protocol):
    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, value: bytes) -> None: ...


def cache_key(*parts: object) -> str:
    """A digest of JSON-able parts, which together must determine the value."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def get_or_compute(cache: Cache, key: str, compute: Callable[[], bytes]) -> bytes:
    """The value under `key`. Each entry carries a checksum; a damaged one is computed again."""
    entry = cache.get(key)
    if entry is not None and entry[:32] == _checksum(key, entry[32:]):
        return entry[32:]
    value = compute()
    cache.put(key, _checksum(key, value) + value)
    return value


def _checksum(key: str, value: bytes) -> bytes:
    return hashlib.sha256(key.encode() + value).digest()


class DiskCache:
    """One SQLite file that threads and processes share. The least recently used go first."""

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
            if not self._warned:
                self._warned = True
                _log.warning("The cache %s failed (%s); carrying on without it.", self._path, error)
            return None


def open_cache(name: str, location: str | None = None) -> Cache:
    """The cache called `name` at `location`, else at WECFARM_CACHE, else in the user's folder."""
    location = location or os.environ.get("WECFARM_CACHE") or str(user_cache_path("wecfarm"))
    if "://" in location:
        raise InputError(f"should be a folder, not {location!r}", "WECFARM_CACHE")
    size = os.environ.get("WECFARM_CACHE_MIB") or str(DEFAULT_CACHE_MIB)
    if not size.isdecimal():
        raise InputError(f"should be a whole number, not {size!r}", "WECFARM_CACHE_MIB")
    return DiskCache(Path(location).expanduser() / f"{name}-v1.sqlite", int(size) * 2**20)
