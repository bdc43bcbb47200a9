"""Numbers as people read them."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wecfarm._study.model import Study
    from wecfarm_common.contracts.device import Device


def figure(value: float) -> str:
    """Four significant digits, or the whole number with separators."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def objective_unit(study: "Study") -> str:
    currency = study.costs.currency if study.costs else ""
    units = {"power_per_volume": "W/m3", "power": "W", "lcoe": f"{currency}/kWh"}
    return units[study.search.objective]


def turning_strokes(device: "Device") -> list[bool]:
    """Whether each stroke is an angle. One that takes in any slide is a length."""
    return [
        all(device.modes[name].is_rotation for name, weight in part.stroke.items() if weight)
        for part in device.drivetrains
    ]


def stroke_units(device: "Device") -> dict[str, str]:
    """The units of what acts on a device's first drivetrain."""
    force, stroke = ("N m", "rad") if turning_strokes(device)[0] else ("N", "m")
    gains = {"damping": f"{force} s/{stroke}", "stiffness": f"{force}/{stroke}"}
    return {"force": force, "stroke": stroke, **gains}


def measured(value: float | None, unit: str) -> str:
    return "none" if value is None else f"{figure(value)} {unit}"


def prefix(value: float, unit: str) -> tuple[float, str]:
    """The multiple of the unit that suits the value, and its name."""
    thousands = sum(abs(value) >= 1000**power for power in (1, 2, 3))
    return 1000.0**thousands, f"{' kMG'[thousands]}{unit}".strip()


def with_prefix(value: float, unit: str) -> str:
    scale, name = prefix(value, unit)
    return f"{float(f'{value / scale:.3g}'):g} {name}"
