"""What the farm and its devices do, and how the search found them."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from wecfarm._evaluation.chain import Outcome
from wecfarm._evaluation.results import Results
from wecfarm._numbers import figure, for_reading, objective_unit, prefix, stroke_units, with_prefix
from wecfarm._plots.style import ACCENT, INK, MUTED, SEA, SERIES, dress, legend
from wecfarm._search.optimum import Step
from wecfarm._study.drivetrains import force_limits, stroke_limits
from wecfarm._study.model import Study
from wecfarm_common.contracts.device import Mode
from wecfarm_common.contracts.uq import SobolIndices
from wecfarm_common.values import Reals

_UNCHANGED = 5e-4
_DEAREST_SHOWN = 1.5  # times the least cost, so that a flat minimum can be seen
_OBJECTIVES = {"power_per_volume": "Power per volume", "power": "Power", "lcoe": "Cost of energy"}


def draw_power_flow(axes: Axes, resource_w: float, steps: Mapping[str, float]) -> Axes:
    """A waterfall chart: totals are bars from zero, and each effect starts at the power before."""
    names, powers_w = list(steps), list(steps.values())
    scale, unit = prefix(max(resource_w, *powers_w), "W")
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
    return axes


def draw_power_distribution(axes: Axes, outcome: Outcome) -> Axes:
    scale, unit = prefix(outcome.response.power_w.max(), "W")
    percent, power = _exceedance(outcome.response.power_w / scale, outcome.plan.weights)
    axes.fill_between(percent, power, step="pre", color=SEA, alpha=0.2, linewidth=0)
    axes.step(percent, power, color=SEA)
    axes.axhline(outcome.mean_power_w / scale, color=ACCENT, linewidth=1, label="mean")
    axes.set(xlim=(0, 100), ylim=(0, None))
    return legend(dress(axes, "Share of the time that it is exceeded, %", f"Farm power, {unit}"))


def _exceedance(values: Reals, weights: Reals) -> tuple[Reals, Reals]:
    """The percent of the time that each value is reached, and the values, largest first."""
    order = np.argsort(-values, kind="stable")
    return 100 * np.r_[0, np.cumsum(weights[order])], values[np.r_[order[0], order]]


def draw_force(axes: Axes, results: Results) -> Axes:
    study, peaks = results.study, results.outcome.response.max_force_n
    scale, unit = prefix(peaks.max(), stroke_units(study.farm.built)["force"])
    limit = max(each or 0 for each in force_limits(study))
    return _draw_load(axes, results, peaks / scale, limit / scale, "Peak drivetrain force", unit)


def draw_motion(axes: Axes, results: Results) -> Axes:
    """The stroke, where nothing floats, as with a flap."""
    response, device = results.outcome.response, results.study.farm.built
    if (peaks := response.max_relative_motion_drafts).any():
        limit = results.study.limits.relative_motion_drafts
        return _draw_load(axes, results, peaks, limit, "Peak relative motion", "drafts")
    factor, unit = for_reading(stroke_units(device)["stroke"])
    limit = factor * max(each or 0 for each in stroke_limits(results.study))
    return _draw_load(axes, results, factor * response.max_stroke, limit, "Peak stroke", unit)


def _draw_load(
    axes: Axes, results: Results, peaks: Reals, limit: float | None, name: str, unit: str
) -> Axes:
    top, curve = float(peaks.max()) or 1, _exceedance(peaks.max(1), results.outcome.plan.weights)
    axes.step(*curve, color=SEA, label="most loaded device", zorder=3)
    if limit and limit < 5 * top:
        axes.axhline(limit, color=ACCENT, linestyle="--", label="limit")
        top = max(limit, top)
    else:
        note = f"limit {figure(limit)} {unit}, far above" if limit else "no limit"
        axes.plot([], [], " ", label=note)
    axes.set(xlim=(0, 100), ylim=(0, 1.3 * top))
    dress(axes, "Share of the time that it is reached, %", f"{name}, {unit}")
    return legend(axes, ncols=2)


def draw_force_limit(
    axes: Axes,
    study: Study,
    own: float,
    force_n: Reals,
    annual_energy_kwh: Reals,
    lcoe_per_kwh: Reals,
) -> Axes:
    """Any cost of energy is dashed, and has its scale on the right."""
    scale, unit = prefix(force_n.max(), stroke_units(study.farm.built)["force"])
    per_unit, energy_unit = prefix(1000 * np.nan_to_num(annual_energy_kwh).max(), "Wh")
    force, energy = force_n / scale, 1000 * annual_energy_kwh / per_unit
    lines = axes.plot(force, energy, ".-", color=SEA, label="energy")
    if study.costs and np.isfinite(lcoe_per_kwh).any():
        right, least = axes.twinx(), float(np.nanmin(lcoe_per_kwh))
        lines += right.plot(force, lcoe_per_kwh, ".--", color=ACCENT, label="cost of energy")
        top = min(right.get_ylim()[1], _DEAREST_SHOWN * least)
        right.set_ylim(least - 0.1 * (top - least), top)
        dress(right, "", f"Cost of energy, {study.costs.currency}/kWh", grid=False)
        right.spines["right"].set(visible=True, color=MUTED)
    lines.append(axes.axvline(own / scale, color=MUTED, linewidth=1, label="this design"))
    axes.set(xlim=(0, None), ylim=(0, 1.1 * np.nan_to_num(energy).max() or 1))
    dress(axes, f"Force limit, {unit}", f"Annual energy, {energy_unit}")
    return legend(axes, handles=lines, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


def draw_matrix(axes: Axes, tp_s: Reals, hs_m: Reals, values: Reals, name: str, unit: str) -> Axes:
    """A cell that is NaN stays empty."""
    largest = float(np.nan_to_num(np.abs(values)).max()) or 1
    scale, unit = prefix(largest, unit)
    decimals = max(0, 1 - int(np.floor(np.log10(largest / scale / 5))))
    axes.pcolormesh(tp_s, hs_m, np.abs(values), cmap="Blues", vmin=0, vmax=largest)
    for row, column in np.argwhere(np.isfinite(values)):
        value, x, y = values[row, column], float(tp_s[column]), float(hs_m[row])
        colour = "white" if abs(value) > 0.55 * largest else INK
        text = f"{value / scale:z.{decimals}f}"
        axes.text(x, y, text, ha="center", va="center", color=colour, fontsize=8)
    axes.set(xticks=tp_s, yticks=hs_m)
    axes.set_title(f"{name}, {unit}", fontsize=10, color=INK)
    return dress(axes, "Peak period, s", "Significant wave height, m", grid=False)


def draw_power_by_heading(axes: Axes, heading_deg: Reals, power_w: Reals, mean_deg: float) -> Axes:
    scale, unit = prefix(power_w.max(), "W")
    from_deg = np.linspace(0, 360, len(heading_deg) + 1)
    power = np.interp(from_deg, 270 - heading_deg, power_w / scale, period=360)
    axes.plot(from_deg, power, color=SEA)
    axes.axvline((270 - mean_deg) % 360, color=ACCENT, lw=1, label="the site's mean direction")
    axes.set(xlim=(0, 360), ylim=(0, 1.15 * power_w.max() / scale or 1))
    axes.set_xticks(range(0, 361, 90), ["N", "E", "S", "W", "N"])
    return legend(dress(axes, "Waves coming from", f"Farm power, {unit}"), loc="lower left")


def draw_sobol_indices(axes: Axes, first_order: SobolIndices, total_order: SobolIndices) -> Axes:
    places = np.arange(3)
    for shift, indices, colour, label in (
        (-0.18, first_order, SEA, "alone"),
        (0.18, total_order, ACCENT, "with the others"),
    ):
        percent = 100 * np.array(list(vars(indices).values()))
        bars = axes.bar(places + shift, percent, 0.34, color=colour, label=label)
        axes.bar_label(bars, fmt="%.0f", color=INK, fontsize=9)
    axes.set_xticks(places, ["Wave height", "Period", "Direction"])
    axes.set_ylim(0, 110)
    dress(axes, "", "Share of the variance in power, %").grid(axis="x", visible=False)
    return legend(axes)


def draw_response(axes: Axes, frequency_hz: Reals, rao: Reals, modes: Mapping[str, Mode]) -> Axes:
    """Where there are slides too, rotations are dashed and have their scale on the right."""
    kinds, lines = sorted({mode.is_rotation for mode in modes.values()}), []
    scales = {kind: axes.twinx() if n else axes for n, kind in enumerate(kinds)}
    for index, (name, mode) in enumerate(modes.items()):
        amplitude = np.degrees(rao[:, index]) if mode.is_rotation else rao[:, index]
        label, own = name.replace("$", r"\$").lstrip("_"), scales[mode.is_rotation]
        style, colour = "-" if own is axes else "--", SERIES[index % len(SERIES)]
        lines += own.plot(frequency_hz, amplitude, style, color=colour, label=label)
    for turns, own in scales.items():
        own.set_ylim(0, None)
        label = "Rotation, deg/m" if turns else "Motion, m/m"
        dress(own, "Wave frequency, Hz", label + " (dashed)" * (own is not axes), grid=own is axes)
        own.spines["right"].set(visible=own is not axes, color=MUTED)
    return legend(axes, handles=lines, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


def draw_capture_width(axes: Axes, frequency_hz: Reals, width_m: Reals, device_m: float) -> Axes:
    axes.plot(frequency_hz, width_m, color=SEA, label="electrical power")
    if device_m < 3 * width_m.max():
        axes.axhline(device_m, color=MUTED, linestyle="--", lw=1, label="the device's width")
    axes.set_ylim(0, None)
    return legend(dress(axes, "Wave frequency, Hz", "Capture width, m"))


def draw_convergence(axes: Axes, study: Study, steps: Sequence[Step]) -> Axes:
    for tuning, colour, name in ((True, MUTED, "one device"), (False, SEA, "farm")):
        if rows := [(s.generation, s.best, s.median) for s in steps if s.tuning == tuning]:
            generation, best, median = np.array(rows, float).T
            axes.plot(generation, median, ".", c=colour, alpha=0.5, ms=4, label=f"{name}, median")
            marker, label = "." * (len(rows) == 1), f"{name}, best"
            axes.step(generation, best, where="post", color=colour, marker=marker, label=label)
    axes.locator_params(axis="x", integer=True)
    label = f"{_OBJECTIVES[study.search.objective]}, {objective_unit(study)}"
    return legend(dress(axes, "Generation", label))
