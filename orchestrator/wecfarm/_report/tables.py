"""A report's tables. Each has a head of names with units, and rows."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple

import numpy as np

from wecfarm._evaluation.findings import Findings
from wecfarm._report.probes import Surface
from wecfarm._search.design import Design
from wecfarm._search.history import History
from wecfarm_common.geometry.statics import extent

Table = tuple[Sequence[object], Iterable[Iterable[object]]]


def summary(findings: Findings) -> Table:
    farm = extent(findings.given.farm.built)
    figures = {
        key: value
        for key, value in vars(findings.evaluation).items()
        if isinstance(value, int | float)
    }
    rows = {
        "name": findings.given.name,
        "radius_m": farm.radius_m,
        "draft_m": farm.draft_m,
        **figures,
    }
    warnings = [("warning", warning) for warning in findings.evaluation.warnings]
    return ["quantity", "value"], [*rows.items(), *warnings]


def devices(findings: Findings) -> Table:
    design, result = Design.of(findings.given), findings.evaluation
    columns = {
        "device": range(len(design.positions_m)),
        "x_m": design.positions_m[:, 0],
        "y_m": design.positions_m[:, 1],
        "pto_inertia_kg_m2": design.pto_inertia_kg_m2,
        "pto_stiffness_nm_per_rad": design.pto_stiffness_nm_per_rad,
        "mean_power_w": result.device_power_w,
        "max_force_n": result.device_max_force_n,
        "max_relative_motion_drafts": result.device_max_relative_motion_drafts,
    }
    if findings.given.farm.device:
        columns["yaw_deg"] = design.yaw_deg
    if lease := findings.given.site.lease:
        columns["longitude_deg"], columns["latitude_deg"] = lease.degrees(design.positions_m).T
    return list(columns), list(zip(*columns.values(), strict=True))


def sea_states(findings: Findings) -> Table:
    plan, response = findings.outcome.plan, findings.outcome.response
    columns = {
        "hs_m": plan.sea_states.hs_m,
        "tp_s": plan.sea_states.tp_s,
        "heading_deg": plan.sea_states.heading_deg,
        "probability": plan.weights,
        "power_w": response.power_w,
        "parked": response.parked + response.cut_out,
        "max_force_n": response.max_force_n.max(axis=1),
        "max_relative_motion_drafts": response.max_relative_motion_drafts.max(axis=1),
    }
    if findings.given.controller.is_feedback:  # the first device's first drivetrain
        columns |= {"damping": response.damping[:, 0, 0], "stiffness": response.stiffness[:, 0, 0]}
    return list(columns), np.column_stack(list(columns.values())).tolist()


def matrix(surface: Surface, name: str) -> Table:
    tp_s, hs_m = np.meshgrid(surface.x, surface.y)
    rows = np.column_stack([hs_m.flat, tp_s.flat, surface.values.flat])
    return ["hs_m", "tp_s", name], rows[np.isfinite(rows[:, 2])].tolist()


def sam_matrix(surface: Surface) -> Table:
    """Energy periods across, heights down, and one device's kilowatts, with no text."""
    return [0, *surface.x.tolist()], np.column_stack([surface.y, surface.values / 1000]).round(
        3
    ).tolist()


def convergence(history: History) -> Table:
    return ["generation", "one_device", "best_objective", "median_objective"], map(
        astuple, history.steps
    )
