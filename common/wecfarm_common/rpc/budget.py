"""A server's memory, which its workers and the requests that wait for them must share.

A container that passes its limit is killed whole, so work is admitted only when it fits. No call
waits while it holds memory or a lock: one that asks for more than is free gives back all that it
has, waits for the whole amount, and begins again. Calls therefore cannot deadlock.
"""

import logging
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Protocol

import grpc

from wecfarm_common.contracts.sizes import MAX_MESSAGE_BYTES, MAX_RESULT_BYTES
from wecfarm_common.errors import InputError, ServiceError
from wecfarm_common.rpc.status import StatusError
from wecfarm_common.runtime.counters import count
from wecfarm_common.runtime.machine import (
    SOLVE_SHARE,
    MemoryContention,
    check_memory,
    gib,
    private_bytes,
    too_large,
    usable_memory_bytes,
)

_log = logging.getLogger(__name__)

_REQUEST_SHARE = 0.1
_REQUEST_COPIES = 6  # that exist at once, on a request's way to a worker's arrays
# A solver's estimate includes its result but not the copies that a reply makes of it. The result is
# no larger than the estimate, and no larger than MAX_RESULT_BYTES.
_REPLY_COPIES = 4
_SMALL_BYTES = 32 * 2**20  # a call that needs less is not worth a reservation
_POLL_S = 0.1


def largest_request_bytes() -> int:
    """gRPC refuses a larger message before it has arrived, and so before it fills the memory."""
    return int(min(MAX_MESSAGE_BYTES, SOLVE_SHARE * usable_memory_bytes() / _REQUEST_COPIES))


def check_reply_memory(size_bytes: float, field: str) -> None:
    """For a large reply to a streamed request."""
    check_memory(_REPLY_COPIES * size_bytes, field, "ask for fewer sea states in a call")


def call_bytes(request_bytes: float, solver_bytes: float, *, streamed: bool) -> float:
    """All that a call takes of a server's memory.

    A `streamed` request has given back two of its copies by then, which leaves room for a reply of
    its own size. Its servicer must ask for any more.
    """
    reply_bytes = 0 if streamed else min(solver_bytes, MAX_RESULT_BYTES)
    return _REQUEST_COPIES * request_bytes + solver_bytes + _REPLY_COPIES * reply_bytes


def _memory_to_read(request_bytes: int, available_bytes: float) -> float:
    if (size := _REQUEST_COPIES * request_bytes) > available_bytes:
        raise InputError(
            f"reading this request needs about {gib(size)} of memory and the service has "
            f"{gib(available_bytes)} for a call; send less in one call"
        )
    return size


class Holder(Protocol):
    @property
    def pid(self) -> int: ...


class Budget:
    """In the server's process. Each worker counts as the larger of what it holds and what it was
    promised, so caches that grow and libraries that load late are counted too."""

    def __init__(self, workers: Sequence[Holder]) -> None:
        self._workers = workers
        self._limit = SOLVE_SHARE * usable_memory_bytes()
        self._promised: dict[Holder, tuple[int, float]] = {}  # held before the call, and reserved
        self._waiting: deque[Holder] = deque()
        self._changed = threading.Condition()
        self.largest_bytes = max(self._limit - self._used_by_others(None), _SMALL_BYTES)

    def for_request(self, request: bytes) -> float:
        """What a call needs before its solver asks for anything."""
        return _memory_to_read(len(request), self.largest_bytes)

    def reserve(self, worker: Holder, size_bytes: float, is_wanted: Callable[[], bool]) -> None:
        """Wait until there is room, in the order of arrival, so that small calls starve no one."""
        if size_bytes <= _SMALL_BYTES or self.try_reserve(worker, size_bytes):
            return
        count("memory_waits")
        with self._changed:
            self._waiting.append(worker)
            try:
                while not (self._waiting[0] is worker and self._promise(worker, size_bytes)):
                    if not is_wanted():
                        raise ServiceError("the call was abandoned")
                    self._changed.wait(_POLL_S)
            finally:
                self._waiting.remove(worker)
                self._changed.notify_all()

    def try_reserve(self, worker: Holder, size_bytes: float) -> bool:
        """`size_bytes` is the call's whole need. A call under way goes before those that wait."""
        with self._changed:
            has_turn = worker in self._promised or not self._waiting
            return has_turn and self._promise(worker, size_bytes)

    def release(self, worker: Holder) -> None:
        with self._changed:
            if promise := self._promised.pop(worker, None):
                self._changed.notify_all()
        if promise:
            _log.info("memory released", extra={"fields": {"mib": round(promise[1] / 2**20)}})

    def _promise(self, worker: Holder, size_bytes: float) -> bool:
        before, _ = self._promised.get(worker) or (private_bytes(worker.pid), 0)
        is_alone = self._promised.keys() <= {worker}  # then waiting would free nothing
        if not is_alone and self._used_by_others(worker) + before + size_bytes > self._limit:
            return False
        self._promised[worker] = before, size_bytes
        return True

    def _used_by_others(self, worker: Holder | None) -> float:
        return private_bytes(os.getpid()) + sum(
            max(private_bytes(other.pid), sum(self._promised.get(other, ())))
            for other in self._workers
            if other is not worker
        )


class CallMemory:
    """In a worker's process: adds up one call's `check_memory`s, and asks the budget for them."""

    def __init__(
        self,
        request: bytes,
        reserved: float,
        largest: float,
        ask: Callable[[float], bool],
        *,
        streamed: bool,
    ) -> None:
        self._total = partial(call_bytes, len(request), streamed=streamed)
        self._sizes: dict[tuple[str, str], float] = {}
        self._reserved, self._largest, self._ask = max(reserved, _SMALL_BYTES), largest, ask
        self._lock = threading.Lock()

    def check(self, size_bytes: float, field: str, remedy: str) -> None:
        with self._lock:
            use = field, remedy
            sizes = self._sizes | {use: max(size_bytes, self._sizes.get(use, 0))}
            total = self._total(sum(sizes.values()))
            if total > self._largest:
                available = f"the service has {gib(self._largest)} for a call"
                raise too_large(total, available, field, remedy)
            if total > self._reserved and not self._ask(total):
                raise MemoryContention(total)
            self._sizes, self._reserved = sizes, max(total, self._reserved)


class RequestRoom:
    """Bounds the bytes of the requests that a server holds. One that could be read at all has room
    when it is alone."""

    def __init__(self) -> None:
        self._limit = _REQUEST_SHARE * usable_memory_bytes()
        self._held, self._lock = 0, threading.Lock()

    @contextmanager
    def holding(self, size_bytes: int) -> Iterator[Callable[[int], None]]:
        """Yields a function to call with the request's size so far, as it arrives."""
        counted = 0

        def grow_to(size_bytes: int) -> None:
            nonlocal counted
            to_read = _memory_to_read(size_bytes, SOLVE_SHARE * usable_memory_bytes())
            if to_read <= _SMALL_BYTES or size_bytes <= counted:
                return
            with self._lock:
                if (others := self._held - counted) and others + size_bytes > self._limit:
                    problem = "other requests fill its memory; try again shortly"
                    raise StatusError(grpc.StatusCode.RESOURCE_EXHAUSTED, problem)
                self._held, counted = others + size_bytes, size_bytes

        try:
            grow_to(size_bytes)
            yield grow_to
        finally:
            with self._lock:
                self._held -= counted
