"""Results as a few lines of text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wecfarm._numbers import figure, measured

if TYPE_CHECKING:
    from wecfarm import Evaluation, HydroResult, Optimum, StudyStatus
    from wecfarm._checks.mesh_convergence import MeshResult


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)


def table(rows: Sequence[Sequence[str]], *, labelled: bool = False) -> str:
    """Columns aligned on the right, except a first column of labels."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if labelled and column == 0 else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )


def facts(lines: dict[str, str]) -> str:
    width = max(map(len, lines))
    return "\n".join(f"{label:<{width}}  {value}" for label, value in lines.items())


def evaluation(result: Evaluation) -> str:
    grid, cost = result.frequencies, result.lcoe_per_kwh
    return facts(
        {
            "Mean power": f"{figure(result.mean_power_w)} W, "
            f"standard deviation {figure(result.std_power_w)} W",
            "Power per volume": f"{figure(result.power_per_volume_w_m3)} W/m3",
            "Annual energy": f"{figure(result.annual_energy_kwh)} kWh",
            **({"Cost of energy": f"{figure(cost)} a kWh"} if cost else {}),
            "q-factor": "none" if result.q_factor is None else f"{result.q_factor:.3f}",
            "Largest force": f"{figure(result.max_force_n)} N",
            "Largest motion": f"{result.max_relative_motion_drafts:,.2f} drafts, against the water",
            "Parked": f"{result.parked_probability:.1%} of the time",
            "Sea states": f"{result.sea_states:,}, on {grid.count} x {grid.step_hz:.4g} Hz",
        }
    )


def hydro(result: HydroResult) -> str:
    columns: tuple[Iterable[float], ...] = (
        result.frequency_hz,
        result.added_mass_kg[:, 0, 0],
        result.damping_n_s_m[:, 0, 0],
        abs(result.excitation_n_m[:, 0, 0]),
    )
    head = ["frequency, Hz", "added mass, kg", "damping, N s/m", "excitation, N/m"]
    rows = [[figure(value) for value in row] for row in zip(*columns, strict=True)]
    title = f"The first device, at a heading of {result.heading_deg[0]:g} degrees (--json has all):"
    return f"{title}\n{table([head, *rows])}"


def show_optimum(result: Optimum, unit: str, folder: Path, as_json: bool) -> None:
    click.echo(result.model_dump_json() if as_json else _optimum(result, unit))
    warn(result.evaluation.warnings)
    click.echo(f"The results are in {folder}; open {folder / 'report.html'}", err=True)


def studies(statuses: Sequence[StudyStatus]) -> str:
    rows = [["id", "state", "generation", "best", "name"]]
    for status in statuses:
        progress = status.progress
        done = f"{progress.generation} of {progress.generations}" if progress else ""
        best = measured(progress.best_objective, status.objective_unit) if progress else ""
        name = "".join(filter(str.isprintable, status.name))
        rows.append([status.study_id, status.state, done, best, name])
    problems = [f"{status.study_id}: {status.problem}" for status in statuses if status.problem]
    return "\n".join([table(rows, labelled=True), *problems])


def _optimum(result: Optimum, unit: str) -> str:
    farm = result.farm
    columns = (
        *zip(*farm.positions_m, strict=True),
        farm.pto_inertia_kg_m2,
        farm.pto_stiffness_nm_per_rad,
        result.evaluation.device_power_w,
    )
    head = ["x, m", "y, m", "inertia, kg m2", "stiffness, N m/rad", "power, W"]
    rows = [[f"{value:,.1f}" for value in row] for row in zip(*columns, strict=True)]
    ending = "converged" if result.converged else "had not converged"
    return (
        f"Best farm: {measured(result.objective, unit)} in the final check, "
        f"{measured(result.search_objective, unit)} in the search.\n"
        f"The search {ending} after {result.generations} generations and "
        f"{result.evaluations:,} evaluations.\n\n"
        f"Radius {farm.radius_m:.3f} m, draft {farm.draft_m:.3f} m\n{table([head, *rows])}\n\n"
        f"{evaluation(result.evaluation)}"
    )


def meshes(results: Sequence[MeshResult]) -> str:
    rows = [["mesh", "panels", "added mass", "damping", "excitation"]]
    for family, level in dict.fromkeys((result.family, result.level) for result in results):
        same = [result for result in results if (result.family, result.level) == (family, level)]
        errors = zip(
            *((r.added_mass_error, r.damping_error, r.excitation_error) for r in same), strict=True
        )
        worst = [f"{max(column, key=abs):+.2%}" for column in errors]
        rows.append([family, f"{max(result.panels for result in same):,}", *worst])
    return f"The largest error among the hulls:\n{table(rows, labelled=True)}"
