"""Numbers as people read them."""

OBJECTIVE_UNITS = {"power_per_volume": "W/m3", "power": "W"}


def figure(value: float) -> str:
    """Four significant digits, or the whole number with separators."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def objective_figure(objective: str, value: float | None) -> str:
    return "none yet" if value is None else f"{figure(value)} {OBJECTIVE_UNITS[objective]}"
