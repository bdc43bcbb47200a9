"""Counts of what the solvers did in this process. A server collects them for its metrics."""

import threading
from collections import Counter

_lock = threading.Lock()
_counts: Counter[tuple[str, ...]] = Counter()


def count(*event: str, times: int = 1) -> None:
    """`event` is a metric's short name, then its label values."""
    with _lock:
        _counts[event] += times


def take_counts() -> dict[tuple[str, ...], int]:
    """The counts since they were last taken."""
    with _lock:
        taken = dict(_counts)
        _counts.clear()
    return taken
