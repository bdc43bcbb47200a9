"""The layout of a hull's operator, and how finely an array needs it resolved.

An operator is a complex array [order, output, input], for angular orders m >= 0.
Outputs: the heave force, then the outgoing amplitude of each mode.
Inputs: the heave velocity, then each incoming mode, then the ambient propagating wave.
"""

from dataclasses import dataclass

import numpy as np

from wecfarm_hydro.device.problem import HullProblem

HEAVE = 0
PROPAGATING = 1
AMBIENT = -1
OUTGOING = slice(1, None)
INCOMING = slice(1, -1)

# Gaps between hulls, in radii. Every farm at least as open as the wide one shares one truncation,
# and so one cached hull. Below the narrow one the series is no longer refined.
WIDE_GAP = 3.0
NARROW_GAP = WIDE_GAP / 8
_DECAY_OVER_GAP = 10.0  # the fastest mode kept falls by e^-10 from one hull to the next
WIDE_DECAY = _DECAY_OVER_GAP / WIDE_GAP
_ORDER_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Truncation:
    max_order: int
    fastest_decay: float


def truncation(problem: HullProblem, gap: float) -> Truncation:
    """The modes needed between hulls whose walls are at least `gap` apart."""
    gap = min(max(gap * (1 + 1e-9), NARROW_GAP), WIDE_GAP)
    gap = WIDE_GAP * 2 ** (np.floor(2 * np.log2(gap / WIDE_GAP)) / 2)
    # Multipoles between two circles fall off as exp(-2 m acosh(spacing / 2)); the scattered wave
    # itself needs orders a little beyond k r.
    near_field = -np.log(_ORDER_TOLERANCE) / (2 * np.arccosh(1 + gap / 2))
    far_field = problem.wavenumber + 3 * problem.wavenumber ** (1 / 3)
    wanted = int(np.ceil(max(near_field, far_field)))
    return Truncation(min(wanted, highest_order(problem)), float(_DECAY_OVER_GAP / gap))


def highest_order(problem: HullProblem) -> int:
    """The last angular order that the problem's meshes resolve."""
    return (problem.mesh.sectors // (2 if problem.mesh.extrapolate else 1) - 1) // 2
