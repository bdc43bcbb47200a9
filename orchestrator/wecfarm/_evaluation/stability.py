"""How negative a spring a device's drivetrains may have."""

import numpy as np

from wecfarm._study.model import Study
from wecfarm_common.contracts.device import Device
from wecfarm_common.geometry.mechanics import mechanics
from wecfarm_common.geometry.statics import statics


def neutral_spring(device: Device, density_kg_m3: float) -> float:
    """The stiffness on every stroke, in SI units, that just cancels the device's own."""
    parts = mechanics(device, density_kg_m3)
    assert parts.stiffness is not None
    restoring = statics(device, density_kg_m3).stiffness + parts.stiffness
    values, shapes = np.linalg.eigh((restoring + restoring.T) / 2)
    strokes = np.array([stroke.weights for stroke in parts.strokes]) @ shapes
    # A free mode, such as surge with no mooring, matters only if a drivetrain acts on it.
    compliance = strokes / np.maximum(values, 1e-12 * max(values.max(), 1)) @ strokes.T
    return -1 / float(np.linalg.eigvalsh(compliance).max())


def neutral_stiffness(study: Study, device: Device) -> float:
    """The same for a generator's own spring, in N m/rad, beside any that the controller has."""
    spring = neutral_spring(device, study.site.density_kg_m3) - (study.controller.stiffness or 0)
    return spring / study.pto.gear_ratio_rad_m**2
