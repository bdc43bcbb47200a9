"""The same devices in the same waves, but blind to each other: the q-factor's denominator."""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.hydro import Coefficients, HydroRequest
from wecfarm_common.contracts.waves import plane_wave, wavenumber
from wecfarm_common.values import Reals


@dataclass(frozen=True)
class IsolatedHydro:
    hydro: Coefficients

    def solve(self, request: HydroRequest) -> HydroResult:
        one = self.hydro.solve(alone(request))
        return side_by_side(one, request.positions_m, request.heading_deg)


def side_by_side(one: HydroResult, positions_m: Reals, heading_deg: Reals) -> HydroResult:
    """Uncoupled copies of a hull that was solved at the origin."""
    devices, k = len(positions_m), wavenumber(one.frequency_hz, one.depth_m)
    return one.replace(
        heading_deg=heading_deg,
        froude_krylov_n_m=None,
        positions_m=positions_m,
        draft_m=one.draft_m.repeat(devices),
        mass_kg=one.mass_kg.repeat(devices),
        stiffness_n_m=one.stiffness_n_m.repeat(devices),
        added_mass_kg=one.added_mass_kg * np.eye(devices),
        damping_n_s_m=one.damping_n_s_m * np.eye(devices),
        excitation_n_m=one.excitation_n_m * plane_wave(k, heading_deg, positions_m),
    )


def alone(request: HydroRequest) -> HydroRequest:
    return request.replace(positions_m=[[0.0, 0.0]], heading_deg=[0.0])
