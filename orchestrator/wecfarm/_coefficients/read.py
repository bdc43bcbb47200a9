"""A Capytaine NetCDF file of heaving bodies, as a result that the control service takes."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wecfarm._io.files import naming
from wecfarm._io.netcdf import open_netcdf
from wecfarm._study.farm import Farm
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.hull import hull_shape, waterplane_area
from wecfarm_common.contracts.sizes import MAX_RESULT_BYTES
from wecfarm_common.contracts.waves import GRAVITY_M_S2, WATER_DENSITY_KG_M3, plane_wave, wavenumber
from wecfarm_common.errors import InputError
from wecfarm_common.geometry.statics import extent
from wecfarm_common.values import Complexes, Reals

if TYPE_CHECKING:
    import xarray as xr

_DOFS = ("influenced_dof", "radiating_dof")
_MISPLACED_RAD = 0.3


def read_hydro(path: str | os.PathLike[str], farm: Farm | None = None) -> HydroResult:
    """Read the heave coefficients in a file from Capytaine, WecOptTool or `write_hydro`.

    Only the last says where the bodies are and how deep they float; for the others, `farm` gives
    that in the order of the file's bodies, and the mass and stiffness too if the file has none.
    """
    with naming(Path(path)), open_netcdf(Path(path)) as dataset:
        if dataset.nbytes > 4 * MAX_RESULT_BYTES:
            raise InputError(f"holds more than the limit of {4 * MAX_RESULT_BYTES >> 20} MiB")
        heaving, notes = _heave_only(_by_frequency(dataset))
        return _result(heaving, farm, notes)


def _by_frequency(dataset: "xr.Dataset") -> "xr.Dataset":
    needed = ("added_mass", "radiation_damping", "omega", "wave_direction", *_DOFS)
    if missing := [name for name in needed if name not in dataset.variables]:
        raise InputError(
            f"has no {missing[0]}; it needs Capytaine's radiation and diffraction results"
        )
    for name in ("omega", "wave_direction", *_DOFS):
        if dataset[name].ndim == 0:
            dataset = dataset.expand_dims(name)
    if "omega" not in dataset.dims:  # Capytaine's axis is whichever the user gave: period, freq...
        dataset = dataset.swap_dims({dataset["omega"].dims[0]: "omega"})
    for name in ("water_depth", "rho", "g", "forward_speed", "body_name", "body"):
        if dataset.sizes.get(name, 1) > 1:
            raise InputError(f"holds several values of {name}; select one and save it again")
        dataset = dataset.squeeze(name) if name in dataset.dims else dataset
    if _scalar(dataset, "forward_speed", 0):
        raise InputError("has a forward speed; the bodies must be at rest")
    waves = np.flatnonzero(np.isfinite(dataset["omega"]) & (dataset["omega"] > 0))
    return dataset.isel(omega=waves).sortby("omega")


def _heave_only(dataset: "xr.Dataset") -> tuple["xr.Dataset", list[str]]:
    radiating = [str(name) for name in dataset["radiating_dof"].values]
    heave = [name for name in radiating if "heave" in name.lower().rpartition("__")[2]]
    if not heave or not set(heave) <= set(dataset["influenced_dof"].values):
        raise InputError(f"has no degree of freedom named Heave, only {', '.join(radiating[:6])}")
    held = len(radiating) - len(heave)
    notes = [f"The file's {held} degrees of freedom other than heave are held still."] * bool(held)
    return dataset.sel(dict.fromkeys(_DOFS, heave)), notes


def _result(dataset: "xr.Dataset", farm: Farm | None, notes: list[str]) -> HydroResult:
    frequency_hz, depth_m = (
        dataset["omega"].values / (2 * np.pi),
        _scalar(dataset, "water_depth", np.inf),
    )
    incident, scattered = (
        _force(dataset, name) for name in ("Froude_Krylov_force", "diffraction_force")
    )
    excitation = _force(dataset, "excitation_force")
    if incident is not None and scattered is not None:
        excitation = incident + scattered
        # A body scatters energy away, which makes this sum negative in Capytaine's convention.
        if (incident[0].conj() * scattered[0]).imag.sum() > 0:
            excitation, incident = excitation.conj(), incident.conj()
            notes.append(
                "The file's forces are for e^{+i w t}, as WecOptTool's are, and were conjugated."
            )
    if excitation is None:
        raise InputError("has no excitation_force; solve the diffraction problems too")
    result = HydroResult(
        frequency_hz=frequency_hz,
        heading_deg=np.degrees(dataset["wave_direction"].values),
        depth_m=None if np.isinf(depth_m) else depth_m,
        added_mass_kg=_values(dataset, "added_mass", "omega", *_DOFS),
        damping_n_s_m=_values(dataset, "radiation_damping", "omega", *_DOFS),
        excitation_n_m=excitation,
        **_bodies(dataset, farm),
    )
    if incident is not None:
        _check_positions(result, incident)
    # Reciprocity holds only to a solver's accuracy, and power needs it exactly.
    added, damping = result.added_mass_kg, result.damping_n_s_m
    return result.replace(
        added_mass_kg=(added + added.mT) / 2,
        damping_n_s_m=(damping + damping.mT) / 2,
        reciprocity_error=np.abs(added - added.mT).max() / np.abs(added).max(),
        warnings=notes,
    )


def _bodies(dataset: "xr.Dataset", farm: Farm | None) -> dict[str, Any]:
    """Positions, drafts, masses and stiffnesses: from the file where it has them."""
    bodies: dict[str, Any] = {}
    count = dataset.sizes["radiating_dof"]
    if farm is not None:
        if len(farm.positions_m) != count:
            raise InputError(
                f"has {count} heaving bodies, but the farm has {len(farm.positions_m)} positions"
            )
        shape = hull_shape(farm.shape, farm.profile)
        size = extent(farm.built)
        density = _scalar(dataset, "rho", WATER_DENSITY_KG_M3)
        bodies = {
            "positions_m": farm.positions_m,
            "draft_m": [size.draft_m] * count,
            "mass_kg": [density * size.volume_m3] * count,
            "stiffness_n_m": [density * GRAVITY_M_S2 * waterplane_area(shape, size.radius_m)]
            * count,
        }
    elif "device_draft" in dataset:
        positions = np.column_stack([dataset["device_x"], dataset["device_y"]])
        bodies = {"positions_m": positions, "draft_m": dataset["device_draft"].values}
    else:
        raise InputError("does not say where its bodies are; give a farm with their positions")
    for field, name in {
        "mass_kg": "inertia_matrix",
        "stiffness_n_m": "hydrostatic_stiffness",
    }.items():
        if name in dataset:
            bodies[field] = _values(dataset, name, *_DOFS).diagonal()
    return bodies


def _check_positions(result: HydroResult, incident: Complexes) -> None:
    """A long wave's pressure lifts a body in phase with the surface above it."""
    k = wavenumber(result.frequency_hz, result.depth_m)
    long_waves = slice(max(1, int((k * result.draft_m.max() < 0.15).sum())))
    lag = np.angle(incident / plane_wave(k, result.heading_deg, result.positions_m))
    # Judged modulo half a turn, since the force on a wide body changes sign in shorter waves.
    misplaced = np.abs(np.sin(lag[long_waves])).max(axis=(0, 1)) > _MISPLACED_RAD
    if misplaced.any():
        body = int(misplaced.argmax())
        raise InputError(
            f"its forces show that body {body} is not at {result.positions_m[body].tolist()}; "
            "list the farm's positions in the order of the file's bodies"
        )


def _force(dataset: "xr.Dataset", name: str) -> Complexes | None:
    if name not in dataset:
        return None
    real, imaginary = _values(dataset, name, "complex", "omega", "wave_direction", "influenced_dof")
    return real + 1j * imaginary


def _values(dataset: "xr.Dataset", name: str, *axes: str) -> Reals:
    variable = dataset[name]
    extra = {axis: 0 for axis in variable.dims if axis not in axes and variable.sizes[axis] == 1}
    if set(variable.dims) - set(extra) != set(axes):
        raise InputError(f"{name} should have the axes {', '.join(axes)}")
    values = variable.isel(extra).transpose(*axes).values
    if not np.isfinite(values).all():
        raise InputError(
            f"{name} holds NaN; some of Capytaine's problems failed or were not solved"
        )
    return values


def _scalar(dataset: "xr.Dataset", name: str, default: float) -> float:
    return float(dataset[name]) if name in dataset.variables else default
