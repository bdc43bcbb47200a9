"""A device's operator in the form in which it is stored and interpolated.

An operator is an entire function of the square of a wave's decay rate, so a few Chebyshev points
stand for all the slow waves, of which deep water has many.
"""

import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import block_diag

from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.array.partial_waves import PartialWaves, tracked_waves, wave_scale
from wecfarm_hydro.device.surface_problem import SurfaceProblem
from wecfarm_hydro.operator import Operator, orders_needed

_FASTEST_DECAY = 16.0  # falls by e^-6 across the narrowest gap that is resolved
_DECAY_OVER_GAP = 12.0
_ORDERS_FOR_GAP = 0.6
_SHORTER_BY = 1.2  # a node also serves waves with a larger k r than its own
_SLOW = 3.0  # a decay rate times the device's size
_SLOW_POINTS = chebyshev.chebpts1(6)
_FROM_POINTS = np.linalg.inv(chebyshev.chebvander(_SLOW_POINTS, len(_SLOW_POINTS) - 1))
_FAINT_ORDER = 1e-4


class Node(NamedTuple):
    """The arrays of an `Operator`, for the stored waves."""

    radiation: Complexes
    felt: Complexes
    radiated: Complexes
    scattered: Complexes

    @property
    def max_order(self) -> int:
        return len(self.scattered) - 1 if self.scattered.ndim == 3 else len(self.scattered) // 2

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)

    def truncated(self, max_order: int, mode_order: int) -> "Node":
        of_modes, both = (
            _middle(len(self.radiated), mode_order),
            _middle(len(self.scattered), max_order),
        )
        is_round = self.scattered.ndim == 3
        scattered = self.scattered[: max_order + 1] if is_round else self.scattered[both, :, both]
        return Node(self.radiation, self.felt[:, of_modes], self.radiated[of_modes], scattered)

    def packed(self) -> Complexes:
        """One record, whose fields keep their shapes."""
        fields = [(name, complex, array.shape) for name, array in self._asdict().items()]
        return np.array([tuple(self)], fields)

    @classmethod
    def unpacked(cls, record: np.ndarray) -> Self:
        return cls(*(record[name][0] for name in cls._fields))


def _middle(count: int, max_order: int) -> slice:
    return slice(count // 2 - max_order, count // 2 + max_order + 1)


def solve_node(problem: SurfaceProblem) -> Node:
    """The solver is imported here, so a warm run never pays for loading Capytaine."""
    from wecfarm_hydro.device.surface_bem import solve_surface

    surfaces, decay = problem.model.surfaces, _stored_waves(problem)[1]
    # Orders that only waves far too short for the mesh would need hold nothing but its errors.
    shortest = min(problem.wavenumber + _SHORTER_BY, 2 * problem.model.resolved_wavenumber)
    max_order = orders_needed(shortest, _ORDERS_FOR_GAP)
    if (round_up_to := surfaces[-1].round_up_to) is not None:
        max_order = min(max_order, round_up_to)
    answers = [solve_surface(surface, problem, decay, max_order) for surface in surfaces]
    answer = np.tensordot(problem.model.weights, answers, 1)
    modes, orders, waves = surfaces[0].velocity.shape[1], 2 * max_order + 1, len(decay) + 1
    node = Node(
        answer[:modes, :modes],
        answer[:modes, modes:].reshape(modes, orders, -1),
        answer[modes:, :modes].reshape(orders, waves, -1),
        answer[modes:, modes:].reshape(orders, waves, orders, -1),
    )
    if round_up_to is None:
        return node
    # The rigid motions of a round body live in the first orders only.
    moving = np.abs(surfaces[0].group.parts(surfaces[0].velocity)[: max_order + 1]).max(axis=(1, 2))
    mode_order = int(np.flatnonzero(moving > _FAINT_ORDER).max(initial=0))
    own = np.arange(max_order, orders)
    return node._replace(scattered=node.scattered[own, :, own]).truncated(max_order, mode_order)


def node_operator(node: Node, problem: SurfaceProblem, gap: float) -> Operator:
    """In the problem's own waves, but for those that cannot cross the `gap`."""
    waves, _, mix = _stored_waves(problem)
    count = int((waves.decay * gap < _DECAY_OVER_GAP).sum())
    waves = replace(waves, decay=waves.decay[:count], strength=waves.strength[: count + 1])
    outputs = mix[: count + 1].astype(complex)
    inputs = block_diag(outputs, 1).T
    scattered = outputs @ node.scattered.reshape(len(node.scattered), mix.shape[1], -1)
    scattered = scattered.reshape(-1, len(inputs)) @ inputs
    return Operator(
        waves,
        node.radiation.real + 1j * _damping(node, waves),
        node.felt @ inputs,
        outputs @ node.radiated,
        scattered.reshape(len(node.scattered), count + 1, *node.scattered.shape[2:-1], -1),
    )


def _damping(node: Node, waves: PartialWaves) -> Reals:
    """B / w from the propagating wave, which is the only imaginary part of the Green function.

    This is what the pressure gives, but unlike that it is still accurate once it is interpolated
    to long waves, where B is a high power of the frequency.
    """
    middle = len(node.radiated) // 2
    scale = wave_scale(np.array([waves.wavenumber]), middle)[
        np.abs(np.arange(-middle, middle + 1)), 0
    ]
    sent = node.radiated[::-1, 0].conj()
    return waves.strength[0].imag * (node.felt[..., 0] * scale**2 @ sent).real


def _stored_waves(problem: SurfaceProblem) -> tuple[PartialWaves, Reals, Reals]:
    """The water's waves, the stored decay rates, and the former [wave, stored] in the latter."""
    draft = problem.model.draft
    waves, limit = tracked_waves(problem, _FASTEST_DECAY, draft), _SLOW / math.hypot(1, draft)
    # Each rate is largest in the longest waves, so those tell which are slow at every frequency.
    slow = int((tracked_waves(problem.at(1e-9), _FASTEST_DECAY, draft).decay <= limit).sum())
    if slow <= len(_SLOW_POINTS):
        return waves, waves.decay, np.eye(len(waves.strength))
    place = 2 * (waves.decay[:slow] / limit) ** 2 - 1
    weights = chebyshev.chebvander(place, len(_SLOW_POINTS) - 1) @ _FROM_POINTS
    decay = np.append(limit * np.sqrt((_SLOW_POINTS + 1) / 2), waves.decay[slow:])
    return waves, decay, block_diag(1, weights, np.eye(len(waves.decay) - slow))
