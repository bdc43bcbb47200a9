"""Worker processes. They are started afresh, since forking is unsafe once gRPC or OpenMP runs."""

import os
import signal
import threading
import time

import psutil
from loky import ProcessPoolExecutor

# Each worker has one core to itself.
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def process_pool(workers: int) -> "ProcessPoolExecutor":
    """Unlike the standard library's, its workers do not run the caller's script again."""
    return ProcessPoolExecutor(
        workers, env=_ONE_THREAD, initializer=_follow_parent, initargs=(os.getpid(),)
    )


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
