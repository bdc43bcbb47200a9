"""Real servers on loopback, for the benchmarks that need them."""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, NamedTuple

import psutil


class Server(NamedTuple):
    address: str
    process: psutil.Process
    output: IO[bytes]

    @property
    def log(self) -> str:
        return os.pread(self.output.fileno(), 2**24, 0).decode()

    @property
    def processes(self) -> list[psutil.Process]:
        return [self.process, *self.process.children(recursive=True)]

    @property
    def peak_mib(self) -> float:
        """The sum of each process's own peak, which is at least the peak of their sum."""
        total_kib = 0
        for process in self.processes:
            with suppress(psutil.NoSuchProcess, FileNotFoundError):
                status = Path(f"/proc/{process.pid}/status").read_text()
                total_kib += sum(map(int, re.findall(r"VmHWM:\s+(\d+)", status)))
        return total_kib / 1024


@contextmanager
def served(
    name: str, workers: int, settings: Mapping[str, str] = {}, core: int | None = None
) -> Iterator[Server]:
    """With a `core`, the server and its workers run on that one alone."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [
        *([] if core is None else ["taskset", "--cpu-list", str(core)]),
        sys.executable,
        *f"-m wecfarm serve {name} --port {port} --workers {workers}".split(),
    ]
    with (
        tempfile.TemporaryFile() as log,
        tempfile.TemporaryDirectory() as data,
        subprocess.Popen(
            [*command, "--data", data], stderr=log, env={**os.environ, **settings}
        ) as process,
    ):
        server = Server(f"127.0.0.1:{port}", psutil.Process(process.pid), log)
        try:
            while "listening" not in server.log and process.poll() is None:
                time.sleep(0.1)
            yield server
        finally:
            process.terminate()
