"""Hull operators interpolated between fixed nodes, so that a new hull needs no new BEM solve.

A search never repeats a hull, but in deep water an operator depends only on draft / r and on
nu = w^2 r / g. Nodes lie on a lattice in those two. An operator is an entire function of the
square of a wave's rate, so each node holds it at Chebyshev points, for the evanescent waves, and
as a Taylor series, to which the seabed is added afterwards. Every depth thus shares one table.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import wrightomega

from wecfarm_common.contracts.hull import Shape
from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.device.problem import HullProblem, Panelling
from wecfarm_hydro.device.seabed import TAYLOR, TAYLOR_TERMS, is_distant, over_seabed
from wecfarm_hydro.operator import (
    AMBIENT,
    HEAVE,
    PROPAGATING,
    WIDE_DECAY,
    WIDE_GAP,
    Truncation,
    truncation,
)

# Operators [problem, order, output, input], from decay rates, a highest order and Taylor terms.
HullSolver = Callable[[tuple[HullProblem, ...], tuple[float, ...], int, int], Complexes]

_STEP = 0.3
_MAX_DRAFT = 4.0
_MAX_WAVENUMBER = 10.0
_RUN = 4  # nodes along nu that are solved and stored together, since they share their panels
_STENCIL = range(-1, 3)
_TOLERANCE = 5e-3  # on cubic minus quadratic, which overstates the error of the cubic
# Damping and excitation that have all but vanished are judged against the added mass instead.
_FLOOR = np.array([0, 1e-4, 1e-2])
_RUNS_IN_MEMORY, _DRAFTS_IN_MEMORY = 320, 32  # about 70 MB and 7 MB

_DEGREES = np.arange(12)  # of the Chebyshev series in eta^2
_CHEBYSHEV_ANGLES = np.pi * (_DEGREES + 0.5) / len(_DEGREES)
_TO_CHEBYSHEV = np.linalg.inv(np.cos(np.outer(_CHEBYSHEV_ANGLES, _DEGREES)))
_RATES = tuple(WIDE_DECAY * np.cos(_CHEBYSHEV_ANGLES / 2))


class _Run(NamedTuple):
    """Operators [node, order, output, input] along nu, with their exponential trend taken out.

    `headlines` [node, 3] is what the error of an interpolation is judged on.
    """

    operators: Complexes
    headlines: Complexes


class HullTable:
    """Nodes come from `solve` when first needed. The recent ones stay in memory."""

    def __init__(self, solve: HullSolver) -> None:
        self._solve = solve
        self._at_node = lru_cache(maxsize=_RUNS_IN_MEMORY)(self._solved_run)
        self._at_draft = lru_cache(maxsize=_DRAFTS_IN_MEMORY)(self._interpolated_run)

    def interpolate(
        self, problem: HullProblem, needed: Truncation, decay: Reals
    ) -> Complexes | None:
        """The operator at rates `decay`, or None where the table is absent or too rough."""
        if (
            problem.draft > _MAX_DRAFT
            or problem.wavenumber > _MAX_WAVENUMBER
            or needed.fastest_decay > WIDE_DECAY
            or not is_distant(problem)
        ):
            return None
        operator = self._in_deep_water(problem, needed.max_order + 1)
        if operator is None:
            return None
        if math.isfinite(problem.depth):
            operator = over_seabed(operator, problem)
        inputs = _to_waves(problem, decay)
        by_input = (operator.reshape(-1, inputs.shape[1]) @ inputs.T).view(float)
        return (inputs[:-1, :-1] @ by_input.reshape(*operator.shape[:2], -1)).view(complex)

    def _in_deep_water(self, problem: HullProblem, orders: int) -> Complexes | None:
        nu = problem.deep_wavenumber
        cell, cubic, quadratic = _locate(nu)
        places = [divmod(cell + offset, _RUN) for offset in _STENCIL]
        hull = problem.draft, problem.mesh, problem.shape
        runs = {index: self._at_draft(index, *hull) for index in {index for index, _ in places}}
        if any(run.operators.shape[1] < orders for run in runs.values()):
            return None
        nodes = np.array([runs[index].operators[node, :orders] for index, node in places])
        operator = _weighted(cubic, nodes)
        rough = quadratic @ np.array([runs[index].headlines[node] for index, node in places])
        reach, headline = math.exp(-nu * problem.draft), _headline(operator)
        trend = np.array([1, reach**2, reach])
        allowed = _TOLERANCE * np.maximum(trend * abs(headline), _FLOOR * abs(headline[0]))
        if (trend * abs(rough - headline) > allowed).any():
            return None
        _scale_heave(operator, reach)
        return operator

    def _interpolated_run(self, index: int, draft: float, mesh: Panelling, shape: Shape) -> _Run:
        """A design's frequencies share this step. Its headlines are the quadratic's."""
        cell, cubic, quadratic = _locate(draft)
        runs = [self._at_node(index, cell + offset, mesh, shape) for offset in _STENCIL]
        operators, headlines = map(np.array, zip(*runs, strict=True))
        return _Run(_weighted(cubic, operators), _weighted(quadratic, headlines))

    def _solved_run(self, index: int, draft_node: int, mesh: Panelling, shape: Shape) -> _Run:
        draft = _node(draft_node)
        nodes = tuple(
            HullProblem(draft, _node(_RUN * index + node), np.inf, mesh, shape)
            for node in range(_RUN)
        )
        # A node serves waves up to two steps shorter than its own, and the seabed shortens them.
        shortest = replace(nodes[0], wavenumber=_node(_RUN * (index + 1) + 2))
        orders = truncation(shortest, WIDE_GAP).max_order
        operators = self._solve(nodes, _RATES, orders, TAYLOR_TERMS)
        for operator, node in zip(operators, nodes, strict=True):
            _scale_heave(operator, math.exp(node.wavenumber * draft))
        return _Run(operators, np.array([_headline(operator) for operator in operators]))


def _node(index: int) -> float:
    """Nodes are even in log(x) + x: geometric for small x, and closer where exponentials rule."""
    return float(wrightomega(_STEP * index))


def _locate(value: float) -> tuple[int, Reals, Reals]:
    """The cell that holds `value`, and the cubic and quadratic Lagrange weights of its nodes."""
    cell, t = divmod((math.log(value) + value) / _STEP, 1)
    cubic = [
        -t * (t - 1) * (t - 2) / 6,
        (t + 1) * (t - 1) * (t - 2) / 2,
        -(t + 1) * t * (t - 2) / 2,
        (t + 1) * t * (t - 1) / 6,
    ]
    from_left = [t * (t - 1) / 2, 1 - t**2, t * (t + 1) / 2, 0]
    from_right = [0, (t - 1) * (t - 2) / 2, t * (2 - t), t * (t - 1) / 2]
    return int(cell), np.array(cubic), np.array(from_left if t < 0.5 else from_right)


def _weighted(weights: Reals, nodes: Complexes) -> Complexes:
    flat = weights @ nodes.view(float).reshape(len(nodes), -1)
    return flat.view(complex).reshape(nodes.shape[1:])


def _scale_heave(operator: Complexes, reach: float) -> None:
    """Scale, in place, the entries that fall off as the wave does on its way to the keel."""
    heave = operator[0]
    heave[HEAVE, PROPAGATING] *= reach
    heave[HEAVE, AMBIENT] *= reach
    heave[PROPAGATING, HEAVE] *= reach
    heave.imag[HEAVE, HEAVE] *= reach**2


def _headline(operator: Complexes) -> Complexes:
    """Added mass, damping and excitation."""
    radiation = operator[0, HEAVE, HEAVE]
    return np.array([radiation.real, radiation.imag, operator[0, HEAVE, AMBIENT]])


def _to_waves(problem: HullProblem, decay: Reals) -> Reals:
    """[input of the problem, input of the table]."""
    inputs = np.zeros((len(decay) + 3, TAYLOR.stop + len(_RATES) + 1))
    inputs[HEAVE, HEAVE] = inputs[PROPAGATING, PROPAGATING] = inputs[AMBIENT, AMBIENT] = 1
    # The table's wave has the rate nu. The Taylor series carries it on to k.
    k, nu, powers = problem.wavenumber, problem.deep_wavenumber, 2 * np.arange(TAYLOR_TERMS)
    inputs[PROPAGATING, TAYLOR] = inputs[AMBIENT, TAYLOR] = k**powers - nu**powers
    angle = 2 * np.arccos(decay[:, None] / WIDE_DECAY)
    inputs[2:-1, TAYLOR.stop : -1] = np.cos(angle * _DEGREES) @ _TO_CHEBYSHEV
    return inputs
