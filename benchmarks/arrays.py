"""Large arrays beside Capytaine on the whole array, and full-size farms with their gradients."""

import time

import numpy as np

import wecfarm
from benchmarks.tools import alone, duration, example, square_array, table, timed
from wecfarm_common.contracts.gradients import Sensitivities
from wecfarm_common.contracts.hydro import HydroGradientRequest

_SIZES = {"interaction": (6, 25, 100, 200, 500), "dense": (6, 12, 25)}
_SPACING_M = 12  # so that the closest hulls are a little over five radii apart
_FULL_SIZE = (25, 60, 90), (100, 100, 160), (500, 150, 300)  # devices, frequencies, headings
_MOST_WITH_GRADIENT = 100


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
    table(
        ["Full-size devices", "Frequencies", "Headings", "Value", "Gradient", "Peak memory"],
        (_full_size_row(*case) for case in _FULL_SIZE),
    )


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


def _full_size_row(devices: int, frequencies: int, headings: int) -> list[object]:
    seconds, peak_mb = alone(_full_size, devices, frequencies, headings)
    value, gradient = (duration(each) if each else "" for each in seconds)
    return [devices, frequencies, headings, value, gradient, f"{peak_mb:,.0f} MB"]


def _full_size(devices: int, frequencies: int, headings: int) -> tuple[float, float]:
    """Processor time for a new layout of hulls that a search has met before, about 115 m apart."""
    hydro = wecfarm.Services().hydro
    request = wecfarm.HydroRequest(
        radius_m=3.875,
        draft_m=3.87,
        positions_m=square_array(devices, 115),
        frequency_hz=np.linspace(0.04, 0.3, frequencies),
        heading_deg=np.linspace(0, 360, headings, endpoint=False),
    )
    before = request.positions_m + 1 if devices <= _MOST_WITH_GRADIENT else [[0, 0], [115, 0]]
    hydro.solve(request.replace(positions_m=before))
    began = time.process_time()
    result = hydro.solve(request)
    value = time.process_time() - began
    if devices > _MOST_WITH_GRADIENT:
        return value, 0
    weights = Sensitivities(
        added_mass=result.added_mass_kg,
        damping=result.damping_n_s_m,
        excitation=result.excitation_n_m,
    )
    began = time.process_time()
    hydro.differentiate(HydroGradientRequest(array=request, coefficients=weights))
    return value, time.process_time() - began


def _evaluate(devices: int) -> float:
    farm = {"radius_m": 2, "draft_m": 1, "positions_m": array(devices).positions_m.tolist()}
    return timed(wecfarm.evaluate, example("paper").replace(farm=farm, limits={}))[1]
