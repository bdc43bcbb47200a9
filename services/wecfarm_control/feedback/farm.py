"""A `FarmRequest` as the request for its array, and the checks that both calls by bands make."""

import numpy as np

from wecfarm_common.contracts.bands import FarmRequest, Sweep
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.errors import InputError
from wecfarm_common.runtime.machine import check_memory
from wecfarm_control.feedback.closed_loop import cells_in_a_batch
from wecfarm_control.feedback.variances import Columns
from wecfarm_control.plant import Plant


def array_request(farm: FarmRequest, band: HydroResult | None = None) -> ControlRequest:
    """For building a `Plant`: at the frequencies of a `band`, or else at all of them with only the
    lone device's coefficients. Neither is a whole request, so neither is checked as one."""
    one, devices = farm.device, len(farm.positions_m)
    if band is None:
        own = "draft_m", "mass_kg", "stiffness_n_m"
        copies = {name: np.tile(getattr(one.hydro, name), devices) for name in own}
        layout = {"positions_m": farm.positions_m, "yaw_deg": farm.yaw_deg}
        band = one.hydro.model_copy(update=copies | layout)
    drivetrains = {
        name: np.tile(usual, devices) if getattr(farm, name) is None else getattr(farm, name)
        for name in ("pto_inertia_kg_m2", "pto_stiffness_nm_per_rad")
        if (usual := getattr(one, name)) is not None
    }
    return one.model_copy(update={"hydro": band, **drivetrains})


def check_band_memory(farm: FarmRequest, frequencies: int, headings: int) -> None:
    """For a band's coefficients, its sensitivities, and one batch of cells."""
    mechanics, devices = farm.device.mechanics, len(farm.positions_m)
    modes = devices * len(farm.device.hydro.modes)
    parts = devices * (len(mechanics.drag) + len(mechanics.waterlines) if mechanics else 1)
    entries = modes**2 + headings * (modes + parts)
    size = entries * (64 * frequencies + 32 * cells_in_a_batch(modes, headings))
    check_memory(size, "farm", "use fewer devices or headings, or fewer frequencies in a band")


def check_sweep(sweep: Sweep, farm: FarmRequest, plant: Plant, columns: Columns) -> None:
    """Refuse a sweep that was not planned for this farm."""
    states, devices = len(farm.device.sea_states), plant.devices
    shapes = {
        "variance_m2": (states, len(farm.device.hydro.frequency_hz)),
        "damping": (states, devices, len(plant.strokes)),
        "stiffness": (states, devices, len(plant.strokes)),
        "drag_damping": (states, devices, len(plant.drag_elements)),
    }
    if sweep.by_variance is not None:
        shapes["by_variance"] = states, devices * len(columns.order)
    if sweep.by_variance is not None or sweep.totals is not None:
        shapes["totals"] = (states * devices * len(columns.order),)
    for field, shape in shapes.items():
        if np.shape(getattr(sweep, field)) != (shape if all(shape) else ()):
            raise InputError("does not fit this farm; pass the sweep on unchanged", "sweep", field)
    if (sweep.variance_m2 < 0).any():
        raise InputError("should not be negative", "sweep", "variance_m2")
    if sweep.drag_damping is not None and (sweep.drag_damping <= 0).any():
        raise InputError("should be greater than 0", "sweep", "drag_damping")
    if sweep.by_variance is not None and not sweep.sensitivities and sweep.drag_damping is None:
        raise InputError("should be true for a gradient with no drag", "sweep", "sensitivities")
