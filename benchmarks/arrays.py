"""Large arrays at 10 frequencies and 45 headings, beside Capytaine on the whole array."""

import numpy as np

import wecfarm
from benchmarks.tools import ROOT, alone, duration, example, square_array, table, timed
from wecfarm._plots.style import ACCENT, SEA, dress, new_figure, save

_SIZES = {"interaction": (6, 25, 100, 200, 500), "dense": (6, 12, 25)}
_SPACING_M = 12  # so that the closest hulls are a little over five radii apart


def run() -> None:
    runs = {
        method: [(devices, *alone(_solve, method, devices)) for devices in sizes]
        for method, sizes in _SIZES.items()
    }
    rows = [
        [method, devices, duration(seconds), f"{peak_mb:,.0f} MB"]
        for method, results in runs.items()
        for devices, seconds, peak_mb in results
    ]
    seconds, peak_mb = alone(_evaluate, 100)
    rows.append(["`evaluate`, limits on, cold", 100, duration(seconds), f"{peak_mb:,.0f} MB"])
    table(["Method", "Devices", "Time", "Peak memory"], rows)
    print(f"\nAt 25 devices the ratio is {runs['dense'][2][1] / runs['interaction'][1][1]:,.0f}.")
    _draw(runs)


def array(devices: int) -> wecfarm.HydroRequest:
    return wecfarm.HydroRequest(
        radius_m=2,
        draft_m=1,
        positions_m=square_array(devices, _SPACING_M),
        frequency_hz=0.04 * np.arange(1, 11),
        heading_deg=8.0 * np.arange(45),
    )


def _solve(method: str, devices: int) -> float:
    """The hull is already solved for `interaction`; Capytaine gets the paper's 70-panel mesh."""
    hydro = wecfarm.Services().hydro
    request = array(devices).replace(method=method, mesh="paper" if method == "dense" else None)
    hydro.solve(request.replace(positions_m=request.positions_m[:2]))
    return timed(hydro.solve, request)[1]


def _evaluate(devices: int) -> float:
    farm = {"radius_m": 2, "draft_m": 1, "positions_m": array(devices).positions_m.tolist()}
    return timed(wecfarm.evaluate, example("paper").replace(farm=farm, limits={}))[1]


def _draw(runs: dict[str, list[tuple[int, float, float]]]) -> None:
    figure = new_figure(8, 3.2)
    styles = {"interaction": (SEA, "wecfarm"), "dense": (ACCENT, "Capytaine, 70 panels a hull")}
    for column, label in enumerate(["Time, s", "Peak memory, MB"], 1):
        axes = figure.add_subplot(1, 2, column)
        for method, (colour, name) in styles.items():
            values = np.array(runs[method])
            axes.loglog(values[:, 0], values[:, column], "o-", color=colour, label=name)
        dress(axes, "Devices", label)
    figure.legend(handles=axes.lines, loc="outside upper center", ncols=2, frameon=False)
    save(figure, ROOT / "docs" / "images" / "arrays.png")
