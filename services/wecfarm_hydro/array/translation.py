"""What one hull's waves become at another: Graf's addition theorem.

For a wave of order n leaving one hull and of order m reaching another, at distance L and bearing
alpha from it, the translation X is C_{n-m}(kappa L) e^{i (n-m) alpha}.
"""

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.array.channels import Channels
from wecfarm_hydro.array.modes import Modes
from wecfarm_hydro.operator import INCOMING

_PAIRS_AT_ONCE = 2048  # keeps the working arrays in the processor's cache
_NEGLIGIBLE = 1e-12  # smaller entries would make single precision crawl through denormals


def coupling(
    channels: Channels, force: Complexes, modes: Modes, positions: Reals, dtype: type
) -> tuple[Complexes, Complexes]:
    """V X U [channel x device, channel x device], and the force [device, channel x device].

    `force` is the heave force of each incoming mode.
    """
    devices, count = len(positions), len(channels.order)
    n, m = channels.order, np.append(channels.order, 0)  # the force listens as one more channel
    heard = np.vstack([channels.answer[:, INCOMING], force]) * modes.scale(n.max())[np.abs(m)]
    shift = n - m[:, None]

    # J_-m = (-1)^m J_m, and likewise H; I and K are even in m but translate with (-1)^m.
    product = heard[:, None] * channels.emitted
    product[..., 0] *= _sign_if_negative(m)[:, None] * _sign_if_negative(n)
    product[..., 0] *= _sign_if_negative(shift)
    product[..., 1:] *= (-1.0) ** m[:, None, None]

    matrix: Complexes = np.empty((count + 1, devices, count, devices), dtype)
    centres, rows = positions @ np.array([1, 1j]), max(1, _PAIRS_AT_ONCE // devices)
    for first in range(0, devices, rows):
        offset = centres[first : first + rows, None] - centres
        blocks = _translated(product, shift, modes, offset.ravel())
        matrix[:, first : first + rows] = blocks.reshape(*shift.shape, *offset.shape).swapaxes(1, 2)
    flat = matrix.reshape((count + 1) * devices, -1)
    return flat[:-devices], flat[-devices:]


def _translated(
    product: Complexes, shift: NDArray[np.intp], modes: Modes, offset: Complexes
) -> Complexes:
    """[heard, emitted, pair]. A hull's offset from itself is 0, and it does not hear itself."""
    apart, widest = offset != 0, int(np.abs(shift).max())
    radial = modes.outgoing(np.where(apart, np.abs(offset), 4.0), widest)
    blocks = np.empty((*shift.shape, len(offset)), complex)
    for step in range(widest + 1):
        at_step = np.abs(shift) == step
        blocks[at_step] = product[at_step] @ radial[step]
    turns = np.exp(1j * np.arange(-widest, widest + 1)[:, None] * np.angle(offset)) * apart
    blocks *= turns[shift + widest]
    blocks[np.abs(blocks.real) + np.abs(blocks.imag) < _NEGLIGIBLE] = 0
    return blocks


def _sign_if_negative(order: NDArray[np.intp]) -> Reals:
    return (-1.0) ** np.minimum(order, 0)
