"""The metadata that wecfarm's clients and servers add to a call. Both work without it."""

import time
import uuid
from collections.abc import Iterable
from typing import Any

REQUEST_BYTES_KEY = "wecfarm-request-bytes"  # lets a full server refuse a request unread
_REPLICA_KEY = "wecfarm-replica"  # in a reply: an id of the server, and its number of workers
_MEMORY_KEY = "wecfarm-call-bytes"  # in a reply: the memory that one call may take
_FORGET_S = 120.0


def replica_header(workers: int) -> tuple[str, str]:
    return _REPLICA_KEY, f"{uuid.uuid4().hex[:8]} {workers}"


def memory_header(call_bytes: float) -> tuple[str, str]:
    return _MEMORY_KEY, str(int(call_bytes))


class Census:
    """The workers behind an address, from the replies. Replicas that share a DNS name are
    otherwise hidden by gRPC."""

    def __init__(self) -> None:
        self._seen: dict[str, tuple[int, float]] = {}
        self.call_bytes: int | None = None  # of the replica that answered last

    def record(self, metadata: Iterable[Any]) -> None:
        for key, value in metadata:
            if key == _REPLICA_KEY:
                replica, workers = value.split()
                self._seen[replica] = int(workers), time.monotonic()
            elif key == _MEMORY_KEY:
                self.call_bytes = int(value)

    @property
    def workers(self) -> int:
        """0 until a replica has answered. One that is silent while others answer has gone."""
        seen = self._seen.copy()
        latest = max((when for _, when in seen.values()), default=0)
        return sum(workers for workers, when in seen.values() if latest - when < _FORGET_S)
