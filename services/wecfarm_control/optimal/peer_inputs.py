"""The plant in the form that WecOptTool takes, with one harmonic more than the request has."""

import numpy as np
import xarray as xr

from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.errors import InputError
from wecfarm_common.values import Complexes, Reals
from wecfarm_control.blocks import block_diagonal
from wecfarm_control.plant import Plant


def require_posable(request: ControlRequest, plant: Plant) -> None:
    first_hz, step_hz = request.hydro.frequency_hz[0], request.widths_hz[0]
    if not np.isclose(first_hz, step_hz, rtol=1e-6, atol=0):
        raise InputError(
            "WecOptTool needs frequencies that are harmonics (step, 2 step, 3 step...), but these "
            f"start at {first_hz:g} Hz with a step of {step_hz:g} Hz; give a grid of harmonics",
            "method",
        )
    if not len(plant.strokes):
        raise InputError("WecOptTool needs a device with a drivetrain", "method")


def dataset(plant: Plant, step_hz: float, force: Complexes, labels_deg: Reals) -> xr.Dataset:
    """Each sea state is a "direction" with unit waves, whose excitation is that state's `force`
    [state, harmonic, mode]."""
    dofs = ("radiating_dof", "influenced_dof")
    waves = ("omega", "wave_direction", "influenced_dof")
    force = np.pad(force.swapaxes(0, 1), ((0, 1), (0, 0), (0, 0)))
    return xr.Dataset(
        {
            "added_mass": (("omega", *dofs), _one_more(plant.hydro.added_mass_kg)),
            "radiation_damping": (("omega", *dofs), _one_more(plant.hydro.damping_n_s_m)),
            "inertia_matrix": (dofs, block_diagonal(plant.inertia)),
            "hydrostatic_stiffness": (dofs, block_diagonal(plant.stiffness)),
            "Froude_Krylov_force": (waves, force),
            "diffraction_force": (waves, np.zeros_like(force)),
        },
        coords={
            "omega": 2 * np.pi * step_hz * np.arange(1, len(force) + 1),
            "wave_direction": np.radians(labels_deg),
            **dict.fromkeys(dofs, np.arange(force.shape[-1])),
        },
    )


def two_port(plant: Plant) -> Complexes:
    """[2 stroke, 2 stroke, harmonic]: (force, voltage) from (velocity, current)."""
    each = np.eye(plant.stroke_impedance.shape[1])
    coupling = np.broadcast_to(-plant.drivetrain.kappa * each, (len(plant.omega), *each.shape))
    rows = [
        [-plant.stroke_impedance[..., None] * each, coupling],
        [coupling, plant.winding[..., None] * each],
    ]
    return np.moveaxis(_one_more(np.block(rows)), 0, -1)


def _one_more(by_harmonic: Reals | Complexes) -> Complexes:
    return np.concatenate([by_harmonic, by_harmonic[-1:]])
