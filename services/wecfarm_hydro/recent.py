"""The most recently used values, kept in memory up to a size."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, Protocol, TypeVar


class _Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


_T = TypeVar("_T", bound=_Sized)


class Recent(Generic[_T]):
    """Unlike `functools.lru_cache` it counts bytes, since values differ a thousandfold in size."""

    def __init__(self, max_bytes: int) -> None:
        self._values: OrderedDict[Hashable, _T] = OrderedDict()
        self._room, self._lock = max_bytes, threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        with self._lock:
            if (value := self._values.get(key)) is not None:
                self._values.move_to_end(key)
                return value
        value = compute()
        with self._lock:
            if self._values.setdefault(key, value) is value:
                self._room -= value.nbytes
            while self._room < 0:
                self._room += self._values.popitem(last=False)[1].nbytes
        return value
