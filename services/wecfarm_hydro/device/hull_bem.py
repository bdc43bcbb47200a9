"""How one hull answers every wave that can reach it, from Capytaine's influence matrices."""

import numpy as np

from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.array.modes import mode_shapes
from wecfarm_hydro.device.green import capytaine, green_function
from wecfarm_hydro.device.mesh import Panels, extrapolated
from wecfarm_hydro.device.problem import HullProblem


def solve_hull(problem: HullProblem, decay: Reals, max_order: int) -> Complexes:
    """The hull's operator [order, output, input], laid out as `wecfarm_hydro.operator` says."""
    return extrapolated(problem, lambda panels: _operator(problem, panels, decay, max_order))


def _operator(problem: HullProblem, panels: Panels, decay: Reals, max_order: int) -> Complexes:
    vertices, faces = panels.sweep(panels.sectors // 2 + 1)
    half_hull = capytaine.Mesh(vertices, faces.reshape(-1, 4))
    points, normals = (
        a[: panels.rings] for a in (half_hull.faces_centers, half_hull.faces_normals)
    )
    ring_area = panels.sectors * half_hull.faces_areas[: panels.rings, None]
    wetted = panels.wetted[:, None]

    indirect = problem.mesh.is_the_papers
    first_sector = capytaine.Mesh(vertices, faces[0]) if indirect else points
    single, double = (
        _by_order(influence, panels, max_order)
        for influence in green_function().evaluate(
            first_sector,
            half_hull,
            0.0,
            problem.depth,
            problem.wavenumber,
            adjoint_double_layer=indirect,
        )
    )
    double += np.diag(np.where(panels.wetted, 0.5, 1.0))
    shape, d_shape = mode_shapes(problem, decay, max_order, points, normals)
    heave = np.zeros_like(shape[..., :1])
    heave[0] = normals[:, 2:] * wetted

    if indirect:  # sources that cancel each input's normal velocity
        source = np.linalg.solve(double, np.concatenate([heave, -d_shape, -d_shape[..., :1]], -1))
        outgoing = (ring_area * shape).mT @ source
        potential = single @ source
        potential[..., 1:-1] += shape
    else:
        # Heave and the ambient wave prescribe a normal velocity, as they do in Capytaine. A wave
        # from another hull enters Green's identity as a potential, as in a whole-array solve.
        velocity = np.concatenate([heave, np.zeros_like(shape), -d_shape[..., :1] * wetted], -1)
        forcing = single @ velocity
        forcing[..., 1:-1] = shape
        potential = np.linalg.solve(double, forcing)
        outgoing = (ring_area * shape).mT @ velocity - (ring_area * d_shape).mT @ potential
    potential[..., -1] += shape[..., 0]  # Froude-Krylov
    force = -(ring_area * heave).mT @ potential
    return np.concatenate([force, outgoing], axis=1)


def _by_order(influence: Complexes, panels: Panels, max_order: int) -> Complexes:
    """Split a block-circulant, mirror-symmetric matrix into one block [ring, ring] per order."""
    sector = np.arange(panels.sectors // 2 + 1)
    copies = np.where((sector == 0) | (2 * sector == panels.sectors), 1, 2)
    fourier = copies * np.cos(2 * np.pi / panels.sectors * np.outer(range(max_order + 1), sector))
    return np.tensordot(fourier, influence.reshape(panels.rings, -1, panels.rings), axes=(1, 1))
