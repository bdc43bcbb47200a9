"""Whole evaluations and searches beside the last release, which comes from the git history.

Each runs in a new process, from an empty cache. Set CASES to choose some, as in CASES=100,demo.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

import wecfarm
from benchmarks.farms import by_gradients, in_finite_depth, linear_demo, realistic, rm3s
from benchmarks.tools import ROOT, duration, example, table

_RELEASE = "850d90d"
_PACKAGES = ("protos", "common", "services", "orchestrator")
_EVALUATIONS = {
    "100": lambda: realistic(100),
    "500": lambda: realistic(500),
    "depth": lambda: in_finite_depth(100),
    "rm3": lambda: rm3s(25),
}
_SEARCHES = {
    "demo": linear_demo,
    "paper": lambda: example("paper"),
    "placing": lambda: by_gradients(100),
}
# It uses only what both releases have.
_PROGRAM = """
import json, sys, time, wecfarm
study = wecfarm.Study(**json.load(sys.stdin))
began = time.perf_counter()
optimum = wecfarm.optimize(study, sys.argv[1]) if sys.argv[1:] else None
result = optimum.evaluation if optimum else wecfarm.evaluate(study)
figure = optimum.objective if optimum else result.mean_power_w
print(json.dumps([time.perf_counter() - began, figure, result.numerical_error]))
"""


class Measured(NamedTuple):
    """`figure` is an evaluation's mean power, or a search's objective in its final check."""

    seconds: float
    figure: float
    numerical_error: float
    peak_bytes: int


def run() -> None:
    chosen = os.environ.get("CASES", ",".join(_EVALUATIONS | _SEARCHES)).split(",")
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "archive", _RELEASE, *_PACKAGES], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-q", release], check=True)
        head = ["Case", "Cores", _RELEASE, "Now", "Speed", "Result", "Change", "Memory"]
        table(head, (row for case in chosen for row in _rows(case, Path(release))))


def _rows(case: str, release: Path) -> Iterator[list[object]]:
    """The release evaluates on one core, however many it has."""
    study, searching = (_EVALUATIONS | _SEARCHES)[case](), case in _SEARCHES
    every = len(os.sched_getaffinity(0))
    before = measure(study, release, every, searching=searching)
    for cores in [every] if searching else sorted({1, every}):
        now = measure(study, ROOT, cores, searching=searching)
        times = (
            duration(before.seconds),
            duration(now.seconds),
            f"{before.seconds / now.seconds:.2f}",
        )
        figures = f"{now.figure:.5g}", f"{now.figure / before.figure - 1:+.2%}"
        yield [case, cores, *times, *figures, f"{now.peak_bytes / 1e9:.1f} GB"]


def measure(study: wecfarm.Study, source: Path, cores: int, *, searching: bool = False) -> Measured:
    """With the packages under `source`. The memory is that of all its processes together."""
    allowed = ",".join(map(str, sorted(os.sched_getaffinity(0))[-cores:]))
    with tempfile.TemporaryDirectory() as scratch:
        settings = {
            "PYTHONPATH": os.pathsep.join(str(source / package) for package in _PACKAGES),
            "WECFARM_CACHE": f"{scratch}/cache",
        }
        command = ["taskset", "--cpu-list", allowed, sys.executable, "-c", _PROGRAM]
        (given := Path(scratch, "study.json")).write_text(study.model_dump_json())
        with given.open() as study_file:
            process = psutil.Popen(
                command + [f"{scratch}/run"] * searching,
                env=os.environ | settings,
                cwd=scratch,
                stdin=study_file,
                stdout=subprocess.PIPE,
            )
        peak_bytes = 0
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(each.memory_info().rss for each in family))
                process.wait(0.2)
        seconds, figure, error = json.loads(process.communicate()[0])
    return Measured(seconds, figure, error, peak_bytes)
