"""Whole processes, beside Python's own start and the import of the peer libraries."""

import subprocess
import sys
from statistics import median

from benchmarks.tools import ROOT, duration, table, timed

_COMMANDS = {
    "python -c pass": ["-c", "pass"],
    "wecfarm --help": ["-m", "wecfarm", "--help"],
    "wecfarm evaluate examples/paper.yaml": ["-m", "wecfarm", "evaluate", "examples/paper.yaml"],
    "wecfarm evaluate examples/monterey.yaml": [
        *("-m", "wecfarm", "evaluate", "examples/monterey.yaml")
    ],
    "python -c 'import wecopttool'": ["-c", "import wecopttool"],
}


def run() -> None:
    def seconds(arguments: list[str]) -> float:
        return median([timed(_run, arguments)[1] for _ in range(6)][1:])

    rows = ([f"`{name}`", duration(seconds(arguments))] for name, arguments in _COMMANDS.items())
    table(["Command, warm", "Median of 5"], rows)


def _run(arguments: list[str]) -> None:
    subprocess.run([sys.executable, *arguments], cwd=ROOT, check=True, capture_output=True)
