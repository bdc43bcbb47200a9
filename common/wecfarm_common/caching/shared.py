"""A cache on Redis or Valkey, for replicas to share. The server's `maxmemory` bounds it."""

import logging
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from wecfarm_common.errors import InputError
from wecfarm_common.runtime.counters import count

_log = logging.getLogger(__name__)

_TIMEOUT_S = 2.0
_REST_S = 5.0  # after a failure, so that a dead server costs one timeout and not one a lookup
_LEASE_S = 10.0  # how long a claim outlives a holder that was killed
_POLL_S = 0.02


class RedisCache:
    def __init__(self, url: str, prefix: str) -> None:
        try:
            self._redis = redis.Redis.from_url(
                re.sub(r"^valkey", "redis", url),
                socket_timeout=_TIMEOUT_S,
                socket_connect_timeout=_TIMEOUT_S,
                retry=Retry(NoBackoff(), 1),
            )
        except ValueError:  # its message may quote the URL, and that may hold a password
            raise InputError(
                "should be a folder, or a URL like redis://host:6379", "WECFARM_CACHE"
            ) from None
        self._prefix = prefix
        self._resting_until = 0.0

    def get(self, key: str) -> bytes | None:
        return self._attempt(lambda: self._redis.get(self._prefix + key))

    def put(self, key: str, value: bytes) -> None:
        self._attempt(lambda: self._redis.set(self._prefix + key, value))

    @contextmanager
    def claim(self, key: str) -> Iterator[None]:
        name = f"{self._prefix}claim:{key}"
        lock = self._redis.lock(name, timeout=_LEASE_S, sleep=_POLL_S, thread_local=False)
        if not self._attempt(lock.acquire):
            yield
            return
        done = threading.Event()

        def renew() -> None:
            while not done.wait(_LEASE_S / 3):
                self._attempt(lock.reacquire)

        threading.Thread(target=renew, daemon=True).start()
        try:
            yield
        finally:
            done.set()
            self._attempt(lock.release)

    def _attempt(self, action: Callable[[], Any]) -> Any:
        if time.monotonic() < self._resting_until:
            return None
        try:
            return action()
        except redis.exceptions.LockError:
            return None  # the claim lapsed or was evicted, so someone may solve the same again
        except redis.RedisError as error:
            count("cache_errors")
            _log.warning("The shared cache failed (%s); carrying on without it.", error)
            if isinstance(error, redis.ConnectionError | redis.TimeoutError):
                self._resting_until = time.monotonic() + _REST_S
            return None
