"""A report's figures, each with its words and any table behind it."""

import base64
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from wecfarm._evaluation.results import Evaluation, Results, results_of
from wecfarm._numbers import stroke_units, with_prefix
from wecfarm._plots import performance, plan_views
from wecfarm._plots.style import as_svg, new_axes
from wecfarm._report import tables
from wecfarm._report.single_device import SingleDevice
from wecfarm._report.sweeps import FarmSweeps
from wecfarm._search.optimum import History
from wecfarm._study.drivetrains import first_force_limit, saturates
from wecfarm._study.farm import reach_m
from wecfarm._study.model import Study
from wecfarm._wiring import Services

SECTIONS = {
    "The farm": ("layout", "wave_rose", "wave_field", "convergence"),
    "Power": (
        "power_flow",
        "power_distribution",
        "power_matrix",
        "power_by_heading",
        "sobol_indices",
    ),
    "One device": ("response", "capture_width", "controller_damping", "controller_stiffness"),
    "Loads": ("force", "motion", "force_limit"),
}


@dataclass(frozen=True)
class Panel:
    name: str
    title: str
    caption: str
    svg: str
    table: tables.Table | None

    @classmethod
    def of(
        cls, name: str, title: str, caption: str, axes: Axes, table: tables.Table | None = None
    ) -> "Panel":
        figure = axes.get_figure(root=True)
        assert figure
        return cls(name, title, caption, as_svg(figure), table and (table[0], list(table[1])))

    def data_url(self) -> str:
        return f"data:image/svg+xml;base64,{base64.b64encode(self.svg.encode()).decode()}"


@dataclass(frozen=True)
class Subject:
    """What a report is about. `study` is the user's own."""

    study: Study
    result: Evaluation
    history: History | None

    @property
    def results(self) -> Results:
        return results_of(self.result)


Group = Callable[[Subject, Services], Iterator[Panel]]


def drawn(group: Group, subject: Subject, services: Services) -> list[Panel]:
    return list(group(subject, services))


def _plan_views(subject: Subject, services: Services) -> Iterator[Panel]:
    results, sweeps = subject.results, FarmSweeps(subject.results, services)
    study = results.study
    caption = "Devices are drawn to scale, each inside a ring that marks it."
    yield Panel.of("layout", "Layout", caption, plan_views.draw_layout(new_axes(4.2), study))

    caption = "Where the waves come from, in the sea states that were solved."
    axes = plan_views.draw_wave_rose(new_axes(4.2, "polar"), results.outcome.plan)
    yield Panel.of("wave_rose", "Wave rose", caption, axes)

    if field := sweeps.wave_field():
        caption = (
            f"How the working farm changes a regular wave of {sweeps.field_period_s:.3g} s, "
            "travelling along the arrow."
        )
        axes = plan_views.draw_wave_field(new_axes(4.2), study, *field, sweeps.sea.heading_deg)
        yield Panel.of("wave_field", "Wave field", caption, axes)


def _power_flow(subject: Subject, services: Services) -> Iterator[Panel]:
    flow = SingleDevice(subject.results, services).power_flow()
    caption = (
        f"The resource is {with_prefix(flow.flux_w_m, 'W/m')} across the devices' widths; a device "
        "can draw on a wider crest. The bound is for lone devices with no drag, under control that "
        "knows the waves in advance and never passes a limit."
    )
    axes = performance.draw_power_flow(new_axes(3.6), flow.resource_w, flow.steps)
    steps = [("Wave resource", flow.resource_w), *flow.steps.items()]
    table: tables.Table = ["step", "mean_power_w"], steps
    yield Panel.of("power_flow", "Where the power goes", caption, axes, table)


def _matrices(subject: Subject, services: Services) -> Iterator[Panel]:
    matrices = FarmSweeps(subject.results, services).matrices()
    if matrix := matrices.get("power"):
        caption = "For waves from the site's mean direction; 0 is parked."
        axes = performance.draw_matrix(new_axes(), *matrix, "Farm power", "W")
        yield Panel.of(
            "power_matrix", "Power matrix", caption, axes, tables.matrix(matrix, "power_w")
        )

    for name in ("damping", "stiffness"):
        if gain := matrices.get(name):
            caption = "As the first device tunes it for each sea state; an empty cell is parked."
            unit, table = stroke_units(subject.study.farm.built)[name], tables.matrix(gain, name)
            axes = performance.draw_matrix(new_axes(), *gain, name.title(), unit)
            yield Panel.of(f"controller_{name}", f"Controller {name}", caption, axes, table)


def _direction(subject: Subject, services: Services) -> Iterator[Panel]:
    sweeps = FarmSweeps(subject.results, services)
    sea, (heading_deg, power_w) = sweeps.sea, sweeps.power_by_heading()
    caption = f"In the mean sea: Hs {sea.hs_m:.3g} m, Tp {sea.tp_s:.3g} s."
    axes = performance.draw_power_by_heading(new_axes(), heading_deg, power_w, sea.heading_deg)
    table = ["heading_deg", "power_w"], zip(heading_deg, power_w, strict=True)
    yield Panel.of("power_by_heading", "Direction", caption, axes, table)


def _statistics(subject: Subject, _: Services) -> Iterator[Panel]:
    study, result, history = subject.study, subject.result, subject.history
    if history:
        caption = "The search's own figures, among designs that meet every limit."
        axes = performance.draw_convergence(new_axes(), study, history.steps)
        yield Panel.of("convergence", "Convergence", caption, axes, tables.convergence(history))

    if result.sea_states > 1:
        caption = "Each sea state's mean power, from the highest down."
        axes = performance.draw_power_distribution(new_axes(), subject.results.outcome)
        yield Panel.of("power_distribution", "Distribution", caption, axes)

    first, total = result.sobol_first_order, result.sobol_total_order
    if study.site.climate and first and total:
        caption = (
            "Sobol indices. Variance that two variables share is counted for the one on the left."
        )
        axes = performance.draw_sobol_indices(new_axes(), first, total)
        yield Panel.of("sobol_indices", "What makes power vary", caption, axes)


def _one_device(subject: Subject, services: Services) -> Iterator[Panel]:
    study, device = subject.study, SingleDevice(subject.results, services)
    if device.is_irregular:
        curves, modes = device.response_curves(), study.farm.built.modes
        frequency_hz, width_m = curves.frequency_hz, curves.capture_width_m
        gains = (
            "with the gains of the mean sea" if curves.has_fixed_gains else "controlled for each"
        )
        title = "Response per metre of wave amplitude (RAO)"
        caption = f"One device alone in regular waves {curves.height_m:.2g} m high, {gains}."
        axes = performance.draw_response(new_axes(), frequency_hz, curves.motion, modes)
        head = ["frequency_hz", "capture_width_m", *(f"rao_{name}" for name in modes)]
        rows = np.column_stack([frequency_hz, width_m, curves.motion]).tolist()
        yield Panel.of("response", title, caption, axes, (head, rows))

        caption = "The length of wave crest whose power that device turns into electricity."
        device_m = 2 * reach_m(study.farm)
        axes = performance.draw_capture_width(new_axes(), frequency_hz, width_m, device_m)
        yield Panel.of("capture_width", "Capture width", caption, axes)


def _loads(subject: Subject, _: Services) -> Iterator[Panel]:
    results = subject.results
    study, peak = results.study, "The largest in each sea state"
    if study.controller.is_feedback and study.site.spectrum.kind != "regular":
        peak = f"{study.limits.peak_factor:g} standard deviations in each sea state"
    axes = performance.draw_force(new_axes(), results)
    clipped = ", up to the limit" if saturates(study) else ""
    yield Panel.of("force", "Force", f"{peak}{clipped}; 0 is parked.", axes)

    floats = results.outcome.response.max_relative_motion_drafts.any()
    caption = (
        "Beyond one draft, a hull would leave the water or sink in it." if floats else f"{peak}."
    )
    yield Panel.of("motion", "Motion", caption, performance.draw_motion(new_axes(), results))


def _force_limit(subject: Subject, services: Services) -> Iterator[Panel]:
    study = subject.study
    is_chosen = study.bounds.force_n or (study.costs and study.costs.per_force_n)
    if is_chosen and first_force_limit(study):
        curves = vars(SingleDevice(subject.results, services).force_curves())
        axes = performance.draw_force_limit(new_axes(), study, **curves)
        caption = (
            "The same farm with other limits. Its energy is scaled as that of one device alone; "
            "the hull and the rating stay as they are."
        )
        head = ["force_n", "annual_energy_kwh", *(["lcoe_per_kwh"] if study.costs else [])]
        rows = np.column_stack([curves[name] for name in head])
        table = head, rows[np.isfinite(rows).all(axis=1)].tolist()
        yield Panel.of("force_limit", "What the force limit buys", caption, axes, table)


# Panels that share their solves. Groups can be drawn side by side, and the slowest come first.
GROUPS: tuple[Group, ...] = (
    _direction,
    _matrices,
    _force_limit,
    _plan_views,
    _power_flow,
    _statistics,
    _one_device,
    _loads,
)
