"""Writes a report: the page, and its figures and tables as files of their own."""

import re
from importlib import resources
from pathlib import Path

import jinja2

from wecfarm._evaluation.findings import Findings
from wecfarm._io.csv_files import write_csv
from wecfarm._io.files import write_text
from wecfarm._numbers import stroke_units
from wecfarm._report import answer, tables
from wecfarm._report.cascade import cascade
from wecfarm._report.lone_probes import LoneProbes
from wecfarm._report.panels import Panel, device_panels, farm_panels, load_panels, power_panels
from wecfarm._report.probes import Probes
from wecfarm._report.verdicts import bounds_verdict, grid_verdict, search_verdict
from wecfarm._search.folder import REPORT_NAME, versions
from wecfarm._search.history import History
from wecfarm._study.file import dump_study
from wecfarm._wiring import Services

_PACKED_MESH = re.compile(r"[A-Za-z0-9+/]{200,}=*")
# The heading and the format of each column of the devices' table.
_COLUMNS = {
    "device": ("Device", "d"),
    "x_m": ("East, m", "z,.1f"),
    "y_m": ("North, m", "z,.1f"),
    "longitude_deg": ("Longitude", ".5f"),
    "latitude_deg": ("Latitude", ".5f"),
    "yaw_deg": ("Yaw, deg", "z.1f"),
    "pto_inertia_kg_m2": ("Inertia, kg m²", ",.1f"),
    "pto_stiffness_nm_per_rad": ("Stiffness, N m/rad", "z,.1f"),
    "mean_power_w": ("Mean power, W", ",.0f"),
    "max_force_n": ("Peak force, {force}", ",.0f"),
    "max_relative_motion_drafts": ("Peak motion, drafts", ",.2f"),
}


def write_page(
    folder: Path, findings: Findings, history: History | None, services: Services
) -> Path:
    probes, lone = Probes(findings, services), LoneProbes(findings, services)
    flow, matrices = cascade(findings, lone.hydro, services), probes.matrices()
    sections = {
        "The farm": list(farm_panels(findings, probes, history)),
        "Power": list(power_panels(findings, probes, flow, matrices)),
        "One device": list(device_panels(findings, lone, matrices)),
        "Loads": list(load_panels(findings)),
    }
    for table in (tables.summary, tables.devices, tables.sea_states):
        write_csv(folder / "tables" / f"{table.__name__}.csv", *table(findings))
    if lone.is_irregular:
        write_csv(folder / "tables" / "sam_power_matrix.csv", *tables.sam_matrix(lone.sam_matrix()))
    for panel in (panel for panels in sections.values() for panel in panels):
        write_text(folder / "figures" / f"{panel.name}.svg", panel.svg)
        if panel.table:
            write_csv(folder / "tables" / f"{panel.name}.csv", *panel.table)
    write_text(folder / REPORT_NAME, _html(findings, history, sections))
    return folder / REPORT_NAME


def _html(findings: Findings, history: History | None, sections: dict[str, list[Panel]]) -> str:
    study = findings.given
    verdicts = history and [
        search_verdict(study, history),
        *grid_verdict(study, history),
        bounds_verdict(findings),
    ]
    template = resources.files("wecfarm._report").joinpath("page.html").read_text("utf-8")
    return jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        title=study.name or "Wave farm study",
        lead=answer.lead(findings),
        cards=answer.headline_figures(findings),
        warnings=findings.evaluation.warnings,
        verdicts=verdicts or [],
        basis=answer.basis(findings, history),
        sections=sections,
        devices=_device_columns(findings),
        versions=history.versions if history else versions(),
        study=study,
        study_text=_PACKED_MESH.sub("(the mesh)", dump_study(study)),
    )


def _device_columns(findings: Findings) -> dict[str, list[str]]:
    study, (names, rows) = findings.given, tables.devices(findings)
    columns = dict(zip(names, zip(*rows, strict=True), strict=True))
    hidden = (
        {"pto_inertia_kg_m2", "pto_stiffness_nm_per_rad"} if study.pto.kind == "direct" else set()
    )
    if not findings.evaluation.max_relative_motion_drafts:
        hidden.add("max_relative_motion_drafts")
    return {
        heading.format(**stroke_units(study.farm.built)): [format(v, style) for v in columns[name]]
        for name, (heading, style) in _COLUMNS.items()
        if name in columns and name not in hidden
    }
