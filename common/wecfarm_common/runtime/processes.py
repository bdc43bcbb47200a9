"""Worker processes. They are started afresh, since forking is unsafe once gRPC or OpenMP runs."""

import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

import psutil
from loky import ProcessPoolExecutor
from loky.backend import get_context

from wecfarm_common.runtime.cores import keep_to_one_core

# Each worker has one core to itself.
_ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",  # Apple's Accelerate
}
# glibc then keeps up to 64 MiB of freed arrays for the next call, and need not fault them in again.
_REUSE_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 * 2**20), "MALLOC_TRIM_THRESHOLD_": str(2**26)}
# A worker's caches fill as a search goes on. By default loky takes 300 MB of that for a leak.
_ROOM_FOR_CACHES = {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}
_SETTINGS = _ONE_THREAD | _REUSE_MEMORY | _ROOM_FOR_CACHES


def process_pool(workers: int) -> "ProcessPoolExecutor":
    """Unlike the standard library's, its workers do not run the caller's script again."""
    return ProcessPoolExecutor(
        workers, env=_SETTINGS, initializer=_become_worker, initargs=(os.getpid(),)
    )


def start_piped(work: Callable[[Connection], None]) -> tuple[BaseProcess, Connection]:
    """One such worker, and this end of its pipe. A call costs half of what a pool's does."""
    context = get_context("loky")
    ours, theirs = context.Pipe()
    process = context.Process(
        target=_work_for, args=(os.getpid(), work, theirs), env=_SETTINGS, daemon=True
    )
    with theirs:
        process.start()
    return process, ours


def _work_for(parent: int, work: Callable[[Connection], None], pipe: Connection) -> None:
    _become_worker(parent)
    with suppress(EOFError, ConnectionError):  # the parent has gone
        work(pipe)


def _become_worker(parent: int) -> None:
    keep_to_one_core()
    _follow_parent(parent)


def _follow_parent(pid: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it was killed outright."""

    def watch() -> None:
        try:
            parent = psutil.Process(pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
