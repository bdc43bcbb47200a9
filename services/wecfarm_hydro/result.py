"""From scaled forces to a result: checked, given units, and joined by the hydrostatics."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from wecfarm_common.contracts.coefficients import HydroResult, LoneDevice
from wecfarm_common.contracts.hull import displaced_volume, unit_profile, waterplane_area
from wecfarm_common.contracts.hydro import HydroRequest
from wecfarm_common.contracts.waves import GRAVITY_M_S2
from wecfarm_common.geometry.statics import extent
from wecfarm_common.runtime.counters import count
from wecfarm_common.runtime.threads import one_blas_thread
from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.checks import fault_warnings, repair
from wecfarm_hydro.device.problem import HullProblem

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def with_units(
    request: HydroRequest,
    problems: list[HullProblem],
    forces: Complexes,
    watched: NDArray[np.bool_],
    warnings: list[str],
) -> HydroResult:
    """`forces` is [frequency, problem, device]; its last two rows are those of a lone hull."""
    density, lone, forces = request.density_kg_m3, forces[:, -2:, :1], forces[:, :-2]
    radius, each = request.reach_m, np.ones(len(request.positions_m))
    with one_blas_thread():
        checked = [repair(radiation) for radiation in forces[:, : len(each)]]
    radiation = density * radius**3 * np.array([c.radiation for c in checked])
    reciprocity_error = np.max([c.reciprocity_error for c in checked] * watched)
    passivity_error = np.max([c.passivity_error for c in checked] * watched)
    shape, unit_force = problems[0].shape, density * GRAVITY_M_S2 * radius**2
    omega = 2 * np.pi * request.frequency_hz[:, None, None]
    faults = fault_warnings(reciprocity_error, passivity_error)
    count("solves", "repaired" if faults else "clean")
    return HydroResult(
        frequency_hz=request.frequency_hz,
        heading_deg=request.heading_deg,
        positions_m=request.positions_m,
        draft_m=extent(request.built).draft_m * each,
        depth_m=request.depth_m,
        mass_kg=density * displaced_volume(shape, radius, extent(request.built).draft_m) * each,
        stiffness_n_m=density * GRAVITY_M_S2 * waterplane_area(shape, radius) * each,
        added_mass_kg=radiation.real,
        damping_n_s_m=omega * radiation.imag,
        excitation_n_m=unit_force * forces[:, len(each) :],
        froude_krylov_n_m=unit_force * np.outer(_froude_krylov(problems), each),
        yaw_deg=request.yaw_deg,
        density_kg_m3=density,
        lone=LoneDevice(
            added_mass=density * radius**3 * lone[:, :1].real,
            damping=density * radius**3 * omega * np.maximum(lone[:, :1].imag, 0),
            excitation_orders=unit_force * lone[:, 1:],
        ),
        panels=problems[0].mesh.sectors * problems[0].mesh.rings,
        reciprocity_error=reciprocity_error,
        passivity_error=passivity_error,
        warnings=sorted([*warnings, *faults]),
    )


def _froude_krylov(problems: list[HullProblem]) -> Reals:
    """The undisturbed wave's pressure over the hull's plan area, for each frequency."""
    hull = problems[0]
    profile = unit_profile(hull.shape) * [1, hull.draft]
    step = np.diff(profile, axis=0)
    radius, z = (profile[:-1] + step * (_NODES[:, None, None] + 1) / 2).T
    k = np.array([problem.wavenumber for problem in problems])[:, None, None]
    decay = (np.exp(k * z) + np.exp(-k * (z + 2 * hull.depth))) / (1 + np.exp(-2 * k * hull.depth))
    return np.pi * (decay * special.j0(k * radius) * radius) @ _WEIGHTS @ step[:, 0]
