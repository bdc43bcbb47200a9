"""Placing 100 full-size devices by gradients. Set OUT to keep the run and its report."""

import os
import tempfile
import time
from pathlib import Path

import psutil

import wecfarm
from benchmarks.farms import by_gradients
from benchmarks.layouts import best_grid_power_w
from benchmarks.tools import duration, table, timed


def run() -> None:
    study, sizes = by_gradients(100), [0]
    began = time.perf_counter()

    def weigh(progress: wecfarm.Progress) -> None:
        print(f"{time.perf_counter() - began:.0f} s: {progress}", flush=True)
        processes = [me := psutil.Process(), *me.children(recursive=True)]
        sizes.append(sum(_peak_bytes(process.pid) for process in processes))

    with tempfile.TemporaryDirectory() as scratch:
        folder = os.environ.get("OUT", scratch)
        optimum, seconds = timed(lambda: wecfarm.optimize(study, folder, on_progress=weigh))
        most_bytes = max(*sizes, _peak_bytes(os.getpid()))
        grid_w = best_grid_power_w(study, optimum, folder)
    final_w, seen_w = optimum.evaluation.mean_power_w, optimum.search_mean_power_w
    row = {
        "Time": duration(seconds),
        "Memory": f"{most_bytes / 1e9:.1f} GB",
        "Generations": optimum.generations,
        "Converged": optimum.converged,
        "Final check": f"{final_w / 1e6:.3f} MW",
        "Over its best grid": f"{final_w / grid_w - 1:+.2%}",
        "Search against check": f"{seen_w / final_w - 1:+.2%}",
    }
    table(list(row), [list(row.values())])


def _peak_bytes(pid: int) -> int:
    with Path(f"/proc/{pid}/status").open() as status:
        return sum(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))
