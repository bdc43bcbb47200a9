"""From scaled forces to a result: checked, given units, and joined by the hydrostatics."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from wecfarm_common.contracts.coefficients import HydroResult, LoneDevice
from wecfarm_common.contracts.hull import unit_profile
from wecfarm_common.contracts.hydro import HydroRequest
from wecfarm_common.contracts.waves import GRAVITY_M_S2
from wecfarm_common.geometry.statics import extent, statics
from wecfarm_common.runtime.counters import count
from wecfarm_common.values import Reals, frozen
from wecfarm_hydro.checks import fault_warnings, repair, resolution_warnings
from wecfarm_hydro.device.axisymmetric.problem import HullProblem
from wecfarm_hydro.device.meshed.problem import mode_lengths_m
from wecfarm_hydro.device.operators import Problem
from wecfarm_hydro.operator import Forces, LoneForces, stacked

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


@dataclass(frozen=True)
class Units:
    """What 1 stands for in a scaled added mass [i, i] and in a scaled excitation [i]."""

    mass: Reals
    force: Reals

    @classmethod
    def of(cls, request: HydroRequest) -> Self:
        device = request.built
        lengths = np.tile(mode_lengths_m(device), len(request.positions_m))
        radius = extent(device).radius_m
        return cls(
            request.density_kg_m3 * radius**3 * np.outer(lengths, lengths),
            request.density_kg_m3 * GRAVITY_M_S2 * radius**2 * lengths,
        )


def build_result(
    request: HydroRequest, problems: Sequence[Problem], solved: Iterable[Forces], gap: float
) -> HydroResult:
    """`solved` gives a few frequencies at a time, so that a large result is built in place."""
    units, omega = Units.of(request), 2 * np.pi * request.frequency_hz[:, None, None]
    added_mass, damping = np.empty((2, len(omega), *units.mass.shape))
    excitation = np.empty((len(omega), len(request.heading_deg), len(units.force)), complex)
    errors, alone, rows = np.empty((2, len(omega))), [], slice(0)
    for forces in solved:
        rows = slice(rows.stop, rows.stop + len(forces.radiation))
        checked = repair(forces.radiation)
        added_mass[rows] = units.mass * checked.radiation.real
        damping[rows] = units.mass * omega[rows] * checked.radiation.imag
        excitation[rows] = units.force * forces.excitation.mT
        errors[:, rows] = checked.reciprocity_error, checked.passivity_error
        alone.append(forces.lone)

    watched = request.frequency_hz <= (request.warn_up_to_hz or np.inf)
    reciprocity_error, passivity_error = (errors * watched).max(axis=1).tolist()
    warnings = fault_warnings(reciprocity_error, passivity_error, request.tolerance or 0.0)
    count("solves", "repaired" if warnings else "clean")
    if watched.any():
        shortest = problems[int(np.argmax(request.frequency_hz * watched))]
        warnings += resolution_warnings(shortest, gap)
    return HydroResult(
        frequency_hz=request.frequency_hz,
        heading_deg=request.heading_deg,
        positions_m=request.positions_m,
        yaw_deg=request.yaw_deg,
        depth_m=request.depth_m,
        density_kg_m3=request.density_kg_m3,
        added_mass_kg=frozen(added_mass),
        damping_n_s_m=frozen(damping),
        excitation_n_m=frozen(excitation),
        lone=_lone_device(alone, units, omega),
        reciprocity_error=reciprocity_error,
        passivity_error=passivity_error,
        **_of_device(request, problems, units, warnings),
    )


def _lone_device(alone: list[LoneForces], units: Units, omega: Reals) -> LoneDevice:
    modes = alone[0].radiation.shape[1]
    radiation = repair(np.vstack([lone.radiation for lone in alone])).radiation
    radiation = units.mass[:modes, :modes] * radiation
    # e^{-i m heading} is order -m of the result's series.
    series = stacked([row.T[::-1] for lone in alone for row in lone.excitation], 0)
    return LoneDevice(
        added_mass=radiation.real,
        damping=omega * radiation.imag,
        excitation_orders=units.force[:modes] * series,
    )


def _of_device(
    request: HydroRequest, problems: Sequence[Problem], units: Units, warnings: list[str]
) -> dict[str, Any]:
    """The fields of a result that do not depend on the array."""
    device, devices = request.built, len(request.positions_m)
    at_rest = statics(device, request.density_kg_m3)
    fields = {
        "modes": tuple(device.modes),
        "draft_m": np.full(devices, extent(device).draft_m),
        "mass_kg": np.tile(at_rest.inertia.diagonal(), devices),
        "stiffness_n_m": np.tile(at_rest.stiffness.diagonal(), devices),
        "warnings": sorted([*warnings, *at_rest.warnings]),
    }
    if not isinstance(first := problems[0], HullProblem):
        matrices = {"inertia_matrix": at_rest.inertia, "stiffness_matrix": at_rest.stiffness}
        return fields | matrices | {"panels": first.model.panels}
    wavenumbers = np.array([problem.wavenumber for problem in problems])
    force = np.outer(_froude_krylov(first, wavenumbers), units.force)
    return fields | {"froude_krylov_n_m": force, "panels": first.mesh.sectors * first.mesh.rings}


def _froude_krylov(hull: HullProblem, wavenumbers: Reals) -> Reals:
    """The undisturbed wave's pressure over the hull's plan area, for each frequency."""
    profile = unit_profile(hull.shape) * [1, hull.draft]
    step = np.diff(profile, axis=0)
    radius, z = (profile[:-1] + step * (_NODES[:, None, None] + 1) / 2).T
    k = wavenumbers[:, None, None]
    decay = (np.exp(k * z) + np.exp(-k * (z + 2 * hull.depth))) / (1 + np.exp(-2 * k * hull.depth))
    return np.pi * (decay * special.j0(k * radius) * radius) @ _WEIGHTS @ step[:, 0]
