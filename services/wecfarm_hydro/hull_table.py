"""Hull operators interpolated between fixed nodes, so that a new hull needs no new BEM solve.

A search never repeats a hull, but an operator depends only on draft / r, k r and k h. The last is
fixed by the site and the frequency. Nodes lie on a lattice in the other two, and hold the operator
at Chebyshev points in eta^2, of which it is an entire function.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import wrightomega

from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.operator import (
    AMBIENT,
    HEAVE,
    PROPAGATING,
    WIDE_GAP,
    Truncation,
    highest_order,
    truncation,
)
from wecfarm_hydro.problem import HullProblem

HullSolver = Callable[[HullProblem, tuple[float, ...], int], Complexes]

_STEP = 0.3
_MAX_DRAFT = 4.0
_MAX_WAVENUMBER = 2.0
_MAX_ORDER = 6
_TOLERANCE = 5e-3  # on cubic minus quadratic, which overstates the error of the cubic
_STENCIL = np.arange(-1, 3)

_CHEBYSHEV_ANGLES = np.pi * (np.arange(14) + 0.5) / 14


def interpolate_hull(
    problem: HullProblem, needed: Truncation, decay: Reals, solve: HullSolver
) -> Complexes | None:
    """The operator at rates `decay`, or None where the table is absent or too rough."""
    fastest = truncation(problem, WIDE_GAP).fastest_decay
    # Stretched by the keel clearance, so that no node reaches the seabed.
    stretched_draft = 1 / (1 / problem.draft - 1 / problem.depth)
    if (
        stretched_draft > _MAX_DRAFT
        or problem.wavenumber > _MAX_WAVENUMBER
        or needed.fastest_decay > fastest
        or needed.max_order > _MAX_ORDER
    ):
        return None

    wavenumbers, k_cubic, k_quadratic = _stencil(problem.wavenumber)
    drafts, d_cubic, d_quadratic = _stencil(stretched_draft)
    # Rounded, so that the same k h reached through different radii finds the same nodes.
    kh = float(f"{problem.wavenumber * problem.depth:.10g}")
    nodes = [
        HullProblem(1 / (1 / draft + k / kh), k, kh / k, problem.mesh, problem.shape)
        for k in wavenumbers
        for draft in drafts
    ]
    rates = tuple(fastest * np.cos(_CHEBYSHEV_ANGLES / 2))
    orders = min(_MAX_ORDER, highest_order(problem))
    table = np.array([solve(node, rates, orders)[: needed.max_order + 1] for node in nodes])
    _scale_heave(table, 1 / np.array([_reach(node) for node in nodes]))

    cubic = np.tensordot(np.outer(k_cubic, d_cubic).ravel(), table, axes=1)
    quadratic = np.tensordot(np.outer(k_quadratic, d_quadratic).ravel(), table[:, :1], axes=1)
    if (np.abs(_headline(quadratic) / _headline(cubic) - 1) > _TOLERANCE).any():
        return None
    _scale_heave(cubic[None], np.array([_reach(problem)]))
    return _at_rates(cubic, decay / fastest)


def _stencil(value: float) -> tuple[list[float], Reals, Reals]:
    """Four nodes around `value`, and their cubic and quadratic Lagrange weights.

    Nodes are even in log(x) + x: geometric for small x, and closer where exponentials take over.
    """
    cell, t = divmod((np.log(value) + value) / _STEP, 1)
    cubic = np.array(
        [
            -t * (t - 1) * (t - 2) / 6,
            (t + 1) * (t - 1) * (t - 2) / 2,
            -(t + 1) * t * (t - 2) / 2,
            (t + 1) * t * (t - 1) / 6,
        ]
    )
    third_difference = np.array([-1, 3, -3, 1])
    quadratic = cubic - third_difference * (cubic[3] if t < 0.5 else -cubic[0])
    return wrightomega(_STEP * (cell + _STENCIL)).tolist(), cubic, quadratic


def _reach(problem: HullProblem) -> float:
    """About how much of the wave reaches the keel."""
    return math.exp(-problem.deep_wavenumber * problem.draft)


def _scale_heave(operators: Complexes, factor: Reals) -> None:
    """Scale, in place, the entries that fall off exponentially with draft."""
    operators[:, 0, HEAVE, [PROPAGATING, AMBIENT]] *= factor[:, None]
    operators[:, 0, PROPAGATING, HEAVE] *= factor
    operators[:, 0, HEAVE, HEAVE].imag *= factor**2


def _headline(operator: Complexes) -> Complexes:
    """Added mass, damping and excitation."""
    radiation = operator[0, HEAVE, HEAVE]
    return np.array([radiation.real, radiation.imag, operator[0, HEAVE, AMBIENT]])


def _at_rates(operator: Complexes, relative_decay: Reals) -> Complexes:
    """Chebyshev interpolation of the evanescent rows and columns, in eta^2."""
    degree = np.arange(len(_CHEBYSHEV_ANGLES))
    coefficients = np.cos(np.outer(degree, _CHEBYSHEV_ANGLES)) * 2 / len(degree)
    coefficients[0] /= 2
    inputs = np.zeros((len(relative_decay) + 3, len(degree) + 3))
    inputs[[HEAVE, PROPAGATING, AMBIENT], [HEAVE, PROPAGATING, AMBIENT]] = 1
    inputs[2:-1, 2:-1] = np.cos(np.outer(2 * np.arccos(relative_decay), degree)) @ coefficients
    return inputs[:-1, :-1] @ operator @ inputs.T
