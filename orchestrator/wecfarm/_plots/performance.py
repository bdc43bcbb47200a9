"""What the farm does, and how the search found it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from wecfarm._evaluation.chain import Outcome
from wecfarm._numbers import figure as rounded
from wecfarm._numbers import prefix, stroke_units
from wecfarm._plots.style import ACCENT, INK, MUTED, SEA, dress, new_figure
from wecfarm._search.history import Step
from wecfarm._study.model import Study
from wecfarm_common.contracts.uq import SobolIndices
from wecfarm_common.values import Reals


def _exceedance(values: Reals, weights: Reals) -> tuple[Reals, Reals]:
    """The percent of the time that each value is reached, and the values, largest first."""
    order = np.argsort(-values, kind="stable")
    return 100 * np.r_[0, np.cumsum(weights[order])], values[np.r_[order[0], order]]


def distribution_figure(outcome: Outcome) -> Figure:
    figure = new_figure()
    axes, (scale, unit) = figure.subplots(), prefix(outcome.response.power_w.max(), "W")
    percent, power = _exceedance(outcome.response.power_w / scale, outcome.plan.weights)
    axes.fill_between(percent, power, step="pre", color=SEA, alpha=0.2, linewidth=0)
    axes.step(percent, power, color=SEA)
    axes.axhline(outcome.mean_power_w / scale, color=ACCENT, linewidth=1, label="mean")
    axes.set(xlim=(0, 100), ylim=(0, None))
    dress(axes, "Share of the time that it is exceeded, %", f"Farm power, {unit}").legend(
        frameon=False
    )
    return figure


def loads_figures(outcome: Outcome, study: Study) -> tuple[Figure, Figure]:
    response, limits, device = outcome.response, study.limits, study.farm.built
    scale, unit = prefix(response.max_force_n.max(), stroke_units(device)["force"])
    force_limit = max(each.force_limit or limits.force_n or 0 for each in device.drivetrains)
    force = _load(
        outcome,
        response.max_force_n / scale,
        force_limit / scale,
        "Peak drivetrain force",
        unit,
    )
    if not response.max_relative_motion_drafts.any():  # nothing floats, as with a flap
        travel = max(each.stroke_limit or 0 for each in device.drivetrains)
        unit = stroke_units(device)["stroke"]
        return force, _load(outcome, response.max_stroke, travel, "Peak stroke", unit)
    motion = _load(
        outcome,
        response.max_relative_motion_drafts,
        limits.relative_motion_drafts,
        "Peak relative motion",
        "drafts",
    )
    return force, motion


def _load(outcome: Outcome, peaks: Reals, limit: float | None, name: str, unit: str) -> Figure:
    figure = new_figure()
    axes, top = figure.subplots(), float(peaks.max()) or 1
    axes.step(
        *_exceedance(peaks.max(axis=1), outcome.plan.weights),
        color=SEA,
        label="most loaded device",
        zorder=3,
    )
    if limit and limit < 5 * top:
        axes.axhline(limit, color=ACCENT, linestyle="--", label="limit")
        top = max(limit, top)
    else:
        axes.plot(
            [], [], " ", label=f"limit {rounded(limit)} {unit}, far above" if limit else "no limit"
        )
    axes.set(xlim=(0, 100), ylim=(0, 1.3 * top))
    dress(axes, "Share of the time that it is reached, %", f"{name}, {unit}").legend(
        frameon=False, ncols=2, fontsize=9
    )
    return figure


def matrix_figure(tp_s: Reals, hs_m: Reals, values: Reals, name: str, unit: str) -> Figure:
    """A cell that is NaN stays empty."""
    figure, largest = new_figure(), float(np.nan_to_num(np.abs(values)).max())
    axes, (scale, unit) = figure.subplots(), prefix(largest, unit)
    axes.pcolormesh(tp_s, hs_m, np.abs(values), cmap="Blues", vmin=0, vmax=largest or 1)
    for row, column in np.argwhere(np.isfinite(values)):
        value, x, y = values[row, column] / scale, float(tp_s[column]), float(hs_m[row])
        colour = "white" if abs(value) > 0.55 * largest / scale else INK
        decimals = 0 if largest >= 50 * scale else 1 if largest >= 5 * scale else 2
        axes.text(
            x, y, f"{value:z.{decimals}f}", ha="center", va="center", color=colour, fontsize=8
        )
    axes.set(xticks=tp_s, yticks=hs_m)
    axes.set_title(f"{name}, {unit}", fontsize=10, color=INK)
    dress(axes, "Peak period, s", "Significant wave height, m", grid=False)
    return figure


def heading_figure(heading_deg: Reals, power_w: Reals, usual_heading_deg: float) -> Figure:
    figure = new_figure()
    axes, (scale, unit) = figure.subplots(), prefix(power_w.max(), "W")
    from_deg = np.linspace(0, 360, len(heading_deg) + 1)
    axes.plot(
        from_deg, np.interp(from_deg, 270 - heading_deg, power_w / scale, period=360), color=SEA
    )
    axes.axvline(
        (270 - usual_heading_deg) % 360,
        color=ACCENT,
        linewidth=1,
        label="the site's mean direction",
    )
    axes.set(xlim=(0, 360), ylim=(0, 1.15 * power_w.max() / scale or 1))
    axes.set_xticks(range(0, 361, 90), ["N", "E", "S", "W", "N"])
    dress(axes, "Waves coming from", f"Farm power, {unit}").legend(frameon=False, loc="lower left")
    return figure


def sobol_figure(first_order: SobolIndices, total_order: SobolIndices) -> Figure:
    figure = new_figure()
    axes, places = figure.subplots(), np.arange(3)
    for shift, indices, colour, label in (
        (-0.18, first_order, SEA, "alone"),
        (0.18, total_order, ACCENT, "with the others"),
    ):
        bars = axes.bar(
            places + shift,
            100 * np.array(list(vars(indices).values())),
            0.34,
            color=colour,
            label=label,
        )
        axes.bar_label(bars, fmt="%.0f", color=INK, fontsize=9)
    axes.set_xticks(places, ["Wave height", "Period", "Direction"])
    axes.set_ylim(0, 110)
    dress(axes, "", "Share of the variance in power, %").legend(frameon=False)
    axes.grid(axis="x", visible=False)
    return figure


def convergence_figure(steps: Sequence[Step], label: str) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    for tuning, colour, name in ((True, MUTED, "one device"), (False, SEA, "farm")):
        if rows := [(s.generation, s.best, s.median) for s in steps if s.tuning == tuning]:
            generation, best, median = np.array(rows, float).T
            axes.plot(
                generation, median, ".", color=colour, alpha=0.5, ms=4, label=f"{name}, median"
            )
            axes.step(
                generation,
                best,
                where="post",
                color=colour,
                marker="." * (len(rows) == 1),
                label=f"{name}, best",
            )
    axes.locator_params(axis="x", integer=True)
    dress(axes, "Generation", label).legend(frameon=False, fontsize=9)
    return figure
