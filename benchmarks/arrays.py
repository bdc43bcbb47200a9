"""Large arrays beside Capytaine on the whole array, and their time against size and tolerance."""

import time
from collections.abc import Callable
from typing import Any, TypeVar
from unittest.mock import patch

import numpy as np

import wecfarm
from benchmarks.tools import alone, duration, square_array, table, timed
from wecfarm_common.contracts.gradients import Sensitivities
from wecfarm_common.contracts.hydro import HydroGradientRequest
from wecfarm_common.values import Reals
from wecfarm_hydro import local
from wecfarm_hydro.array.interaction import SolvedInteraction

_T = TypeVar("_T")

_SIZES = {"interaction": (6, 25, 100), "dense": (6, 12, 25)}
_SPACING_M = 12  # so that the closest hulls are a little over five radii apart
_TOLERANCES = {
    25: (None, 0.002, 0.02),
    100: (None, 0.002, 0.02),
    500: (None, 0.002, 0.02),
    1000: (0.02,),
}
_FREQUENCY_HZ = 0.08, 0.18, 0.28  # the middles of three equal parts of a full-size farm's grid
_MOST_WITH_GRADIENT = 500
_PEAK_SIZE = 2000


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
    table(["Method", "Devices", "Time", "Peak memory"], rows)
    print(f"\nAt 25 devices the ratio is {runs['dense'][2][1] / runs['interaction'][1][1]:,.0f}.")

    peak, _ = alone(_peak_flops)
    print(f"\nA product of complex matrices reaches {peak / 1e9:.0f} Gflop/s in single precision.")
    print("Times are for one frequency. A double-precision operation counts as two.")
    head = ["Full-size devices", "Tolerance", "Value", "Gradient", "Gflop", "Share of that rate"]
    table(
        [*head, "Peak memory"],
        (_row(n, tolerance, peak) for n, each in _TOLERANCES.items() for tolerance in each),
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


def _row(devices: int, tolerance: float | None, peak: float) -> list[object]:
    (value, gradient, flops), peak_mb = alone(_full_size, devices, tolerance)
    return [
        f"{devices:,}",
        f"{tolerance:.1%}" if tolerance else "none",
        duration(value),
        duration(gradient) if gradient else "",
        f"{flops / 1e9:.3g}",
        f"{flops / value / peak:.0%}",
        f"{peak_mb:,.0f} MB",
    ]


def _full_size(devices: int, tolerance: float | None) -> Reals:
    """For a new layout of hulls that a search has met before, about 115 m apart: the processor
    time of the value and of its gradient, and the value's operations, for one frequency."""
    hydro = wecfarm.Services().hydro
    request = wecfarm.HydroRequest(
        radius_m=3.875,
        draft_m=3.87,
        positions_m=square_array(devices, 115),
        frequency_hz=_FREQUENCY_HZ,
        heading_deg=np.linspace(0, 360, 160, endpoint=False),
        tolerance=tolerance,
    )
    before = request.positions_m + 1 if devices <= 100 else request.positions_m[:2]
    hydro.solve(request.replace(positions_m=before))
    flops = []

    def counted(*arguments: Any) -> SolvedInteraction:
        solved = SolvedInteraction(*arguments)
        flops.append(_flops(solved))
        return solved

    with patch.object(local, "SolvedInteraction", counted):
        result, value = _processor_time(hydro.solve, request)
    weights = Sensitivities(
        added_mass=result.added_mass_kg,
        damping=result.damping_n_s_m,
        excitation=result.excitation_n_m,
    )
    asked = HydroGradientRequest(array=request, coefficients=weights)
    gradient = 0.0
    if devices <= _MOST_WITH_GRADIENT:
        _, gradient = _processor_time(hydro.differentiate, asked)
    return np.array([value, gradient, sum(flops)]) / len(_FREQUENCY_HZ)


def _flops(solved: SolvedInteraction) -> float:
    """Of the Schur complement, its factors, the solve for each mode and the product for each
    heading. A complex multiplication and addition is eight."""
    frequencies, modes, unknowns = solved.influence.shape
    strong, headings = solved.strong.stop, len(solved.layout.heading)
    weak = unknowns - strong
    for_each_mode = strong**2 + 2 * strong * weak + unknowns * headings
    products = strong**2 * weak + strong**3 / 3 + modes * for_each_mode
    return 8 * frequencies * products * (2 if solved.dtype is np.complex128 else 1)


def _peak_flops() -> float:
    matrix = np.ones((_PEAK_SIZE, _PEAK_SIZE), np.complex64)
    return 8 * _PEAK_SIZE**3 / min(_processor_time(np.matmul, matrix, matrix)[1] for _ in range(3))


def _processor_time(function: Callable[..., _T], *arguments: Any) -> tuple[_T, float]:
    began = time.process_time()
    return function(*arguments), time.process_time() - began
