"""Whether a file's bodies are the study's: their places, their waterplanes and their volume."""

import numpy as np

from wecfarm._coefficients.contents import Contents
from wecfarm._coefficients.modes import Projection
from wecfarm._study.farm import Farm
from wecfarm_common.contracts.device import Mode
from wecfarm_common.contracts.waves import GRAVITY_M_S2, plane_wave, wavenumber
from wecfarm_common.errors import InputError
from wecfarm_common.geometry.statics import extent, statics
from wecfarm_common.values import Complexes, Reals

_MISPLACED_RAD = 0.3
_LONG = 0.15  # k x the draft
_OTHER_HULL = 0.15  # a coarse mesh may lose half as much of its area
_OTHER_VOLUME = 0.1


def misplaced(file: Contents, farm: Farm, positions_m: Reals) -> int | None:
    """The first device that is elsewhere. A long wave lifts a body in phase with the surface."""
    rows = [index for index, dof in enumerate(file.dofs) if "heave" in dof.name]
    k, size = wavenumber(file.frequency_hz, file.depth_m), extent(farm.built)
    force = (file.excitation if file.incident is None else file.incident)[..., rows]
    solved = np.flatnonzero(np.isfinite(force).all(axis=(1, 2)))
    long_waves = solved[k[solved] * max(size.draft_m, size.radius_m / 2) < _LONG]
    if file.incident is not None and not len(long_waves):
        long_waves = solved[:1]
    if not rows or not len(long_waves) or len(rows) % len(positions_m):
        return None
    elevation = plane_wave(k[long_waves], file.heading_deg, positions_m)
    lift = force[long_waves].reshape(*elevation.shape, -1).sum(axis=-1)
    # Judged modulo half a turn, since the force on a wide body changes sign in shorter waves.
    wrong = np.abs(np.sin(np.angle(lift / elevation))).max(axis=(0, 1)) > _MISPLACED_RAD
    return int(wrong.argmax()) if wrong.any() and farm.device is None else None


def check_waterplanes(file: Contents, farm: Farm, found: Projection) -> None:
    device, weight = farm.built, file.density_kg_m3 * GRAVITY_M_S2
    parts = list(found.bodies[0])
    if not parts:
        return
    lifted = {name: Mode(bodies=[name], motion="heave") for name in parts}
    heaving = device.replace(modes=lifted, drivetrains=(), moorings=())
    areas_m2 = statics(heaving, file.density_kg_m3).stiffness.diagonal() / weight
    slack_m2 = 0.01 * np.pi * extent(device).radius_m ** 2
    for bodies in found.bodies:
        for name, area_m2 in zip(parts, areas_m2, strict=True):
            seen_m2 = _waterplanes_m2(
                file, bodies[name], extent(device).volume_m3, extent(device).draft_m
            )
            if (
                seen_m2
                and np.abs(np.array(seen_m2) - area_m2).min() > _OTHER_HULL * area_m2 + slack_m2
            ):
                raise InputError(
                    f"is not of the study's {'hull' if farm.device is None else f'body {name}'}: "
                    f"its waterplane is {seen_m2[0]:.3g} m2, as of a radius of "
                    f"{np.sqrt(abs(seen_m2[0]) / np.pi):.2g} m, and the study's is {area_m2:.3g} "
                    "m2. Describe the file's own hull in `farm`"
                )


def _waterplanes_m2(file: Contents, body: int, volume_m3: float, draft_m: float) -> list[float]:
    """From the stiffness, and from the force of the longest wave, which is rho g (area - k V)."""
    row = next(
        (i for i, dof in enumerate(file.dofs) if dof.body == body and "heave" in dof.name), None
    )
    if row is None:
        return []
    weight, areas = file.density_kg_m3 * GRAVITY_M_S2, []
    if file.stiffness is not None and np.isfinite(file.stiffness[row, row]):
        areas.append(float(file.stiffness[row, row] / weight))
    force: Complexes = (file.excitation if file.incident is None else file.incident)[:, 0, row]
    deep_k = wavenumber(file.frequency_hz, None)
    long_waves = np.flatnonzero(np.isfinite(force) & (deep_k * draft_m < _LONG))
    if len(long_waves):
        longest = long_waves[0]
        added_m3 = file.added_mass[longest, row, row] / file.density_kg_m3 * (file.incident is None)
        areas.append(float(abs(force[longest]) / weight + deep_k[longest] * (volume_m3 + added_m3)))
    return [area for area in areas if np.isfinite(area)]


def volume_warnings(file: Contents, farm: Farm, found: Projection) -> list[str]:
    volumes = [body.volume_m3 for body in file.bodies]
    if None not in volumes and len(volumes) == len(farm.positions_m) * len(farm.built.bodies):
        theirs_m3 = sum(volume or 0 for volume in volumes)
    elif farm.device is None and file.inertia is not None:  # a free hull weighs what it displaces
        theirs_m3 = (
            np.trace(found.weights.T @ np.nan_to_num(file.inertia) @ found.weights)
            / file.density_kg_m3
        )
    else:
        return []
    if not abs(theirs_m3 / farm.volume_m3 - 1) > _OTHER_VOLUME:
        return []
    return [
        f"The file's bodies displace {theirs_m3:,.1f} m3 and the study's {farm.volume_m3:,.1f} m3, "
        "so they are not the same hull. The power per volume, the costs and the motion limit use "
        "the study's. Check its draft and shape."
    ]
