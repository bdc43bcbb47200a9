"""Numbers as people read them."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wecfarm._study.model import Study


def figure(value: float) -> str:
    """Four significant digits, or the whole number with separators."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def objective_unit(study: "Study") -> str:
    currency = study.costs.currency if study.costs else ""
    units = {"power_per_volume": "W/m3", "power": "W", "lcoe": f"{currency}/kWh"}
    return units[study.search.objective]


def measured(value: float | None, unit: str) -> str:
    return "none" if value is None else f"{figure(value)} {unit}"


def prefix(value: float, unit: str) -> tuple[float, str]:
    """The multiple of the unit that suits the value, and its name."""
    thousands = sum(abs(value) >= 1000**power for power in (1, 2, 3))
    return 1000.0**thousands, f"{' kMG'[thousands]}{unit}".strip()


def with_prefix(value: float, unit: str) -> str:
    scale, name = prefix(value, unit)
    return f"{float(f'{value / scale:.3g}'):g} {name}"
