"""The same devices in the same waves, but blind to each other."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wecfarm_common.contracts.coefficients import HydroResult, LoneDevice
from wecfarm_common.contracts.hydro import Coefficients, HydroRequest
from wecfarm_common.contracts.waves import plane_wave, wavenumber
from wecfarm_common.values import Complexes, Reals


@dataclass(frozen=True)
class IsolatedHydro:
    """Uncoupled copies of `one` device, interpolated between its frequencies where need be."""

    one: HydroResult

    @classmethod
    def solved(cls, request: HydroRequest, hydro: Coefficients) -> Self:
        return cls(hydro.solve(alone(request)))

    def solve(self, request: HydroRequest) -> HydroResult:
        one, devices = self.one, len(request.positions_m)
        lone = _resampled(one, request.frequency_hz)
        yaw_deg = np.zeros(1) if request.yaw_deg is None else request.yaw_deg
        own = lone.excitation((request.heading_deg[:, None] - yaw_deg).ravel())
        k = wavenumber(request.frequency_hz, one.depth_m)
        arriving = plane_wave(k, request.heading_deg, request.positions_m)[..., None]
        force = arriving * own.reshape(*arriving.shape[:2], len(yaw_deg), -1)
        return one.replace(
            frequency_hz=request.frequency_hz,
            heading_deg=request.heading_deg,
            positions_m=request.positions_m,
            yaw_deg=request.yaw_deg,
            draft_m=np.tile(one.draft_m, devices),
            mass_kg=np.tile(one.mass_kg, devices),
            stiffness_n_m=np.tile(one.stiffness_n_m, devices),
            added_mass_kg=np.kron(np.eye(devices), lone.added_mass),
            damping_n_s_m=np.kron(np.eye(devices), lone.damping),
            excitation_n_m=force.reshape(*force.shape[:2], -1),
            froude_krylov_n_m=None,
            lone=lone,
            warnings=(),
        )


def alone(request: HydroRequest) -> HydroRequest:
    return request.replace(positions_m=[[0.0, 0.0]], yaw_deg=None, heading_deg=[0.0])


def _resampled(one: HydroResult, frequency_hz: Reals) -> LoneDevice:
    """One device's coefficients are smooth, though its response may resonate sharply."""
    assert one.lone
    if np.array_equal(one.frequency_hz, frequency_hz):
        return one.lone
    from scipy.interpolate import CubicSpline

    def at(coefficient: Complexes) -> Complexes:
        within = np.clip(frequency_hz, one.frequency_hz[0], one.frequency_hz[-1])
        return CubicSpline(one.frequency_hz, coefficient)(within)

    values, vectors = np.linalg.eigh(at(one.lone.damping))
    return LoneDevice(
        added_mass=at(one.lone.added_mass),
        damping=(vectors * values.clip(0)[:, None]) @ vectors.mT,
        excitation_orders=at(one.lone.excitation_orders),
    )
