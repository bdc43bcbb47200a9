"""An array's forces from one hull's operator: direct-matrix interaction theory.

Kagemoto and Yue (1986); deep water as in Peter and Meylan (2004). Lengths are in hull radii.
Each hull sends out waves U y, where y holds a few amplitudes per angular order. With X the
translation between hulls and V the hull's answer to what arrives, y = y0 + M y with M = V X U.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from wecfarm_common.contracts.hydro import separations
from wecfarm_common.contracts.waves import plane_wave
from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.array.channels import Channels, compress, sources
from wecfarm_hydro.array.modes import Modes
from wecfarm_hydro.array.translation import coupling
from wecfarm_hydro.operator import AMBIENT, HEAVE, INCOMING

_LARGE = 600  # unknowns, from which the factorisation is most of the cost
_WEAK = 2e-3


def solve_array(
    operator: Complexes, modes: Modes, positions: Reals, heading_deg: Reals
) -> Complexes:
    """Forces [problem, device] in every radiation problem and heading, from one linear system."""
    devices, force = len(positions), operator[0, HEAVE]
    ambient = plane_wave(np.array([modes.wavenumber]), heading_deg, positions)[0]
    alone = np.vstack([force[HEAVE] * np.eye(devices), force[AMBIENT] * ambient])
    if devices == 1:
        return alone
    channels = compress(operator, modes, separations(positions).min())
    system = _System.between(channels, operator, modes, positions, len(alone))
    # Solving from the left costs one right-hand side a device, however many the headings.
    influence = system.solve(system.felt.T, transposed=True)
    return alone + sources(channels, modes, ambient, heading_deg).T @ influence


def outgoing_waves(
    operator: Complexes, modes: Modes, positions: Reals, heading_deg: Reals, spacing: float
) -> Complexes:
    """What each hull sends out [device, order, mode, problem], from the most negative order.

    They are as fine as a neighbour at `spacing` would need them.
    """
    ambient = plane_wave(np.array([modes.wavenumber]), heading_deg, positions)[0]
    channels = compress(operator, modes, spacing)
    alone = sources(channels, modes, ambient, heading_deg)
    amplitudes = _System.between(channels, operator, modes, positions, alone.shape[1]).solve(alone)
    in_order = channels.order == np.arange(-channels.order.max(), channels.order.max() + 1)[:, None]
    by_channel = amplitudes.reshape(len(channels.order), len(positions), -1)
    return np.einsum("oc,cq,cdp->doqp", in_order, channels.emitted, by_channel, optimize=True)


@dataclass(frozen=True)
class _System:
    """M, and the force that each unknown puts on each device.

    In a large array, a weak channel's answer to another weak channel is dropped: it is of the
    order of their strength squared. The weak unknowns then drop out of the factorisation, and
    single precision is ample for what is left.
    """

    matrix: Complexes
    felt: Complexes
    strong: int

    @classmethod
    def between(
        cls, channels: Channels, operator: Complexes, modes: Modes, positions: Reals, problems: int
    ) -> "_System":
        unknowns = len(positions) * len(channels.order)
        large = unknowns >= _LARGE
        strong = len(positions) * max(1, int((channels.strength > _WEAK * large).sum()))
        size = 8 * (unknowns**2 + 2 * strong**2) + 48 * unknowns * problems
        check_memory(size, "positions_m", "use fewer devices, or set them further apart")
        force, dtype = operator[0, HEAVE, INCOMING], np.complex64 if large else np.complex128
        return cls(*coupling(channels, force, modes, positions, dtype), strong)

    def solve(self, given: Complexes, *, transposed: bool = False) -> Complexes:
        """(1 - M)^-1 given, by the Schur complement of the weak unknowns."""
        matrix, given = (
            self.matrix.T if transposed else self.matrix,
            given.astype(self.matrix.dtype),
        )
        strong, weak = slice(self.strong), slice(self.strong, None)
        complement = matrix[strong, weak] @ matrix[weak, strong]
        complement += matrix[strong, strong]
        complement.flat[:: self.strong + 1] -= 1
        factors = lu_factor(complement.T, overwrite_a=True, check_finite=False)
        right = given[strong] + matrix[strong, weak] @ given[weak]
        found = -lu_solve(factors, right, trans=1, check_finite=False)
        return np.vstack([found, given[weak] + matrix[weak, strong] @ found])
