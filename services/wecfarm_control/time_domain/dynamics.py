"""The plant and its controller's gains, as the matrices of the whole array."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from wecfarm_common.values import Complexes, Reals
from wecfarm_control.plant import Plant


@dataclass(frozen=True)
class Drivetrains:
    """Columns [stroke, 1]. A stroke x asks for the force -(inertia x'' + damping x' + stiffness x),
    which is the controller's and the drivetrain's own together, as the limit is."""

    inertia: Reals
    damping: Reals
    stiffness: Reals
    limit: Reals

    def held(self, force: Reals) -> Reals:
        return np.minimum(np.maximum(force, -self.limit), self.limit)


@dataclass(frozen=True)
class Dynamics:
    """`inertia`, `damping` and `stiffness` are [i, i], and `inertia` holds the added mass that is
    not in the kernel. `strokes` and `patches` are weights [part, i]. `drag_factor` is [patch, 1].
    """

    inertia: Reals
    damping: Reals
    stiffness: Reals
    strokes: Reals
    patches: Reals
    drag_factor: Reals
    drivetrains: Drivetrains

    def drag(self, velocity: Reals, water: Reals) -> Reals:
        """The force on each patch [..., patch, realisation]."""
        past_the_patch = water - self.patches @ velocity
        return self.drag_factor * np.abs(past_the_patch) * past_the_patch

    def impedance(self, omega: float) -> Complexes:
        """Force for each unit of velocity [i, i], with no kernel, no drag and no limit."""
        drive = self.drivetrains
        geared = drive.damping + 1j * (omega * drive.inertia - drive.stiffness / omega)
        own = self.damping + 1j * (omega * self.inertia - self.stiffness / omega)
        return own + self.strokes.T @ (geared * self.strokes)


def controlled(plant: Plant, damping: Reals, stiffness: Reals) -> Dynamics:
    """The plant under gains [device, stroke], with no added mass yet."""
    drive, each = plant.drivetrain, np.eye(plant.devices)

    def column(values: Reals) -> Reals:
        return np.broadcast_to(values, damping.shape).reshape(-1, 1)

    return Dynamics(
        inertia=block_diag(*plant.inertia),
        damping=np.kron(each, plant.damping),
        stiffness=block_diag(*plant.stiffness),
        strokes=np.kron(each, plant.strokes),
        patches=np.kron(each, plant.patches),
        drag_factor=np.tile(plant.drag, plant.devices)[:, None],
        drivetrains=Drivetrains(
            inertia=column(drive.inertia[:, None]),
            damping=column(damping + drive.friction),
            stiffness=column(stiffness + drive.stiffness[:, None]),
            limit=column(plant.limits.force),
        ),
    )
