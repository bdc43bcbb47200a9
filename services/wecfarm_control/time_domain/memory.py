"""The convolution of the radiation kernel with the velocities so far, a block of steps at a time.

Steps of the present block are summed directly. Earlier ones enter through their running Fourier
sums, since cos(w (t + age)) = cos(w t) cos(w age) - sin(w t) sin(w age). So the cost of a step
grows with the number of frequencies, and not with the number of steps remembered.
"""

import numpy as np

from wecfarm_common.values import Reals
from wecfarm_control.time_domain.radiation import BLOCK, Kernel


class Memory:
    """Reads `velocity` [step, i, realisation] as the caller fills it in, one step after another."""

    def __init__(self, kernel: Kernel, velocity: Reals) -> None:
        self._kernel, self._velocity = kernel, velocity
        recent = kernel.at_lags(BLOCK)
        self.instant = recent[0] / 2  # multiplies the present velocity, by the trapezoidal rule
        self._recent = np.hstack(list(recent[:0:-1]))

        def turned(steps: Reals) -> Reals:
            """[cosine or sine, frequency, step]."""
            angle = kernel.step_s * np.outer(kernel.omega, steps)
            return np.array([np.cos(angle), np.sin(angle)])

        steps = np.arange(BLOCK, dtype=float)
        self._entering = turned(BLOCK - steps)
        self._leaving = turned((kernel.blocks + 1) * BLOCK - steps)
        self._ahead = turned(-steps).reshape(-1, BLOCK).T
        self._turn = turned(np.array([BLOCK]))[..., None]
        self._sums = np.zeros((2, len(kernel.omega), *velocity.shape[1:]))
        self._from_earlier = np.zeros((BLOCK, *velocity.shape[1:]))

    def force(self, step: int) -> Reals:
        """The convolution [i, realisation] over the steps before this one. Call it for each step
        in turn."""
        within = step % BLOCK
        if within == 0:
            self._begin_block(step)
            return self._from_earlier[0]
        recent = self._velocity[step - within : step].reshape(-1, self._velocity.shape[2])
        return self._from_earlier[within] + self._recent[:, -len(recent) :] @ recent

    def _begin_block(self, step: int) -> None:
        (cosine, sine), (real, imaginary) = self._turn, self._sums
        sums = np.array([cosine * real - sine * imaginary, sine * real + cosine * imaginary])
        sums += np.tensordot(self._entering, self._velocity[step - BLOCK : step], 1)
        if (forgotten := step - self._kernel.blocks * BLOCK) > 0:
            sums -= np.tensordot(self._leaving, self._velocity[forgotten - BLOCK : forgotten], 1)
        self._sums = sums
        forces = (self._kernel.terms @ sums).reshape(-1, *sums.shape[2:])
        self._from_earlier = np.tensordot(self._ahead, forces, 1)
