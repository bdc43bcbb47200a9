"""A farm's modes in terms of a file's degrees of freedom."""

from dataclasses import dataclass

import numpy as np

from wecfarm._coefficients.contents import Contents
from wecfarm._study.farm import Farm, per_device
from wecfarm_common.contracts.device import MOTIONS, Body, Mode
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals

_NO_MOTION = 1e-6


@dataclass(frozen=True)
class Projection:
    """`weights` [dof, i] holds how far each degree of freedom moves for a unit of each device's
    modes in turn. `bodies` holds, for each device, the file's body for each of its own."""

    weights: Reals
    bodies: list[dict[str, int]]
    notes: tuple[str, ...]


def projection(file: Contents, farm: Farm, *, in_own_frame: bool) -> Projection:
    """`in_own_frame` says that the file holds one device at the origin, with no yaw."""
    named = _by_name(file, farm)
    found = named or _by_rigid_motion(file, farm, in_own_frame)
    if held := int((~found.weights.any(axis=1)).sum()):
        which = "other than heave" if farm.device is None else "that no mode uses"
        note = f"The file's {held} degrees of freedom {which} are held still."
        return Projection(found.weights, found.bodies, (note, *found.notes))
    return found


def _by_name(file: Contents, farm: Farm) -> Projection | None:
    """For a plain hull, and for a file whose degrees of freedom were made for this device."""
    devices, names = len(farm.positions_m), [name.lower() for name in farm.built.modes]
    if farm.device is None:
        rows = [index for index, dof in enumerate(file.dofs) if "heave" in dof.name]
        if not rows:
            others = ", ".join(dof.name for dof in file.dofs[:6])
            raise InputError(f"has no degree of freedom named Heave, only {others}")
        if len(rows) != devices:
            raise _miscounted(f"{len(rows)} heaving bodies", devices, len(rows) > devices)
        bodies = [{"hull": file.dofs[row].body} for row in rows]
        return Projection(np.eye(len(file.dofs))[:, rows], bodies, ())
    places = {(dof.body, dof.name): index for index, dof in enumerate(file.dofs)}
    wanted = [(device, name) for device in range(devices) for name in names]
    is_custom = file.placement or any(name not in MOTIONS for name in names)
    if len(file.bodies) != devices or not is_custom or not set(wanted) <= set(places):
        return None
    return Projection(
        np.eye(len(file.dofs))[:, [places[key] for key in wanted]], [{}] * devices, ()
    )


def _miscounted(held: str, devices: int, too_many: bool) -> InputError:
    advice = (
        "If they are parts of one device, describe it in farm.device"
        if too_many
        else "A file describes only the bodies that it holds; leave it out to solve an array"
    )
    return InputError(
        f"has {held}, but the farm has {devices} position{'s' * (devices > 1)}. {advice}"
    )


def _by_rigid_motion(file: Contents, farm: Farm, in_own_frame: bool) -> Projection:
    device, bodies = farm.built, _matched_bodies(file, farm)
    weights, notes = np.zeros((len(file.dofs), len(bodies), len(device.modes))), dict[str, None]()
    rows = {(dof.body, dof.axis): index for index, dof in enumerate(file.dofs)}
    places = zip(farm.positions_m, per_device(farm, farm.yaw_deg), strict=True)
    for index, (position, yaw_deg) in enumerate([((0.0, 0.0), 0.0)] if in_own_frame else places):
        for column, (name, mode) in enumerate(device.modes.items()):
            for part in mode.bodies:
                body = file.bodies[bodies[index][part]]
                if body.centre_m is not None:
                    centre = _turned(body.centre_m - np.array([*position, 0]), -yaw_deg)
                else:
                    centre = _assumed_centre(device.bodies[part], mode)
                    if mode.is_rotation:
                        notes[_assumption(part, centre)] = None
                turn = mode.direction * mode.is_rotation
                motion = np.r_[
                    tuple(
                        _turned(v, yaw_deg - body.yaw_deg)
                        for v in (mode.displacement(centre), turn)
                    )
                ]
                for axis in np.flatnonzero(np.abs(motion) > _NO_MOTION).tolist():
                    if (row := rows.get((bodies[index][part], axis))) is None:
                        raise InputError(
                            f"has no {MOTIONS[axis]} of {body.name or part}, which the mode {name} "
                            "needs"
                        )
                    weights[row, index, column] = motion[axis]
    return Projection(weights.reshape(len(file.dofs), -1), bodies, tuple(notes))


def _matched_bodies(file: Contents, farm: Farm) -> list[dict[str, int]]:
    """By name where the names say so, and otherwise in order. Fixed bodies may be left out."""
    device, devices = farm.built, len(farm.positions_m)
    moving = [
        name for name in device.bodies if any(name in m.bodies for m in device.modes.values())
    ]
    each, rest = divmod(len(file.bodies), devices)
    if rest or each < len(moving):
        raise _miscounted(
            f"{len(file.bodies)} bodies, for {len(moving)} in each device", devices, False
        )
    matched = []
    for first in range(0, len(file.bodies), each):
        own = range(first, first + each)
        alike = {n: [b for b in own if n.lower() in file.bodies[b].name.lower()] for n in moving}
        if all(len(found) == 1 for found in alike.values()) and len(
            set(map(tuple, alike.values()))
        ) == len(moving):
            matched.append({name: found[0] for name, found in alike.items()})
        elif each in (len(device.bodies), len(moving)):
            matched.append(
                dict(zip(moving if each == len(moving) else device.bodies, own, strict=True))
            )
        else:
            names = ", ".join(file.bodies[b].name for b in own)
            raise InputError(
                f"has the bodies {names}; give the device the same ones, in that order"
            )
    return matched


def _assumed_centre(body: Body, mode: Mode) -> Reals:
    """WEC-Sim's files turn each body about its centre of mass."""
    return np.array(body.centre_of_mass_m or mode.about_m or (0.0, 0.0, 0.0))


def _assumption(part: str, centre_m: Reals) -> str:
    return (
        f"The file does not say about which point {part} turns, so {centre_m.tolist()} was taken: "
        "its centre_of_mass_m if the study gives one, and otherwise the mode's about_m."
    )


def _turned(vector: Reals, yaw_deg: float) -> Reals:
    flat = complex(*vector[:2]) * np.exp(1j * np.radians(yaw_deg))
    return np.array([flat.real, flat.imag, vector[2]])
