"""A coefficient file of any known kind, as a result that the control service takes."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from wecfarm._coefficients.agreement import check_waterplanes, misplaced, volume_warnings
from wecfarm._coefficients.bemio_files import is_bemio, read_bemio
from wecfarm._coefficients.capytaine_files import read_capytaine
from wecfarm._coefficients.contents import Contents, Water
from wecfarm._coefficients.modes import Projection, projection
from wecfarm._coefficients.wamit_files import (
    NUMERIC_SUFFIXES,
    bare,
    read_numeric,
    read_out,
    read_text,
)
from wecfarm._io.files import naming, read_bytes
from wecfarm._io.netcdf import is_netcdf
from wecfarm._study.farm import Farm, per_device
from wecfarm._study.file import StudyOrPath, as_study
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.waves import WATER_DENSITY_KG_M3, plane_wave, wavenumber
from wecfarm_common.errors import InputError
from wecfarm_common.geometry.statics import extent, statics
from wecfarm_common.values import Reals

_TO_BEMIO = (
    "Convert them to an .h5 file with WEC-Sim's BEMIO ({}, then writeBEMIOH5), and give that"
)
_NEMOH = f"holds Nemoh's results, which wecfarm does not read. {_TO_BEMIO.format('readNEMOH')}"
_AQWA = f"holds AQWA's results, which wecfarm does not read. {_TO_BEMIO.format('readAQWA')}"


def read_hydro(path: str | os.PathLike[str], farm: Farm | StudyOrPath | None = None) -> HydroResult:
    """Read a file from Capytaine, WecOptTool, WAMIT, BEMIO or `write_hydro`.

    Only the last describes its own devices. For the others, give the farm, with its positions in
    the order of the file's bodies. Give the whole study where the file has no density or depth.
    """
    water = Water(WATER_DENSITY_KG_M3, None)
    if farm is not None and not isinstance(farm, Farm):
        study = as_study(farm)
        farm, water = study.farm, Water(study.site.density_kg_m3, study.site.depth_m)
    with naming(Path(path)):
        file = read_contents(Path(path), water)
        return _as_written(file) if farm is None else _for_farm(file, farm)


def read_contents(path: Path, water: Water) -> Contents:
    if path.is_dir():
        is_nemoh = any(file.name.lower() == "nemoh.cal" for file in path.iterdir())
        raise InputError(_NEMOH if is_nemoh else "is a folder; name one file of coefficients")
    if is_netcdf(read_bytes(path, 4, whole=False)):
        return read_bemio(path, water) if is_bemio(path) else read_capytaine(path, water)
    if bare(path).suffix.lower() in NUMERIC_SUFFIXES:
        return read_numeric(path, water)
    try:
        text = read_text(path)
    except InputError:
        text = ""
    if "WAMIT" in text[:5000] and "Water depth" in text:
        return read_out(text, water)
    if re.search(r"(?i)\baqwa\b", text[:20_000]) or bare(path).suffix.lower() in (".ah1", ".lis"):
        raise InputError(_AQWA)
    if re.search(r"(?i)^\s*variables\s*=|nemoh|--- environment", text[:2000]):
        raise InputError(_NEMOH)
    raise InputError(
        "is not a NetCDF file from Capytaine, an .h5 file from BEMIO, or WAMIT's .out or .1 file"
    )


def _as_written(file: Contents) -> HydroResult:
    if not file.placement or file.inertia is None or file.stiffness is None:
        raise InputError("does not say where its bodies are; give a farm with their positions")
    modes = [dof.name for dof in file.dofs if dof.body == 0]
    each = slice(len(modes))
    bodies: dict[str, Any] = {
        "mass_kg": file.inertia.diagonal(),
        "stiffness_n_m": file.stiffness.diagonal(),
    }
    if modes != ["heave"] or not bodies["stiffness_n_m"].all():
        bodies |= {
            "inertia_matrix": file.inertia[each, each],
            "stiffness_matrix": file.stiffness[each, each],
        }
    whole = Projection(np.eye(len(file.dofs)), [], ())
    return _result(file, whole, modes=modes, **file.placement, **bodies)


def _for_farm(file: Contents, farm: Farm) -> HydroResult:
    positions, yaw_deg = np.array(farm.positions_m), per_device(farm, farm.yaw_deg)
    in_own_frame = len(positions) == 1 and _is_at_origin(file, farm)
    found = projection(file, farm, in_own_frame=in_own_frame)
    if not in_own_frame and (wrong := _misplaced(file, farm, found)) is not None:
        raise InputError(
            f"its forces show that body {wrong} is not at {positions[wrong].tolist()}; "
            "list the farm's positions in the order of the file's bodies"
        )
    check_waterplanes(file, farm, found)
    result = _result(
        file,
        found,
        modes=list(farm.built.modes),
        positions_m=positions,
        yaw_deg=yaw_deg if yaw_deg.any() else None,
        draft_m=[extent(farm.built).draft_m] * len(positions),
        **_statics(file, farm, found.weights),
    )
    result = result.replace(warnings=(*result.warnings, *volume_warnings(file, farm, found)))
    if not in_own_frame:
        return result
    heading_deg = result.heading_deg + yaw_deg[0]
    arriving = plane_wave(wavenumber(result.frequency_hz, result.depth_m), heading_deg, positions)
    return result.replace(heading_deg=heading_deg, excitation_n_m=result.excitation_n_m * arriving)


def _is_at_origin(file: Contents, farm: Farm) -> bool:
    """Whether a file of one device has it at the origin, wherever the study puts it."""
    if file.placement:
        return False
    places = [complex(*body.centre_m[:2]) for body in file.bodies if body.centre_m is not None]
    if places:
        return bool(abs(np.mean(places)) <= abs(np.mean(places) - complex(*farm.positions_m[0])))
    return misplaced(file, farm, np.zeros((1, 2))) is None


def _misplaced(file: Contents, farm: Farm, found: Projection) -> int | None:
    positions, reach_m = np.array(farm.positions_m), extent(farm.built).radius_m
    for index, bodies in enumerate(found.bodies):
        centres = [file.bodies[body].centre_m for body in bodies.values()]
        known = [centre[:2] for centre in centres if centre is not None and farm.device]
        if "positions_m" in file.placement:
            known = [file.placement["positions_m"][index]]
        if any(np.linalg.norm(centre - positions[index]) > reach_m for centre in known):
            return index
    return misplaced(file, farm, positions)


def _statics(file: Contents, farm: Farm, weights: Reals) -> dict[str, Any]:
    """A device's are the study's own. A plain hull's come from the file, where it has them."""
    own, devices = statics(farm.built, file.density_kg_m3), len(farm.positions_m)
    fields: dict[str, Any] = {
        "mass_kg": np.tile(own.inertia.diagonal(), devices),
        "stiffness_n_m": np.tile(own.stiffness.diagonal(), devices),
    }
    if farm.device:
        return fields | {"inertia_matrix": own.inertia, "stiffness_matrix": own.stiffness}
    for name, matrix in {"mass_kg": file.inertia, "stiffness_n_m": file.stiffness}.items():
        if (
            matrix is not None
            and ((values := np.nan_to_num(matrix.diagonal()) @ weights) > 0).all()
        ):
            fields[name] = values
    return fields


def _result(file: Contents, found: Projection, **devices: Any) -> HydroResult:
    """At the frequencies at which every problem that the modes need was solved."""
    used = found.weights.any(axis=1)
    weights, pairs = found.weights[used], np.ix_(np.ones(len(file.frequency_hz), bool), used, used)
    arrays = {
        "added_mass": file.added_mass[pairs],
        "radiation_damping": file.damping[pairs],
        "the excitation": file.excitation[..., used],
    }
    solved = np.isfinite(file.frequency_hz) & (file.frequency_hz > 0)
    for name, values in arrays.items():
        solved &= np.isfinite(values).all(axis=(1, 2))
        if not solved.any():
            raise InputError(f"{name} holds NaN at every frequency; its problems were not solved")
    rows = np.flatnonzero(solved)[np.unique(file.frequency_hz[solved], return_index=True)[1]]
    added, damping, force = (values[rows] @ weights for values in arrays.values())
    added, damping = weights.T @ added, weights.T @ damping
    # Reciprocity holds only to a solver's accuracy, and power needs it exactly.
    return HydroResult(
        frequency_hz=file.frequency_hz[rows],
        heading_deg=file.heading_deg,
        depth_m=file.depth_m,
        density_kg_m3=file.density_kg_m3,
        added_mass_kg=(added + added.mT) / 2,
        damping_n_s_m=(damping + damping.mT) / 2,
        excitation_n_m=force,
        reciprocity_error=np.abs(added - added.mT).max() / (np.abs(added).max() or 1),
        warnings=(*found.notes, *file.notes),
        **devices,
    )
