"""What a cache must do, how one is chosen, and the one way to use it."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

from platformdirs import user_cache_path

from wecfarm_common.caching.disk import DiskCache
from wecfarm_common.errors import InputError
from wecfarm_common.runtime.counters import count

_DEFAULT_MIB = 512
_FORMAT = "v1"
_CHECKSUM_BYTES = 32


class Cache(Protocol):
    """No method raises because of the store: a failed one acts as if it were empty."""

    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, value: bytes) -> None: ...

    def claim(self, key: str) -> AbstractContextManager[None]:
        """Wait until no one else is computing this key, and keep the others waiting in turn."""


def cache_key(*parts: object) -> str:
    """A digest of JSON-able parts, which together must determine the value."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def get_or_compute(cache: Cache, key: str, compute: Callable[[], bytes]) -> bytes:
    """The value under `key`. Each entry carries a checksum; a damaged one is computed again."""
    if (value := _verified(key, cache.get(key))) is None:
        with cache.claim(key):
            if (value := _verified(key, entry := cache.get(key))) is None:
                count("cache_lookups", "miss" if entry is None else "corrupt")
                value = compute()
                cache.put(key, _checksum(key, value) + value)
                return value
    count("cache_lookups", "hit")
    return value


def _verified(key: str, entry: bytes | None) -> bytes | None:
    if entry is None:
        return None
    checksum, value = entry[:_CHECKSUM_BYTES], entry[_CHECKSUM_BYTES:]
    return value if checksum == _checksum(key, value) else None


def _checksum(key: str, value: bytes) -> bytes:
    return hashlib.sha256(key.encode() + value).digest()


def open_cache(name: str, location: str | None = None) -> Cache:
    """The cache called `name` at `location`, else at WECFARM_CACHE, else in the user's folder."""
    location = location or os.environ.get("WECFARM_CACHE") or str(user_cache_path("wecfarm"))
    if "://" in location:
        from wecfarm_common.caching.shared import RedisCache

        return RedisCache(location, f"wecfarm:{name}:{_FORMAT}:")
    size = os.environ.get("WECFARM_CACHE_MIB") or str(_DEFAULT_MIB)
    if not size.isdecimal():
        raise InputError(f"should be a whole number, not {size!r}", "WECFARM_CACHE_MIB")
    return DiskCache(Path(location).expanduser() / f"{name}-{_FORMAT}.sqlite", int(size) * 2**20)
