"""Embedded work on several cores, in threads that share the process's memory."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TypeVar

from wecfarm_common.runtime.ahead import map_ahead
from wecfarm_common.runtime.machine import (
    MemoryContention,
    check_against_machine,
    free_memory_bytes,
    memory_checked_by,
    usable_cores,
)
from wecfarm_common.runtime.threads import one_blas_thread

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_cores = ContextVar[int | None]("cores", default=None)


def cores_to_use() -> int:
    return _cores.get() or usable_cores()


@contextmanager
def using_cores(count: int | None) -> Iterator[None]:
    """Within this block, embedded work may use so many threads. None is every usable core."""
    token = _cores.set(count)
    try:
        yield
    finally:
        _cores.reset(token)


def keep_to_one_core() -> None:
    """For the rest of a worker process's life, since other workers have the other cores."""
    _cores.set(1)


def map_on_cores(
    call: Callable[[_Item], _Result], items: Iterable[_Item], results_bytes: float = 0
) -> Iterator[_Result]:
    """The results in order, from as many calls at once as the cores and the memory allow.

    `results_bytes` is what the caller will keep of them. A call that finds the memory taken by the
    others begins again later, so calls must be safe to repeat.
    """
    if (cores := cores_to_use()) == 1:
        yield from map(call, items)
        return
    free_bytes = free_memory_bytes() - results_bytes
    with one_blas_thread():  # the limit is the process's, so no thread may lift it for the others
        yield from map_ahead(partial(_SharedMemory(free_bytes).run, call), items, cores)


class _SharedMemory:
    """As in a server's budget, no call waits while it holds memory, so none can deadlock."""

    def __init__(self, free_bytes: float) -> None:
        self._free_bytes, self._changed = free_bytes, threading.Condition()
        self._held: dict[int, float] = {}  # by thread

    def run(self, call: Callable[[_Item], _Result], item: _Item) -> _Result:
        need_bytes = 0.0
        while True:
            with self._changed:
                self._changed.wait_for(partial(self._take, need_bytes))
            try:
                with using_cores(1), memory_checked_by(partial(self._check, {})):
                    return call(item)
            except MemoryContention as contention:
                need_bytes = contention.size_bytes
            finally:
                with self._changed:
                    del self._held[threading.get_ident()]
                    self._changed.notify_all()

    def _check(
        self, sizes: dict[tuple[str, str], float], size_bytes: float, field: str, remedy: str
    ) -> None:
        check_against_machine(size_bytes, field, remedy)
        sizes[field, remedy] = max(size_bytes, sizes.get((field, remedy), 0))
        with self._changed:
            if not self._take(total := sum(sizes.values())):
                raise MemoryContention(total)

    def _take(self, size_bytes: float) -> bool:
        thread = threading.get_ident()
        others = sum(size for holder, size in self._held.items() if holder != thread)
        more = size_bytes > self._held.get(thread, 0)
        if more and others and others + size_bytes > self._free_bytes:
            return False
        self._held[thread] = max(size_bytes, self._held.get(thread, 0))
        return True
