"""A report's figures, each with its words and any table behind it."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from matplotlib.figure import Figure

from wecfarm._evaluation.findings import Findings
from wecfarm._numbers import objective_unit
from wecfarm._plots import performance, plan_views
from wecfarm._plots.style import as_svg
from wecfarm._report import tables
from wecfarm._report.probes import Probes
from wecfarm._search.history import History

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
    caption = "Hulls are drawn to scale, each inside a ring that marks it."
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


def power_panels(findings: Findings, probes: Probes) -> Iterator[Panel]:
    result, sea = findings.evaluation, probes.sea
    if result.sea_states > 1:
        caption = "Each sea state's mean power, from the highest down."
        figure = performance.distribution_figure(findings.outcome)
        yield Panel("power_distribution", "Distribution", caption, figure)

    if matrix := probes.power_matrix():
        caption = "For waves from the site's mean direction; 0 is parked."
        figure = performance.matrix_figure(matrix.x, matrix.y, matrix.values)
        yield Panel("power_matrix", "Power matrix", caption, figure, tables.power_matrix(matrix))

    heading_deg, power_w = probes.power_by_heading()
    caption = f"In the mean sea: Hs {sea.hs_m:.1f} m, Tp {sea.tp_s:.1f} s."
    figure = performance.heading_figure(heading_deg, power_w, sea.heading_deg)
    table = ["heading_deg", "power_w"], zip(heading_deg, power_w, strict=True)
    yield Panel("power_by_heading", "Direction", caption, figure, table)

    if findings.given.site.climate and result.sobol_first_order and result.sobol_total_order:
        caption = "Sobol indices. What dependent variables share goes to the one further left."
        figure = performance.sobol_figure(result.sobol_first_order, result.sobol_total_order)
        yield Panel("sobol_indices", "What makes power vary", caption, figure)


def load_panels(findings: Findings) -> Iterator[Panel]:
    force, motion = performance.loads_figures(findings.outcome, findings.given.limits)
    yield Panel("force", "Force", "The largest in each sea state; 0 is parked.", force)
    caption = "Beyond one draft, a hull would leave the water or sink in it."
    yield Panel("motion", "Motion", caption, motion)
