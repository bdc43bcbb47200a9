"""The cores and memory that this process may use, in a container too."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

import psutil
from loky import cpu_count

from wecfarm_common.errors import InputError

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

SOLVE_SHARE = 0.85  # of the memory; the rest is for waiting requests, and for errors in estimates

MemoryCheck = Callable[[float, str, str], None]

_check = ContextVar[MemoryCheck | None]("memory check", default=None)


class MemoryContention(BaseException):
    """Other calls hold the memory that this one needs. A solver's `except` must not catch it."""

    def __init__(self, size_bytes: float) -> None:
        super().__init__(size_bytes)
        self.size_bytes = size_bytes


def usable_cores() -> int:
    return int(cpu_count())


@cache
def usable_memory_bytes() -> float:
    """The least of the machine's memory, the container's limit and WECFARM_MEMORY_MIB."""
    limits = [psutil.virtual_memory().total]
    for path in map(Path, _CGROUP_LIMITS):
        if path.exists() and (text := path.read_text().strip()).isdecimal():
            limits.append(int(text))
    if mib := whole_number_setting("WECFARM_MEMORY_MIB"):
        limits.append(mib * 2**20)
    return min(limits)


def free_memory_bytes() -> float:
    """What this process may yet take."""
    return SOLVE_SHARE * usable_memory_bytes() - private_bytes(os.getpid())


def whole_number_setting(name: str) -> int | None:
    """The environment variable `name`, if it is set."""
    if not (text := os.environ.get(name)):
        return None
    if not text.isdecimal() or not int(text):
        raise InputError(f"should be a whole number above 0, not {text!r}", name)
    return int(text)


def private_bytes(pid: int) -> int:
    """The memory that a process holds, apart from the libraries that it shares with others."""
    try:
        memory = psutil.Process(pid).memory_info()
    except psutil.NoSuchProcess:
        return 0
    return memory.rss - getattr(memory, "shared", 0)


def check_memory(size_bytes: float, field: str, remedy: str) -> None:
    """Refuse a solve that would not fit, before it allocates anything.

    In a service this also reserves the memory, until the call ends. Sizes with the same `field` and
    `remedy` are taken to replace one another, as in a loop, and all others to add up. If other
    calls hold the memory, this call is unwound from here, and begins again once there is room.
    """
    (_check.get() or check_against_machine)(size_bytes, field, remedy)


def check_against_machine(size_bytes: float, field: str, remedy: str) -> None:
    if size_bytes > usable_memory_bytes():
        raise too_large(size_bytes, f"the limit is {gib(usable_memory_bytes())}", field, remedy)


@contextmanager
def memory_checked_by(check: MemoryCheck) -> Iterator[None]:
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


def too_large(size_bytes: float, available: str, field: str, remedy: str) -> InputError:
    problem = f"this solve needs about {gib(size_bytes)} of memory and {available}; {remedy}"
    return InputError(problem, field)


def gib(size_bytes: float) -> str:
    return f"{size_bytes / 2**30:,.{1 if size_bytes >= 2**30 else 2}f} GiB"
