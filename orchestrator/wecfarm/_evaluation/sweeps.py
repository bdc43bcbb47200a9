"""Feedback control of an array that is held in bands, by sweeps until the drag converges."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wecfarm._evaluation.bands import Band, Bands, at_headings
from wecfarm._evaluation.calls import planned_sweep
from wecfarm._evaluation.dispatch import dispatched
from wecfarm_common.contracts.bands import (
    BandRequest,
    BandResult,
    FarmRequest,
    Sweep,
    SweepPlan,
    SweepRequest,
)
from wecfarm_common.contracts.control import Control
from wecfarm_common.values import Reals


class Swept(NamedTuple):
    """A request to control, and its answer."""

    request: SweepRequest
    plan: SweepPlan


@dataclass(frozen=True)
class Sweeper:
    """For a `farm` on one of so many interleaved grids of the bands' frequencies."""

    control: Control
    farm: FarmRequest
    bands: Bands
    grid: int
    grids: int

    def settled(self, request: SweepRequest) -> Swept:
        """Sweeps until none is left, but for the one that gives a gradient's sensitivities."""
        while (sweep := (plan := planned_sweep(self.control, request)).sweep) is not None:
            if sweep.sensitivities:
                break
            request = request.replace(sweep=sweep, sums=self._sums(sweep))
        return Swept(request, plan)

    def solved(self, sweep: Sweep, band: Band) -> BandResult | None:
        """None where the sweep has no waves in the band."""
        if not (part := self._is_swept(sweep, band) and band.on_grid(self.grid, self.grids)):
            return None
        hydro = at_headings(part.hydro, self.farm.device.hydro.heading_deg)
        return self.control.solve_band(BandRequest(farm=self.farm, sweep=sweep, hydro=hydro))

    def _is_swept(self, sweep: Sweep, band: Band) -> bool:
        """A sweep with no waves at all still needs its sums, though they are 0."""
        columns = band.rows[band.rows % self.grids == self.grid] // self.grids
        is_first = 0 in columns and not sweep.variance_m2.any()
        return is_first or bool(sweep.variance_m2[:, columns].any())

    def _sums(self, sweep: Sweep) -> Reals:
        results = dispatched(
            lambda band: self.solved(sweep, band),
            [band for band in self.bands.parts if self._is_swept(sweep, band)],
            [self.control],
            f"bands of frequencies controlled in sweep {sweep.number + 1}",
            each_bytes=self.bands.each_bytes,
        )
        return sum((result.sums for result in results if result), np.zeros(1))
