"""Where a farm's power goes, and how one device answers each wave."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from wecfarm._numbers import prefix, with_prefix
from wecfarm._plots.style import ACCENT, INK, MUTED, SEA, SERIES, dress, new_figure
from wecfarm_common.contracts.device import Mode
from wecfarm_common.values import Reals

_UNCHANGED = 5e-4


def cascade_figure(resource_w: float, steps: Mapping[str, float]) -> Figure:
    """Totals are bars from zero, and each effect is a bar from the power before it."""
    figure = new_figure(4.6, 3.6)
    names, powers_w = list(steps), list(steps.values())
    axes, (scale, unit) = figure.subplots(), prefix(max(resource_w, *powers_w), "W")
    rows = [("Wave resource", 0.0, resource_w, MUTED), (names[0], 0.0, powers_w[0], SEA)]
    for name, before, after in zip(names[1:], powers_w, powers_w[1:], strict=False):
        rows.append((name, before, after, ACCENT if after < before else SERIES[2]))
    rows.append(("Sold", 0.0, powers_w[-1], SEA))
    for place, (_, start, end, colour) in enumerate(rows):
        axes.barh(place, (end - start) / scale, 0.65, start / scale, color=colour)
        change = end / start - 1 if start else 0
        text = (
            "none" if abs(change) < _UNCHANGED else f"{change:+.1%}".replace("-", "\N{MINUS SIGN}")
        )
        label = f" {text if start else with_prefix(end, 'W')}"
        axes.text(max(start, end) / scale, place, label, va="center", color=INK, fontsize=9)
    axes.set_yticks(range(len(rows)), [row[0] for row in rows])
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlim=(0, 1.25 * max(resource_w, *powers_w) / scale))
    dress(axes, f"Mean power, {unit}", "").grid(axis="y", visible=False)
    return figure


def response_figure(frequency_hz: Reals, motion: Reals, modes: Mapping[str, Mode]) -> Figure:
    """Slides and rotations have an axis each."""
    figure, kinds = new_figure(), sorted({mode.is_rotation for mode in modes.values()})
    rows = figure.subplots(len(kinds), sharex=True, squeeze=False)[:, 0]
    for index, (name, mode) in enumerate(modes.items()):
        amplitude = np.degrees(motion[:, index]) if mode.is_rotation else motion[:, index]
        label, colour = name.replace("$", r"\$").lstrip("_"), SERIES[index % len(SERIES)]
        rows[kinds.index(mode.is_rotation)].plot(frequency_hz, amplitude, color=colour, label=label)
    for axes, is_rotation in zip(rows, kinds, strict=True):
        axes.set_ylim(0, None)
        x_label = "Wave frequency, Hz" if axes is rows[-1] else ""
        dress(axes, x_label, "Rotation, deg/m" if is_rotation else "Motion, m/m")
        axes.legend(frameon=False, fontsize=9)
    return figure


def capture_width_figure(frequency_hz: Reals, width_m: Reals, device_width_m: float) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    axes.plot(frequency_hz, width_m, color=SEA, label="electrical power")
    if device_width_m < 3 * width_m.max():
        axes.axhline(
            device_width_m, color=MUTED, linestyle="--", linewidth=1, label="the device's width"
        )
    axes.set_ylim(0, None)
    dress(axes, "Wave frequency, Hz", "Capture width, m").legend(frameon=False, fontsize=9)
    return figure
