"""A report's figures, each with its words and any table behind it."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.figure import Figure

from wecfarm._evaluation.findings import Findings
from wecfarm._numbers import objective_unit, stroke_units, with_prefix
from wecfarm._plots import device_power, performance, plan_views
from wecfarm._plots.style import as_svg
from wecfarm._report import tables
from wecfarm._report.cascade import Cascade
from wecfarm._report.lone_probes import LoneProbes
from wecfarm._report.probes import Probes, Surface
from wecfarm._search.history import History
from wecfarm._study.farm import reach_m

_OBJECTIVES = {"power_per_volume": "Power per volume", "power": "Power", "lcoe": "Cost of energy"}


@dataclass(frozen=True)
class Panel:
    name: str
    title: str
    caption: str
    figure: Figure
    table: tables.Table | None = None

    @cached_property
    def svg(self) -> str:
        return as_svg(self.figure)

    def data_url(self) -> str:
        return f"data:image/svg+xml;base64,{base64.b64encode(self.svg.encode()).decode()}"


def farm_panels(findings: Findings, probes: Probes, history: History | None) -> Iterator[Panel]:
    study = findings.given
    caption = "Devices are drawn to scale, each inside a ring that marks it."
    yield Panel("layout", "Layout", caption, plan_views.layout_figure(study))

    caption = "Where the waves come from, in the sea states that were solved."
    yield Panel("wave_rose", "Wave rose", caption, plan_views.rose_figure(findings.outcome.plan))

    if field := probes.wave_field():
        caption = (
            f"How the working farm changes a regular wave of {probes.field_period_s:.1f} s, "
            "travelling along the arrow."
        )
        heading_deg = probes.sea.heading_deg
        figure = plan_views.field_figure(study, field.x, field.y, field.values, heading_deg)
        yield Panel("wave_field", "Wave field", caption, figure)

    if history:
        caption = "The search's own figures, among designs that meet every limit."
        label = f"{_OBJECTIVES[study.search.objective]}, {objective_unit(study)}"
        figure = performance.convergence_figure(history.steps, label)
        yield Panel("convergence", "Convergence", caption, figure, tables.convergence(history))


def power_panels(
    findings: Findings, probes: Probes, flow: Cascade, matrices: dict[str, Surface]
) -> Iterator[Panel]:
    result, sea = findings.evaluation, probes.sea
    caption = (
        f"The resource is {with_prefix(flow.flux_w_m, 'W/m')} across the devices' widths; a device "
        "can draw on a wider crest. The bound is for lone devices with no drag, under control that "
        "knows the waves in advance."
    )
    figure = device_power.cascade_figure(flow.resource_w, flow.steps)
    table: tables.Table = (
        ["step", "mean_power_w"],
        [("Wave resource", flow.resource_w), *flow.steps.items()],
    )
    yield Panel("power_flow", "Where the power goes", caption, figure, table)

    if result.sea_states > 1:
        caption = "Each sea state's mean power, from the highest down."
        figure = performance.distribution_figure(findings.outcome)
        yield Panel("power_distribution", "Distribution", caption, figure)

    if matrix := matrices.get("power"):
        caption = "For waves from the site's mean direction; 0 is parked."
        figure = performance.matrix_figure(matrix.x, matrix.y, matrix.values, "Farm power", "W")
        yield Panel(
            "power_matrix", "Power matrix", caption, figure, tables.matrix(matrix, "power_w")
        )

    heading_deg, power_w = probes.power_by_heading()
    caption = f"In the mean sea: Hs {sea.hs_m:.1f} m, Tp {sea.tp_s:.1f} s."
    figure = performance.heading_figure(heading_deg, power_w, sea.heading_deg)
    table = ["heading_deg", "power_w"], zip(heading_deg, power_w, strict=True)
    yield Panel("power_by_heading", "Direction", caption, figure, table)

    if findings.given.site.climate and result.sobol_first_order and result.sobol_total_order:
        caption = (
            "Sobol indices. Variance that two variables share is counted for the one on the left."
        )
        figure = performance.sobol_figure(result.sobol_first_order, result.sobol_total_order)
        yield Panel("sobol_indices", "What makes power vary", caption, figure)


def device_panels(
    findings: Findings, lone: LoneProbes, matrices: dict[str, Surface]
) -> Iterator[Panel]:
    farm = findings.given.farm
    if lone.is_irregular:
        curves, modes = lone.response_curves(), farm.built.modes
        gains = (
            "with the gains of the mean sea" if curves.has_fixed_gains else "controlled for each"
        )
        caption = f"One device alone in regular waves {curves.height_m:.2g} m high, {gains}."
        figure = device_power.response_figure(curves.frequency_hz, curves.motion, modes)
        rows = np.column_stack([curves.frequency_hz, curves.capture_width_m, curves.motion])
        head = ["frequency_hz", "capture_width_m", *(f"rao_{name}" for name in modes)]
        yield Panel(
            "response",
            "Response per metre of wave amplitude (RAO)",
            caption,
            figure,
            (head, rows.tolist()),
        )

        caption = "The length of wave crest whose power that device turns into electricity."
        width_m = 2 * reach_m(farm)
        figure = device_power.capture_width_figure(
            curves.frequency_hz, curves.capture_width_m, width_m
        )
        yield Panel("capture_width", "Capture width", caption, figure)

    for name in ("damping", "stiffness"):
        if gain := matrices.get(name):
            caption = "As the first device tunes it for each sea state; an empty cell is parked."
            unit = stroke_units(farm.built)[name]
            figure = performance.matrix_figure(gain.x, gain.y, gain.values, name.title(), unit)
            yield Panel(
                f"controller_{name}",
                f"Controller {name}",
                caption,
                figure,
                tables.matrix(gain, name),
            )


def load_panels(findings: Findings) -> Iterator[Panel]:
    study = findings.given
    force, motion = performance.loads_figures(findings.outcome, study)
    peak = "The largest in each sea state"
    if study.controller.is_feedback and study.site.spectrum.kind != "regular":
        peak = f"{study.limits.peak_factor:g} standard deviations in each sea state"
    yield Panel("force", "Force", f"{peak}; 0 is parked.", force)
    floats = findings.evaluation.max_relative_motion_drafts > 0
    caption = (
        "Beyond one draft, a hull would leave the water or sink in it." if floats else f"{peak}."
    )
    yield Panel("motion", "Motion", caption, motion)
