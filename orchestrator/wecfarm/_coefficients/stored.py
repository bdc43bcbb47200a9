"""A study evaluated on coefficients that were solved elsewhere."""

from dataclasses import dataclass

import numpy as np

from wecfarm._study.model import Frequencies, Study
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.hydro import HydroRequest
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import plane_wave, wavenumber
from wecfarm_common.errors import InputError
from wecfarm_common.values import Complexes, Reals

_WIDEST_GAP_DEG = 15
_SAME = 1e-4


@dataclass(frozen=True)
class StoredHydro:
    stored: HydroResult

    def grid(self) -> Frequencies:
        return Frequencies(step_hz=self.stored.frequency_hz[0], count=len(self.stored.frequency_hz))

    def solve(self, request: HydroRequest) -> HydroResult:
        stored = self.stored
        if not np.isclose(stored.depth_m or np.inf, request.depth_m or np.inf):
            depth = f"a depth of {stored.depth_m:g} m" if stored.depth_m else "deep water"
            raise InputError(f"the coefficients are for {depth}", "site", "depth_m")
        miss = np.abs(stored.frequency_hz / request.frequency_hz[:, None] - 1)
        if (absent := miss.min(axis=1) > _SAME).any():
            raise InputError(
                f"the coefficients have no {request.frequency_hz[absent][0]:.6g} Hz; control needs "
                "them at step, 2 step, 3 step and so on",
                "frequencies",
            )
        rows = miss.argmin(axis=1)
        return stored.replace(
            frequency_hz=request.frequency_hz,
            heading_deg=request.heading_deg,
            added_mass_kg=stored.added_mass_kg[rows],
            damping_n_s_m=stored.damping_n_s_m[rows],
            excitation_n_m=self._excitation(request.heading_deg)[rows],
            froude_krylov_n_m=None,
        )

    def _excitation(self, heading_deg: Reals) -> Complexes:
        """Interpolated with each device's own phase taken out, which leaves a slow variation."""
        stored = self.stored
        known, columns = np.unique(stored.heading_deg % 360, return_index=True)
        known, columns = (
            np.r_[known[-1] - 360, known, known[0] + 360],
            np.r_[columns[-1], columns, columns[0]],
        )
        after = np.searchsorted(known[:-1], heading_deg % 360, side="right")
        gap, beyond = known[after] - known[after - 1], heading_deg % 360 - known[after - 1]
        if (
            far := (gap > _WIDEST_GAP_DEG + _SAME) & (np.minimum(beyond, gap - beyond) > _SAME)
        ).any():
            raise InputError(
                f"the coefficients do not cover a heading of {heading_deg[far][0]:.4g} degrees; "
                f"solve them for the site's headings, {_WIDEST_GAP_DEG} degrees apart or less",
                "site",
            )
        k, share = wavenumber(stored.frequency_hz, stored.depth_m), (beyond / gap)[:, None]
        local = (stored.excitation_n_m / plane_wave(k, stored.heading_deg, stored.positions_m))[
            :, columns
        ]
        between = (1 - share) * local[:, after - 1] + share * local[:, after]
        return between * plane_wave(k, heading_deg, stored.positions_m)


def stored_for(study: Study, coefficients: HydroResult, plan: Plan) -> tuple[Study, StoredHydro]:
    """The study on frequencies that the coefficients cover, and those coefficients."""
    stored = StoredHydro(coefficients)
    return study.replace(frequencies=study.frequencies or stored.grid()), stored
