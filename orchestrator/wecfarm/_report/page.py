"""Writes a report: the page, and its figures and tables as files of their own."""

from importlib import resources
from pathlib import Path

import jinja2

from wecfarm._evaluation.findings import Findings
from wecfarm._io.csv_files import write_csv
from wecfarm._io.files import write_text
from wecfarm._report import answer, tables
from wecfarm._report.panels import Panel, farm_panels, load_panels, power_panels
from wecfarm._report.probes import Probes
from wecfarm._search.folder import REPORT_NAME, versions
from wecfarm._search.history import History
from wecfarm._study.file import dump_study
from wecfarm._wiring import Services

_DEVICE_FORMATS = ("d", ",.1f", ",.1f", ",.1f", ",.1f", ",.1f", ",.0f", ",.2f")


def write_page(
    folder: Path, findings: Findings, history: History | None, services: Services
) -> Path:
    probes = Probes(findings, services)
    sections = {
        "The farm": list(farm_panels(findings, probes, history)),
        "Power": list(power_panels(findings, probes)),
        "Loads": list(load_panels(findings)),
    }
    for table in (tables.summary, tables.devices, tables.sea_states):
        write_csv(folder / "tables" / f"{table.__name__}.csv", *table(findings))
    for panel in (panel for panels in sections.values() for panel in panels):
        write_text(folder / "figures" / f"{panel.name}.svg", panel.svg)
        if panel.table:
            write_csv(folder / "tables" / f"{panel.name}.csv", *panel.table)
    write_text(folder / REPORT_NAME, _html(findings, history, sections))
    return folder / REPORT_NAME


def _html(findings: Findings, history: History | None, sections: dict[str, list[Panel]]) -> str:
    study = findings.given
    verdicts = history and [answer.search_verdict(study, history), answer.bounds_verdict(findings)]
    template = resources.files("wecfarm._report").joinpath("page.html").read_text("utf-8")
    return jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        title=study.name or "Wave farm study",
        lead=answer.lead(findings),
        cards=answer.headline_figures(findings),
        warnings=findings.evaluation.warnings,
        verdicts=verdicts or [],
        basis=answer.basis(findings, history),
        sections=sections,
        devices=[map(format, row, _DEVICE_FORMATS) for row in tables.devices(findings)[1]],
        versions=history.versions if history else versions(),
        study=study,
        study_text=dump_study(study),
    )
