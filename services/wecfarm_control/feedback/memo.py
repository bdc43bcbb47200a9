"""Recent results, kept in this process under a digest of all that they depend on."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import BaseModel

_T = TypeVar("_T")


def digest(content: Any) -> bytes:
    """Of values, arrays and plain data, however they are nested."""
    hashed = hashlib.sha256()

    def add(part: Any) -> None:
        if isinstance(part, np.ndarray):
            hashed.update(f"{part.dtype}{part.shape}".encode())
            hashed.update(np.ascontiguousarray(part).data)
        elif isinstance(part, BaseModel | dict):
            for name, value in (part if isinstance(part, dict) else vars(part)).items():
                hashed.update(f"{name}=".encode())
                add(value)
        else:
            hashed.update(f"{part!r};".encode())

    add(content)
    return hashed.digest()


class Memo(Generic[_T]):
    """Drops the entry that was used longest ago. Callers must not change what it holds."""

    def __init__(self, entries: int = 16) -> None:
        self._entries, self._lock = entries, threading.Lock()
        self._held: OrderedDict[bytes, _T] = OrderedDict()

    def recall(self, key: bytes, compute: Callable[[], _T]) -> _T:
        with self._lock:
            value = self._held.get(key)
        value = compute() if value is None else value
        with self._lock:
            self._held[key] = value
            self._held.move_to_end(key)
            if len(self._held) > self._entries:
                self._held.popitem(last=False)
        return value

    def clear(self) -> None:
        with self._lock:
            self._held.clear()
