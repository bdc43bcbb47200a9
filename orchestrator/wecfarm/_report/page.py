"""Writes a report: the page, and its figures and tables as files of their own."""

import re
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from wecfarm._evaluation.results import Evaluation, results_of
from wecfarm._io.csv_files import write_csv
from wecfarm._io.files import write_text
from wecfarm._numbers import column, figure, stroke_units
from wecfarm._report import figures, tables, text
from wecfarm._report.single_device import SingleDevice
from wecfarm._search.folder import REPORT_NAME, versions
from wecfarm._search.optimum import History
from wecfarm._search.pool import Scorer
from wecfarm._study.farm import reach_m
from wecfarm._study.file import dump_study
from wecfarm._study.model import Study
from wecfarm._wiring import Services

_PACKED_MESH = re.compile(r"[A-Za-z0-9+/]{200,}=*")


def write_page(
    folder: Path,
    study: Study,
    result: Evaluation,
    history: History | None,
    services: Services,
    scorer: Scorer | None = None,
) -> Path:
    """`study` is the user's own, and `result` must have its results in each sea state.

    The worker processes of a search's `scorer` draw side by side. Matplotlib cannot in threads.
    """
    subject = figures.Subject(study, result, history)
    jobs = [partial(figures.drawn, group, subject) for group in figures.GROUPS]
    if scorer and scorer.has_processes:
        groups = [group for _, group in scorer.run(dict(enumerate(jobs)), "parts drawn")]
    else:
        groups = [job(services) for job in jobs]
    drawn = {panel.name: panel for group in groups for panel in group}
    sections = {
        heading: [drawn[name] for name in names if name in drawn]
        for heading, names in figures.SECTIONS.items()
    }
    device = SingleDevice(results_of(result), services)
    csv = {
        "summary": tables.summary(study, result),
        "devices": tables.devices(study, result),
        "sea_states": tables.sea_states(study, result),
        "costs": study.costs and tables.costs(study, result),
        "sam_power_matrix": tables.sam_matrix(device.sam_matrix()) if device.is_irregular else None,
    }
    for panel in drawn.values():
        write_text(folder / "figures" / f"{panel.name}.svg", panel.svg)
        csv[panel.name] = panel.table
    for name, table in csv.items():
        if table:
            write_csv(folder / "tables" / f"{name}.csv", *table)
    template = resources.files("wecfarm._report").joinpath("page.html").read_text("utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        title=study.name or "Wave farm study",
        headline=text.headline(study, result),
        cards=text.headline_figures(study, result),
        warnings=result.warnings,
        search_notes=text.search_notes(study, result, history) if history else [],
        method=text.method(study, result, history),
        sections=sections,
        tables={"Costs": _cost_rows(study, result), "Devices": _device_rows(study, result)},
        versions=history.versions if history else versions(),
        study=study,
        study_text=_PACKED_MESH.sub("(packed numbers)", dump_study(study)),
    )
    write_text(folder / REPORT_NAME, page)
    return folder / REPORT_NAME


def _columns(table: tables.Table) -> dict[Any, Any]:
    return dict(zip(table[0], zip(*table[1], strict=True), strict=True))


def _cost_rows(study: Study, result: Evaluation) -> list[tuple[str, ...]]:
    if study.costs is None:
        return []
    given, currency = _columns(tables.costs(study, result)), study.costs.currency
    kinds = {"capital": "Capital", "operation": "Operation, each year"}
    amounts = zip(given["quantity"], given["unit"], strict=True)
    raised = str.maketrans("23", "²³")
    columns = {
        "Kind": [kinds[kind] for kind in given["kind"]],
        "Item": given["item"],
        "Quantity": [f"{figure(amount)} {unit.translate(raised)}" for amount, unit in amounts],
        f"Price, {currency}": map(figure, given["price"]),
        f"Cost, {currency}": column(given["cost"]),
    }
    if result.lcoe_per_kwh:
        columns[f"Cost of energy, {currency}/kWh"] = column(given["per_kwh"])
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def _device_rows(study: Study, result: Evaluation) -> list[tuple[str, ...]]:
    given, is_geared = _columns(tables.devices(study, result)), study.pto.kind == "generator"
    # Each column's heading, and a number whose fourth digit is the last that it shows.
    shown = {
        "device": ("Device", 1000),
        "x_m": ("East, m", 100 * reach_m(study.farm)),
        "y_m": ("North, m", 100 * reach_m(study.farm)),
        "longitude_deg": ("Longitude", 0.05),
        "latitude_deg": ("Latitude", 0.05),
        "yaw_deg": ("Yaw, deg", 180),
        "pto_inertia_kg_m2": (is_geared and "Inertia, kg m²", None),
        "pto_stiffness_nm_per_rad": (is_geared and "Stiffness, N m/rad", None),
        "mean_power_w": ("Mean power, W", None),
        "max_force_n": (f"Peak force, {stroke_units(study.farm.built)['force']}", None),
        "max_relative_motion_drafts": (
            result.max_relative_motion_drafts and "Peak motion, drafts",
            10,
        ),
    }
    columns = {
        str(heading): column(given[name], like)
        for name, (heading, like) in shown.items()
        if heading and name in given
    }
    return [tuple(columns), *zip(*columns.values(), strict=True)]
