"""An array's forces from one device's operator: direct-matrix interaction theory.

Kagemoto and Yue (1986); deep water as in Peter and Meylan (2004). Each device sends out a few
amplitudes y, one in each channel. With y0 what it would send out alone, and M what one device's
channels set off in another's, y = y0 + M y. The forces are those on a lone device, plus F y.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import get_lapack_funcs

from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.values import Complexes
from wecfarm_hydro.array.layout import Layout
from wecfarm_hydro.array.translation import Coupling, Translation
from wecfarm_hydro.operator import Forces

_WEAK = 2e-3
# Strong unknowns. From here the factorisation is most of the cost, and is in single precision.
_LARGE = 1500


class Interaction:
    """One array at one frequency. An index i runs over each device's modes in turn.

    A weak channel's answer to another weak channel is dropped: it is of the order of their
    strength squared. The weak unknowns then drop out of the factorisation.
    """

    def __init__(self, coupling: Coupling, layout: Layout) -> None:
        self.layout, self.channels, self.lone = layout, coupling.channels, coupling.lone
        self.translation = Translation(coupling, layout)
        self.elevation = layout.elevation(self.channels.waves.wavenumber)
        devices, (count, modes) = layout.devices, self.channels.moved.shape
        strong = devices * (np.flatnonzero(self.channels.strength > _WEAK).max(initial=0) + 1)
        self.strong, self.weak = slice(strong), slice(strong, devices * count)
        self.dtype = np.complex64 if strong >= _LARGE else np.complex128
        entries = devices * count * (devices * (count + 5 * modes) + 3 * len(layout.heading))
        size = np.dtype(self.dtype).itemsize * (entries + strong**2)
        check_memory(size, "positions_m", "use fewer devices, or set them further apart")

    def forces(self) -> Forces:
        scattered = self.ambient(self.channels.ambient).reshape(-1, len(self.layout.heading))
        alone = self.ambient(self.lone.excitation).swapaxes(0, 1)
        through_others = self.influence @ scattered.astype(self.dtype, copy=False)
        excitation = alone.reshape(through_others.shape) + through_others
        return Forces(self.radiation(), excitation, self.lone)

    def radiation(self) -> Complexes:
        devices, (count, modes) = self.layout.devices, self.channels.moved.shape
        radiation = self.channels.moved.T @ self.influence.reshape(-1, count, devices)
        by_device = radiation.reshape(devices, modes, modes, devices).swapaxes(2, 3).copy()
        by_device[range(devices), :, range(devices)] += self.lone.radiation
        return by_device.reshape(devices * modes, -1)

    def ambient(self, by_order: Complexes) -> Complexes:
        """[row, device, heading]: a lone device's answer to the ambient wave where it stands."""
        return self.layout.facing(by_order) * self.elevation

    def sent_out(self, motion: Complexes, waves: Complexes) -> Complexes:
        """y [channel x device, problem], where each problem is a sum of the modes' velocities
        `motion` [i, problem] and of the ambient `waves` [heading, problem]."""
        devices, modes = self.layout.devices, self.channels.moved.shape[1]
        by_mode = motion.reshape(devices, modes, -1).swapaxes(0, 1).reshape(modes, -1)
        alone = self.ambient(self.channels.ambient).reshape(-1, len(waves)) @ waves
        alone += (self.channels.moved @ by_mode).reshape(alone.shape)
        return alone if devices == 1 else self._solve(alone, transposed=False)

    @cached_property
    def influence(self) -> Complexes:
        """F (1 - M)^-1 [i, channel x device]: the force that each entry of y0 leads to.

        Solving from the left costs one right-hand side a mode, however many the headings.
        """
        felt = self._matrix[self.weak.stop :].reshape(-1, self.layout.devices, self.weak.stop)
        felt = (felt * self.channels.force_scale[:, None, None]).swapaxes(0, 1)
        return self._solve(felt.reshape(-1, self.weak.stop).T, transposed=True).T

    @cached_property
    def _matrix(self) -> Complexes:
        """M, and below it F."""
        return self.translation.matrix(self.dtype)

    @cached_property
    def _factors(self) -> tuple[Complexes, np.ndarray]:
        """Of the transpose of minus the Schur complement of the weak unknowns."""
        matrix, strong, weak = self._matrix, self.strong, self.weak
        complement = matrix[strong, weak] @ matrix[weak, strong]
        complement += matrix[strong, strong]
        complement.flat[:: strong.stop + 1] -= 1
        return get_lapack_funcs("getrf", dtype=self.dtype)(complement.T, overwrite_a=True)[:2]

    def _solve(self, given: Complexes, *, transposed: bool) -> Complexes:
        """(1 - M)^-1 given, or the same with the transpose of M."""
        matrix, strong, weak = (
            self._matrix.T if transposed else self._matrix,
            self.strong,
            self.weak,
        )
        found: np.ndarray = given.astype(self.dtype, order="F")
        right = -(found[strong] + matrix[strong, weak] @ found[weak])
        substitute = get_lapack_funcs("getrs", dtype=self.dtype)
        found[strong] = substitute(*self._factors, right, trans=int(not transposed))[0]
        found[weak] += matrix[weak, strong] @ found[strong]
        return found
