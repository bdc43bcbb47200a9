"""The cores and memory that this process may use, in a container too."""

from functools import cache
from pathlib import Path

import psutil
from loky import cpu_count

from wecfarm_common.errors import InputError

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def usable_cores() -> int:
    return int(cpu_count())


@cache
def usable_memory_bytes() -> float:
    limits = [psutil.virtual_memory().total]
    for path in map(Path, _CGROUP_LIMITS):
        if path.exists() and (text := path.read_text().strip()).isdecimal():
            limits.append(int(text))
    return min(limits)


def check_memory(size_bytes: float, field: str, remedy: str) -> None:
    """Refuse a solve that would not fit, before it allocates anything."""
    if size_bytes > usable_memory_bytes():
        raise InputError(
            f"this solve needs about {size_bytes / 2**30:,.1f} GiB of memory and the machine has "
            f"{usable_memory_bytes() / 2**30:,.1f} GiB; {remedy}",
            field,
        )
