"""Froude scaling: the same device, larger or smaller, in the same water.

Lengths grow by the factor, masses and forces by its cube, and times by its square root.
"""

from functools import lru_cache

from wecfarm_common.contracts.device import Body, Device, Drag, Drivetrain, Mode, Mooring


@lru_cache(maxsize=64)
def scaled(device: Device, factor: float) -> Device:
    """A mesh keeps its panels and takes a new `scale`."""
    if factor == 1:
        return device
    return Device(
        bodies={name: _body(body, factor) for name, body in device.bodies.items()},
        modes={name: _mode(mode, factor) for name, mode in device.modes.items()},
        drivetrains=[_drivetrain(device, part, factor) for part in device.drivetrains],
        moorings=[_mooring(device, part, factor) for part in device.moorings],
    )


def is_angle(device: Device, stroke: dict[str, float]) -> bool:
    """A stroke of rotations alone is in radians. Any other is in metres, and its weights on
    rotations are lever arms."""
    return all(device.modes[name].is_rotation for name, weight in stroke.items() if weight)


def force_scale(device: Device, stroke: dict[str, float], factor: float) -> float:
    """How many times as large the force or the moment on a stroke becomes."""
    return factor**4 / (1 if is_angle(device, stroke) else factor)


def _times(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor


def _each(values: tuple[float, ...] | None, factor: float) -> tuple[float, ...] | None:
    return values and tuple(value * factor for value in values)


def _body(body: Body, factor: float) -> Body:
    if hull := body.hull:  # which stays a plain hull
        larger = hull.replace(radius_m=hull.radius_m * factor, draft_m=hull.draft_m * factor)
    return body.replace(
        hull=larger if hull else None,
        scale=body.scale * (1 if hull else factor),
        offset_m=_each(body.offset_m, factor),
        mass_kg=_times(body.mass_kg, factor**3),
        centre_of_mass_m=_each(body.centre_of_mass_m, factor),
        inertia_kg_m2=_each(body.inertia_kg_m2, factor**5),
    )


def _mode(mode: Mode, factor: float) -> Mode:
    return mode.replace(
        about_m=_each(mode.about_m, factor),
        drag=mode.drag and _drag(mode.drag, factor),
        damping=mode.damping * factor ** (4.5 if mode.is_rotation else 2.5),
    )


def _drag(drag: Drag, factor: float) -> Drag:
    return drag.replace(
        area_m2=drag.area_m2 * factor**2,
        depth_m=_times(drag.depth_m, factor),
        at_m=_each(drag.at_m, factor),
    )


def _stroke(device: Device, stroke: dict[str, float], factor: float) -> dict[str, float]:
    lever = 1 if is_angle(device, stroke) else factor
    return {
        name: w * (lever if device.modes[name].is_rotation else 1) for name, w in stroke.items()
    }


def _drivetrain(device: Device, drivetrain: Drivetrain, factor: float) -> Drivetrain:
    travel = 1 if is_angle(device, drivetrain.stroke) else factor
    return Drivetrain(
        stroke=_stroke(device, drivetrain.stroke, factor),
        force_limit=_times(drivetrain.force_limit, force_scale(device, drivetrain.stroke, factor)),
        stroke_limit=_times(drivetrain.stroke_limit, travel),
    )


def _mooring(device: Device, mooring: Mooring, factor: float) -> Mooring:
    travel = 1 if is_angle(device, mooring.stroke) else factor
    return Mooring(
        stroke=_stroke(device, mooring.stroke, factor),
        stiffness=mooring.stiffness * factor**4 / travel**2,
        damping=mooring.damping * factor**4.5 / travel**2,
    )
