"""Whole evaluations of up to 500 full-size devices, in time and in memory."""

import numpy as np

import wecfarm
from benchmarks.farms import realistic
from benchmarks.tools import ROOT, alone, duration, table, timed
from wecfarm._plots.style import SEA, dress, new_figure, save

_SIZES = (6, 25, 100, 500)


def run() -> None:
    measured = []

    def row(devices: int) -> list[object]:
        (result, seconds), peak_mb = alone(_evaluate, devices)
        measured.append([devices, seconds, peak_mb])
        grid, error = result.frequencies, result.numerical_error
        figures = f"{result.mean_power_w / 1e6:.3g} MW", f"{result.q_factor:.3f}", f"{error:.1%}"
        return [
            devices,
            grid.count - grid.first + 1,
            duration(seconds),
            f"{peak_mb:,.0f} MB",
            *figures,
        ]

    head = ["Devices", "Frequencies", "Time", "Memory", "Power", "q", "Numerical error"]
    table(head, map(row, _SIZES))
    figure = new_figure(8, 3)
    for column, label in enumerate(["Time, s", "Peak memory, MB"], 1):
        axes = figure.add_subplot(1, 2, column)
        axes.loglog(*np.array(measured)[:, [0, column]].T, "o-", color=SEA)
        axes.set_xticks(_SIZES, map(str, _SIZES))
        dress(axes, "Full-size devices", label)
    save(figure, ROOT / "docs" / "images" / "large_farms.png")


def _evaluate(devices: int) -> tuple[wecfarm.Evaluation, float]:
    return timed(wecfarm.evaluate, realistic(devices))
