"""Hull operators interpolated between fixed nodes, so that a new hull needs no new BEM solve.

A search never repeats a hull, but an operator depends only on draft / r, k r and k h. The last is
fixed by the site and the frequency. Nodes lie on a lattice in the other two, and hold the operator
at Chebyshev points in eta^2, of which it is an entire function.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import wrightomega

from wecfarm_common.contracts.hull import Shape
from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.device.problem import HullProblem, Panelling
from wecfarm_hydro.operator import (
    AMBIENT,
    HEAVE,
    PROPAGATING,
    WIDE_DECAY,
    Truncation,
    highest_order,
)

HullSolver = Callable[[HullProblem, tuple[float, ...], int], Complexes]

_STEP = 0.3
_MAX_DRAFT = 4.0
_MAX_WAVENUMBER = 2.0
_MAX_ORDER = 6
_TOLERANCE = 5e-3  # on cubic minus quadratic, which overstates the error of the cubic
_STENCIL = np.arange(-1, 3)
_THIRD_DIFFERENCE = np.array([-1, 3, -3, 1])
_NODES_IN_MEMORY, _CELLS_IN_MEMORY = 2048, 96  # about 60 MB and 50 MB

_CHEBYSHEV_ANGLES = np.pi * (np.arange(14) + 0.5) / 14
_RATES = tuple(WIDE_DECAY * np.cos(_CHEBYSHEV_ANGLES / 2))


class HullTable:
    """Nodes come from `solve` when first needed. The recent ones stay in memory."""

    def __init__(self, solve: HullSolver) -> None:
        self._node = lru_cache(maxsize=_NODES_IN_MEMORY)(solve)
        self._cell = lru_cache(maxsize=_CELLS_IN_MEMORY)(self._gather)

    def interpolate(
        self, problem: HullProblem, needed: Truncation, decay: Reals
    ) -> Complexes | None:
        """The operator at rates `decay`, or None where the table is absent or too rough."""
        # Stretched by the keel clearance, so that no node reaches the seabed.
        stretched_draft = 1 / (1 / problem.draft - 1 / problem.depth)
        if (
            stretched_draft > _MAX_DRAFT
            or problem.wavenumber > _MAX_WAVENUMBER
            or needed.fastest_decay > WIDE_DECAY
            or needed.max_order > _MAX_ORDER
        ):
            return None
        k_cell, k_weights = _locate(problem.wavenumber)
        draft_cell, draft_weights = _locate(stretched_draft)
        # Rounded, so that the same k h reached through different radii finds the same nodes.
        kh = float(f"{problem.wavenumber * problem.depth:.10g}")
        table = self._cell(k_cell, draft_cell, kh, problem.mesh, problem.shape)

        weights = (k_weights[:, :, None] * draft_weights[:, None]).reshape(2, -1)
        both = (weights @ table.view(float).reshape(len(table), -1)).view(complex)
        cubic, quadratic = both.reshape(2, *table.shape[1:])[:, : needed.max_order + 1]
        if (np.abs(_headline(quadratic) / _headline(cubic) - 1) > _TOLERANCE).any():
            return None
        _scale_heave(cubic[None], np.array([_reach(problem)]))
        inputs = _to_rates(decay.tobytes())
        return inputs[:-1, :-1] @ cubic @ inputs.T

    def _gather(
        self, k_cell: int, draft_cell: int, kh: float, mesh: Panelling, shape: Shape
    ) -> Complexes:
        """The sixteen operators around a cell, with their exponential trend taken out."""
        wavenumbers, drafts = (
            wrightomega(_STEP * (cell + _STENCIL)).tolist() for cell in (k_cell, draft_cell)
        )
        nodes = [
            HullProblem(1 / (1 / d + k / kh), k, kh / k, mesh, shape)
            for k in wavenumbers
            for d in drafts
        ]
        orders = min(_MAX_ORDER, highest_order(nodes[0]))
        table = np.array([self._node(node, _RATES, orders) for node in nodes])
        _scale_heave(table, 1 / np.array([_reach(node) for node in nodes]))
        return table


def _locate(value: float) -> tuple[int, Reals]:
    """The cell that holds `value`, and the cubic and quadratic Lagrange weights of its four nodes.

    Nodes are even in log(x) + x: geometric for small x, and closer where exponentials take over.
    """
    cell, t = divmod((math.log(value) + value) / _STEP, 1)
    cubic = np.array(
        [
            -t * (t - 1) * (t - 2) / 6,
            (t + 1) * (t - 1) * (t - 2) / 2,
            -(t + 1) * t * (t - 2) / 2,
            (t + 1) * t * (t - 1) / 6,
        ]
    )
    quadratic = cubic - _THIRD_DIFFERENCE * (cubic[3] if t < 0.5 else -cubic[0])
    return int(cell), np.array([cubic, quadratic])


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


@lru_cache(maxsize=8)
def _to_rates(decay: bytes) -> Complexes:
    """From the table's inputs to those at other rates, by Chebyshev interpolation in eta^2."""
    relative_decay = np.frombuffer(decay) / WIDE_DECAY
    degree = np.arange(len(_CHEBYSHEV_ANGLES))
    coefficients = np.cos(np.outer(degree, _CHEBYSHEV_ANGLES)) * 2 / len(degree)
    coefficients[0] /= 2
    inputs = np.zeros((len(relative_decay) + 3, len(degree) + 3))
    inputs[[HEAVE, PROPAGATING, AMBIENT], [HEAVE, PROPAGATING, AMBIENT]] = 1
    inputs[2:-1, 2:-1] = np.cos(np.outer(2 * np.arccos(relative_decay), degree)) @ coefficients
    return inputs.astype(complex)
