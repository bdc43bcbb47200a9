"""A servicer that only asks for memory. It is a module of its own so that workers can import it."""

import os
import time
from pathlib import Path

from wecfarm_api.v1 import uq_pb2
from wecfarm_common.runtime.machine import check_memory


class Hoarder:
    descriptor = uq_pb2.DESCRIPTOR.services_by_name["UqService"]

    def __init__(self, folder):
        self._folder = Path(folder)

    def Fit(self, request):
        """The values are a name and sizes in MiB. After size i it makes the file `name-i`, which
        holds its pid, and waits until the file `name-i-go` exists."""
        name, *sizes = map(int, request.values)
        for step, size in enumerate(sizes):
            for _ in range(3):  # as a loop over frequencies would
                check_memory(size * 2**20, f"field_{step}", "ask for less")
            (self._folder / f"{name}-{step}").write_text(str(os.getpid()))
            while not (self._folder / f"{name}-{step}-go").exists():
                time.sleep(0.01)
        return uq_pb2.FitResponse(mean=name)
