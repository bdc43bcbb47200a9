"""An array's forces from Capytaine's own solver, on the panels of every hull at once."""

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.contracts.hydro import Aca, separations
from wecfarm_common.errors import SolverError
from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.device.green import capytaine, green_function
from wecfarm_hydro.device.mesh import Panels, extrapolated, hull_panels
from wecfarm_hydro.device.problem import HullProblem

_DENSE_MATRICES = 4  # single layer, double layer, its factors, and one in the making
_LOW_RANK_ROWS = 64  # generous for both layers' two factors, and their Python objects
_KRYLOV_ROWS = 40


def check_fits(problem: HullProblem, positions: Reals, aca: Aca | None) -> None:
    panels = hull_panels(problem)
    each, devices = panels.sectors * panels.rings, len(positions)
    if aca is None:
        entries = _DENSE_MATRICES * (devices * each) ** 2
    else:
        near = devices + int((separations(positions) <= aca.distance_radii).sum())
        entries = each * (2 * near * each + devices**2 * _LOW_RANK_ROWS + devices * _KRYLOV_ROWS)
    remedy = f"{devices * each:,} panels are too many: use a coarser mesh or the interaction method"
    check_memory(16 * entries, "method", remedy)


def solve_whole_array(
    problem: HullProblem, positions: Reals, heading_deg: Reals, aca: Aca | None
) -> Complexes:
    """By dense matrices or hierarchical ones. Lengths are in radii; rho and g are 1."""

    def solve(panels: Panels) -> Complexes:
        body = _array_body(panels, positions)
        try:
            return _forces(problem, body, _solver(problem, body, aca), heading_deg)
        except RuntimeError as error:
            raise SolverError(f"Capytaine's solve failed: {error}") from None

    return extrapolated(problem, solve)


def _solver(
    problem: HullProblem, body: "capytaine.FloatingBody", aca: Aca | None
) -> "capytaine.BEMSolver":
    if aca is None:
        # The default solver is shared between engines and would keep its last factors for ever.
        factors = capytaine.matrices.linear_solvers.LUSolverWithCache()
        engine = capytaine.BasicMatrixEngine(linear_solver=factors.solve)
    else:
        diameters = aca.distance_radii / body.mesh[0].diameter_of_nodes
        engine = capytaine.HierarchicalToeplitzMatrixEngine(
            ACA_distance=diameters, ACA_tol=aca.tolerance
        )
    method = "indirect" if problem.mesh.is_the_papers else "direct"
    return capytaine.BEMSolver(green_function=green_function(), engine=engine, method=method)


def _forces(
    problem: HullProblem,
    body: "capytaine.FloatingBody",
    solver: "capytaine.BEMSolver",
    heading: Reals,
) -> Complexes:
    """[problem, device]: each hull heaving alone, then the waves of each heading."""
    water = {"wavenumber": problem.wavenumber, "water_depth": problem.depth, "rho": 1.0, "g": 1.0}

    rows = []
    for dof in body.dofs:
        heaving = capytaine.RadiationProblem(body=body, radiating_dof=dof, **water)
        forces = solver.solve(heaving, keep_details=False).forces
        rows.append([forces[name] / heaving.omega**2 for name in body.dofs])
    for direction in np.radians(heading % 360):
        held = capytaine.DiffractionProblem(body=body, wave_direction=direction, **water)
        forces = solver.solve(held, keep_details=False).forces
        incident = capytaine.bem.airy_waves.froude_krylov_force(held)
        rows.append([forces[name] + incident[name] for name in body.dofs])
    return np.array(rows)


def _array_body(panels: Panels, positions: Reals) -> "capytaine.FloatingBody":
    vertices, faces = panels.sweep(panels.sectors)

    def surface(rings: NDArray[np.bool_]) -> "capytaine.CollectionOfMeshes":
        copies = [
            capytaine.Mesh(vertices + np.append(position, 0), faces[:, rings].reshape(-1, 4))
            for position in positions
        ]
        return capytaine.CollectionOfMeshes(copies)

    lid = surface(~panels.wetted) if panels.lid_rings else None
    body = capytaine.FloatingBody(surface(panels.wetted), lid_mesh=lid)
    owner = np.linalg.norm(body.mesh.faces_centers[:, None, :2] - positions, axis=-1).argmin(axis=1)
    for device in range(len(positions)):
        body.dofs[f"heave {device}"] = np.outer(owner == device, [0.0, 0.0, 1.0])
    return body
