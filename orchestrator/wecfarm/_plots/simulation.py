"""A simulation's time series: the first device's motion and force, and the farm's power."""

from dataclasses import dataclass, field
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wecfarm._checks.simulation_results import Simulation
from wecfarm._numbers import prefix, turning_strokes, with_prefix
from wecfarm._plots.style import ACCENT, INK, MUTED, SEA, SERIES, dress, new_figure
from wecfarm._study.drivetrains import force_limits
from wecfarm._study.model import Study
from wecfarm_common.values import Reals

_PERIODS_SHOWN = 24
_WAVE = "incident wave"


@dataclass(frozen=True)
class _Panel:
    label: str
    curves: dict[str, Reals]
    limits: list[float] = field(default_factory=list)


def simulation_figure(study: Study, result: Simulation) -> Figure:
    """Of a long record, the part around the first device's largest stroke."""
    assert result.series
    shown, forces = _window(result), _forces(study, result)
    panels = [panel for panel in _motions(study, result) if panel.curves] + forces
    count = len(panels) + bool(forces)
    figure = new_figure(9, 0.8 + 1.9 * max(count, 1.5))
    rows = figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0]
    for axes, panel in zip(rows, panels, strict=False):
        _draw(axes, panel, result.series.time_s, shown)
    if forces:
        _draw_power(rows[-1], result, shown)
    for axes in rows:
        axes.margins(x=0)
        legend = axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
        for text in legend.get_texts():
            text.set_parse_math(False)
    rows[-1].set_xlabel("Time, s", color=INK)
    figure.suptitle(_title(result), fontsize=11, color=INK)
    figure.align_ylabels()
    return figure


def _draw(axes: Axes, panel: _Panel, time_s: Reals, shown: slice) -> None:
    colours = cycle(SERIES)
    for name, values in panel.curves.items():
        colour, width = (MUTED, 0.7) if name == _WAVE else (next(colours), 1.2)
        axes.plot(time_s[shown], values[shown], c=colour, lw=width, label=name)
    for index, limit in enumerate([*panel.limits, *np.negative(panel.limits)]):
        axes.axhline(limit, c=INK, lw=0.8, ls=":", label=None if index else "limit")
    dress(axes, "", panel.label)


def _window(result: Simulation) -> slice:
    assert result.series
    time_s, first = result.series.time_s, np.abs(result.series.motion[:, 0])
    if result.sea_state is None:
        return slice(None)
    length = min(len(time_s), int(_PERIODS_SHOWN * result.sea_state.tp_s / time_s[1]))
    largest = first if result.series.stroke is None else np.abs(result.series.stroke[:, 0])
    start = int(np.clip(largest[:, 0].argmax() - length // 2, 0, len(time_s) - length))
    return slice(start, start + length)


def _motions(study: Study, result: Simulation) -> list[_Panel]:
    assert result.series
    slides = {_WAVE: result.series.elevation_m[:, 0]} if result.sea_state else {}
    turns = {}
    modes = study.farm.built.modes.items()
    for (name, mode), values in zip(modes, result.series.motion[:, 0].T, strict=True):
        if mode.is_rotation:
            turns[name.replace("_", " ")] = np.degrees(values)
        else:
            slides[name.replace("_", " ")] = values
    return [_Panel("Motion, m", slides), _Panel("Rotation, degrees", turns)]


def _forces(study: Study, result: Simulation) -> list[_Panel]:
    assert result.series
    device = study.farm.built
    limits = [limit or np.inf for limit in force_limits(study)]
    turning = turning_strokes(device)
    return [
        *_force_panels("PTO", result.series.force, turning, limits),
        *_force_panels("End stop", result.series.end_stop_force, turning, [np.inf] * len(limits)),
    ]


def _force_panels(
    part: str, series: Reals | None, turns: list[bool], limits: list[float]
) -> list[_Panel]:
    """For each unit, the first device's curves and those of their limits that are within sight."""
    if series is None or not series.any():
        return []
    force, turning, panels = series[:, 0], np.array(turns), []
    for name, unit, chosen in (("force", "N", ~turning), ("torque", "N m", turning)):
        if chosen.any():
            peak = np.abs(force[:, chosen]).max()
            scale, unit = prefix(peak, unit)
            curves = {f"PTO {n + 1}": force[:, n] / scale for n in np.flatnonzero(chosen)}
            in_sight = [limit / scale for limit in np.array(limits)[chosen] if limit < 2 * peak]
            panels.append(_Panel(f"{part} {name}, {unit}", curves, in_sight))
    return panels


def _draw_power(axes: Axes, result: Simulation, shown: slice) -> None:
    assert result.series
    power_w = result.series.power_w.sum(axis=1)[shown]
    scale, unit = prefix(np.abs(power_w).max(), "W")
    axes.plot(result.series.time_s[shown], power_w / scale, c=SEA, lw=1, label="electrical")
    means = {
        "mean": (result.mean_power_w, INK, "-"),
        "spectral": (result.spectral_power_w, ACCENT, "--"),
    }
    for name, (mean_w, colour, style) in means.items():
        if mean_w is not None:
            label = f"{name}, {with_prefix(mean_w, 'W')}"
            axes.axhline(mean_w / scale, c=colour, ls=style, lw=1, label=label)
    dress(axes, "", f"Farm's power, {unit}")


def _title(result: Simulation) -> str:
    whose = "The first device" if len(result.device_power_w) > 1 else "The device"
    if (sea := result.sea_state) is None:
        return f"{whose} in a free decay"
    return f"{whose} in waves of {sea.hs_m:g} m and {sea.tp_s:g} s, heading {sea.heading_deg:g}°"
