"""Whole evaluations of up to 1,000 full-size devices on all cores, in time and in memory."""

import os

import numpy as np

from benchmarks.farms import realistic
from benchmarks.release import measure
from benchmarks.tools import ROOT, duration, table
from wecfarm._plots.style import SEA, dress, new_figure, save

_SIZES = (6, 25, 100, 300, 1000)


def run() -> None:
    measured = []

    def row(devices: int) -> list[object]:
        found = measure(realistic(devices), ROOT, len(os.sched_getaffinity(0)))
        measured.append([devices, found.seconds, found.peak_bytes / 1e6])
        figures = f"{found.figure / 1e6:.5g} MW", f"{found.numerical_error:.1%}"
        return [devices, *figures, duration(found.seconds), f"{found.peak_bytes / 1e6:,.0f} MB"]

    table(["Devices", "Mean power", "Numerical error", "Time", "Memory"], map(row, _SIZES))
    figure = new_figure(8, 3)
    for column, label in enumerate(["Time, s", "Peak memory, MB"], 1):
        axes = figure.add_subplot(1, 2, column)
        axes.loglog(*np.array(measured)[:, [0, column]].T, "o-", color=SEA)
        axes.set_xticks(_SIZES, map(str, _SIZES))
        dress(axes, "Full-size devices", label)
    save(figure, ROOT / "docs" / "images" / "large_farms.png")
