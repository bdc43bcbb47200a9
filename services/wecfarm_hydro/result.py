"""From scaled forces to a result: checked, given units, and joined by the hydrostatics."""

import numpy as np
from scipy import special

from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.hull import displaced_volume, unit_profile, waterplane_area
from wecfarm_common.contracts.hydro import HydroRequest
from wecfarm_common.contracts.waves import GRAVITY_M_S2, WATER_DENSITY_KG_M3
from wecfarm_common.geometry.statics import extent
from wecfarm_common.runtime.counters import count
from wecfarm_common.runtime.threads import one_blas_thread
from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.checks import fault_warnings, repair
from wecfarm_hydro.device.problem import HullProblem

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def with_units(
    request: HydroRequest, problems: list[HullProblem], forces: Complexes, warnings: list[str]
) -> HydroResult:
    """`forces` is [frequency, problem, device]."""
    radius, each = request.reach_m, np.ones(len(request.positions_m))
    with one_blas_thread():
        checked = [repair(radiation) for radiation in forces[:, : len(each)]]
    radiation = WATER_DENSITY_KG_M3 * radius**3 * np.array([c.radiation for c in checked])
    reciprocity_error = max(c.reciprocity_error for c in checked)
    passivity_error = max(c.passivity_error for c in checked)
    shape, unit_force = problems[0].shape, WATER_DENSITY_KG_M3 * GRAVITY_M_S2 * radius**2
    faults = fault_warnings(reciprocity_error, passivity_error)
    count("solves", "repaired" if faults else "clean")
    return HydroResult(
        frequency_hz=request.frequency_hz,
        heading_deg=request.heading_deg,
        positions_m=request.positions_m,
        draft_m=extent(request.built).draft_m * each,
        depth_m=request.depth_m,
        mass_kg=WATER_DENSITY_KG_M3
        * displaced_volume(shape, radius, extent(request.built).draft_m)
        * each,
        stiffness_n_m=WATER_DENSITY_KG_M3 * GRAVITY_M_S2 * waterplane_area(shape, radius) * each,
        added_mass_kg=radiation.real,
        damping_n_s_m=2 * np.pi * request.frequency_hz[:, None, None] * radiation.imag,
        excitation_n_m=unit_force * forces[:, len(each) :],
        froude_krylov_n_m=unit_force * np.outer(_froude_krylov(problems), each),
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
