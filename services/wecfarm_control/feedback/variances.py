"""The variances that feedback control reports on, as a table [sea state, device, column].

Each column is the variance of a velocity, times a power of omega: -2 for its displacement, and 2
for its acceleration.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise, starmap

import numpy as np

from wecfarm_common.values import Indices, Reals
from wecfarm_control.autodiff import Taylor
from wecfarm_control.blocks import along
from wecfarm_control.drivetrain import StrokeStatistics
from wecfarm_control.feedback.closed_loop import ClosedLoop, Response
from wecfarm_control.plant import Plant


@dataclass(frozen=True)
class Columns:
    """The strokes' `travel`, `velocity` and `acceleration`, the modes' `motion`, the velocities
    along the principal axes of linear `damping`, the waterlines' `relative` motion, and the `drag`
    elements' relative velocity.

    `weights` [column, mode] give all but the last two, which also depend on the incident wave.
    `order` [column] is the power of omega, and `dampers` is the linear damping on each axis.
    """

    travel: slice
    velocity: slice
    acceleration: slice
    motion: slice
    damping: slice
    relative: slice
    drag: slice
    weights: Reals
    order: Indices
    dampers: Reals

    @classmethod
    def of(cls, plant: Plant) -> "Columns":
        dampers, axes = np.linalg.eigh((plant.damping + plant.damping.T) / 2)
        moving = [*[plant.strokes] * 3, np.eye(len(axes)), axes.T[dampers != 0]]
        sizes = [len(part) for part in (*moving, plant.waterlines, plant.drag_elements)]
        x, v, a, *rest = starmap(slice, pairwise([0, *accumulate(sizes)]))
        motion, damping, relative, drag = rest
        order, weights = np.repeat([-2, 0, 2, -2, 0, -2, 0], sizes), np.vstack(moving)
        return cls(x, v, a, motion, damping, relative, drag, weights, order, dampers[dampers != 0])

    def zeros(self, states: int, devices: int) -> Reals:
        return np.zeros((states, devices, len(self.order)))

    def strokes(self, variances: Reals, damping: Reals, stiffness: Reals) -> StrokeStatistics:
        moments = (variances[..., part] for part in (self.travel, self.velocity, self.acceleration))
        return StrokeStatistics(*map(Taylor.constant, (damping, stiffness, *moments)))

    def by_cell(self, loop: ClosedLoop, response: Response) -> Reals:
        """Each cell's part of the variances, [cell, device, column]."""
        batch, plant, (distinct, row) = response.batch, loop.plant, self._distinct
        relative = batch.gather(loop.surface)
        relative -= along(plant.waterlines, response.velocity)
        signals = along(distinct, response.velocity), relative, response.relative
        moving, *others = (plant.by_device(batch.spectrum(each)) for each in signals)
        spectra = np.concatenate([moving[..., row], *others], axis=-1)
        return spectra * (plant.omega[batch.frequency] ** self.order)[:, None]

    @cached_property
    def _distinct(self) -> tuple[Reals, Indices]:
        """The different rows of `weights`, and each column's. A heaving hull has one."""
        return np.unique(self.weights, axis=0, return_inverse=True)
