"""An array's coefficients, held in bands of frequencies so that no call needs them all.

The bands depend only on the array's size, and whatever is summed over them is summed in order. So
a result is the same on any number of cores or replicas.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from wecfarm._evaluation.dispatch import dispatched
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm_common.contracts.coefficients import HydroResult, LoneDevice
from wecfarm_common.contracts.gradients import LayoutGradient
from wecfarm_common.contracts.hydro import Coefficients, Hydro, HydroGradientRequest, HydroRequest
from wecfarm_common.contracts.sizes import coefficient_bytes
from wecfarm_common.values import Indices, Reals

_PAIRS_IN_A_BAND = 40_000  # of modes, times frequencies; a call then costs little beside its work
_BYTES_IN_A_BAND = 32 * 2**20
_LOOSEST, _MOST_LOOSENING = 0.1, 32

Sensitivity = dict[str, Any]  # the fields of `Sensitivities`


class Band(NamedTuple):
    """The coefficients at these `rows` of the array's frequencies."""

    rows: Indices
    hydro: HydroResult

    def on_grid(self, grid: int, grids: int) -> "Band | None":
        """The part that lies on one of so many interleaved grids, if any does."""
        if (kept := self.rows % grids == grid).all():
            return self
        own = np.flatnonzero(kept)
        return Band(self.rows[own], self.hydro.at_frequencies(own)) if len(own) else None


def band_rows(request: HydroRequest) -> list[Indices]:
    modes = len(request.positions_m) * len(request.built.modes)
    fitting = _BYTES_IN_A_BAND // coefficient_bytes(1, modes, len(request.heading_deg))
    return pieces(np.arange(len(request.frequency_hz)), min(_PAIRS_IN_A_BAND // modes**2, fitting))


def pieces(indices: Indices, size: int) -> list[Indices]:
    return [indices[start : start + max(size, 1)] for start in range(0, len(indices), max(size, 1))]


def is_solver(hydro: Coefficients) -> bool:
    """As against stored coefficients, which are in memory whole and are interpolated whole."""
    return hasattr(hydro, "differentiate") or isinstance(hydro, IsolatedHydro)


@dataclass(frozen=True)
class Bands:
    """The answer to a `request`, in rising order of frequency.

    `variance_m2` [frequency] is the site's mean spectrum, or any multiple of it.
    """

    request: HydroRequest
    variance_m2: Reals
    parts: list[Band]

    @classmethod
    def solved(cls, request: HydroRequest, variance_m2: Reals, hydro: Coefficients) -> Self:
        """The shortest waves need the most memory, so they go first, and any refusal is early."""
        every_row = [np.arange(len(request.frequency_hz))]
        rows = band_rows(request) if is_solver(hydro) else every_row
        if len(rows) == 1:
            return cls(request, variance_m2, [Band(rows[0], hydro.solve(request))])
        solved = dispatched(
            lambda some: Band(some, hydro.solve(_at(request, variance_m2, some))),
            rows[::-1],
            [hydro],
            "bands of frequencies solved",
            each_bytes=request.result_bytes / len(rows),
            kept_bytes=request.result_bytes,
            in_threads=request.method == "interaction",  # Capytaine has threads of its own
        )
        return cls(request, variance_m2, list(solved)[::-1])

    @property
    def each_bytes(self) -> float:
        return self.request.result_bytes / len(self.parts)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(w for band in self.parts for w in band.hydro.warnings))

    def joined(self, grid: int, grids: int, heading_deg: Reals) -> HydroResult:
        """The whole array on one of so many interleaved grids, and at some of its headings."""
        on_grid = (band.on_grid(grid, grids) for band in self.parts)
        parts = [at_headings(band.hydro, heading_deg) for band in on_grid if band]
        return parts[0] if len(parts) == 1 else HydroResult.joined(parts)

    def one_device(self, heading_deg: Reals) -> HydroResult:
        """At the origin, with no yaw and no neighbours."""
        return HydroResult.joined([_one_device(band.hydro, heading_deg) for band in self.parts])

    def vjp(
        self, hydro: Hydro, sensitivity: Callable[[Band], Sensitivity | None], *others: object
    ) -> list[LayoutGradient]:
        """One for each band that has a `sensitivity`, which may call `others` among the solvers."""

        def back(band: Band) -> LayoutGradient | None:
            if (coefficients := sensitivity(band)) is None:
                return None
            array = _at(self.request, self.variance_m2, band.rows)
            return hydro.differentiate(HydroGradientRequest(array=array, coefficients=coefficients))

        what, solvers = "bands of frequencies differentiated", [hydro, *others]
        found = dispatched(back, self.parts[::-1], solvers, what, each_bytes=2 * self.each_bytes)
        return [gradient for gradient in found if gradient is not None]


def _at(request: HydroRequest, variance_m2: Reals, rows: Indices) -> HydroRequest:
    """A band's request. Its layout is not checked again, which would compare every pair."""
    if len(rows) == len(variance_m2):
        return request
    tolerance = request.tolerance and band_tolerance(request.tolerance, variance_m2, rows)
    changes = {"frequency_hz": request.frequency_hz[rows], "tolerance": tolerance}
    return request.model_copy(update=changes)


def band_tolerance(tolerance: float, variance_m2: Reals, rows: Indices) -> float:
    """Short waves cost the most and carry the least, so they are solved less exactly.

    Half of the error is shared by the bands' variances, and half equally by the frequencies. The
    mean of the bands' tolerances, weighted by their variances, is then within `tolerance`.
    """
    own, mean = variance_m2[rows].mean(), variance_m2.mean()
    loosening = min((1 + mean / own) / 2, _MOST_LOOSENING) if own else _MOST_LOOSENING
    return float(min(tolerance * loosening, _LOOSEST))


def _one_device(array: HydroResult, heading_deg: Reals) -> HydroResult:
    lone, modes = array.lone, len(array.modes)
    assert isinstance(lone, LoneDevice)
    return array.replace(
        heading_deg=heading_deg,
        positions_m=[[0.0, 0.0]],
        yaw_deg=None,
        draft_m=array.draft_m[:1],
        mass_kg=array.mass_kg[:modes],
        stiffness_n_m=array.stiffness_n_m[:modes],
        added_mass_kg=lone.added_mass,
        damping_n_s_m=lone.damping,
        excitation_n_m=lone.excitation(heading_deg),
        froude_krylov_n_m=None,
    )


def at_headings(hydro: HydroResult, heading_deg: Reals) -> HydroResult:
    """With only these of its headings."""
    if len(heading_deg) == len(hydro.heading_deg):
        return hydro
    excitation = hydro.excitation_n_m[:, np.searchsorted(hydro.heading_deg, heading_deg)]
    return hydro.replace(heading_deg=heading_deg, excitation_n_m=excitation)
