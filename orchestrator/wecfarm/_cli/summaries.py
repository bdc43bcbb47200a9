"""Results as a few lines of text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wecfarm._numbers import figure, measured, stroke_units

if TYPE_CHECKING:
    from wecfarm import Evaluation, Farm, HydroResult, Optimum, StudyStatus
    from wecfarm._checks.mesh_convergence import MeshResult

_MOST_ROWS = 30
_SETTINGS = {
    "yaw_deg": "yaw, deg",
    "pto_inertia_kg_m2": "inertia, kg m2",
    "pto_stiffness_nm_per_rad": "stiffness, N m/rad",
}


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


def evaluation(result: Evaluation, farm: Farm) -> str:
    grid, fitted_w = result.frequencies, result.fitted_mean_power_w
    lines = {
        "Mean power": f"{figure(result.mean_power_w)} W, "
        f"standard deviation {figure(result.std_power_w)} W",
        "Fitted climate": fitted_w
        and result.mean_power_w
        and f"{figure(fitted_w)} W, {fitted_w / result.mean_power_w - 1:+.1%} on the records",
        "Numerical error": result.numerical_error and f"about {result.numerical_error:.1%}",
        "Power per volume": f"{figure(result.power_per_volume_w_m3)} W/m3",
        "Annual energy": f"{figure(result.annual_energy_kwh)} kWh",
        "Capacity factor": result.capacity_factor and f"{result.capacity_factor:.1%}",
        "Cost of energy": result.lcoe_per_kwh and f"{figure(result.lcoe_per_kwh)} per kWh",
        "q-factor": "none" if result.q_factor is None else f"{result.q_factor:.3f}",
        "Largest force": f"{figure(result.max_force_n)} {stroke_units(farm.built)['force']}",
        "Largest motion": result.max_relative_motion_drafts
        and f"{result.max_relative_motion_drafts:,.2f} drafts, relative to the water",
        "Time past limits": result.past_force_limit is not None
        and f"force {result.past_force_limit:.1%}, motion {result.past_motion_limit:.1%}",
        "Parked": f"{result.parked_probability:.1%} of the time",
        "Sea states": f"{result.sea_states:,}, at {grid.count - grid.first + 1} frequencies "
        f"{grid.step_hz:.4g} Hz apart",
    }
    return facts({label: str(text) for label, text in lines.items() if text})


def hydro(result: HydroResult) -> str:
    """One table for each mode of the first device."""
    title = f"The first device, at a heading of {result.heading_deg[0]:g} degrees (--json has all):"
    plain, tables = result.modes == ("heave",), []
    for index, mode in enumerate(result.modes):
        columns: tuple[Iterable[float], ...] = (
            result.frequency_hz,
            result.added_mass_kg[:, index, index],
            result.damping_n_s_m[:, index, index],
            abs(result.excitation_n_m[:, 0, index]),
        )
        head = ["frequency, Hz", "added mass, kg", "damping, N s/m", "excitation, N/m"]
        head = head if plain else ["frequency, Hz", "added mass", "damping", "excitation"]
        rows = [[figure(value) for value in row] for row in zip(*columns, strict=True)]
        name = "" if plain else f"\n{_printable(mode)}, in SI units\n"
        tables.append(name + table([head, *rows]))
    return "\n".join([title, *tables])


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))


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
    ending = "converged" if result.converged else "had not converged"
    return (
        f"Best farm: {measured(result.objective, unit)} in the final check, "
        f"{measured(result.search_objective, unit)} in the search.\n"
        f"The search {ending} after {result.generations} generations and "
        f"{result.evaluations:,} evaluations.\n\n"
        f"{_device(result)}\n{_devices(result)}\n\n{evaluation(result.evaluation, result.farm)}"
    )


def _device(result: Optimum) -> str:
    farm, gains = result.farm, vars(result.controller) if result.controller else {}
    parts = [
        f"Scale {farm.scale:.3f}"
        if farm.device
        else f"Radius {farm.radius_m:.3f} m, draft {farm.draft_m:.3f} m",
        *([f"rating {figure(farm.rated_power_w)} W"] if farm.rated_power_w else []),
        *(f"{name} {figure(gain)}" for name, gain in gains.items() if isinstance(gain, float)),
    ]
    return ", ".join(parts)


def _devices(result: Optimum) -> str:
    """Settings that are at their defaults are left out, and so are the rows of a large farm."""
    farm = result.farm
    columns = dict(zip(["x, m", "y, m"], zip(*farm.positions_m, strict=True), strict=True))
    for name, label in _SETTINGS.items():
        if set(values := getattr(farm, name)) != set(type(farm).model_fields[name].default):
            columns[label] = values * (len(farm.positions_m) // len(values))
    columns["power, W"] = result.evaluation.device_power_w
    rows = [[f"{value:,.1f}" for value in row] for row in zip(*columns.values(), strict=True)]
    more = f"\nand {len(rows) - _MOST_ROWS} more, in tables/devices.csv" * (len(rows) > _MOST_ROWS)
    return table([list(columns), *rows[:_MOST_ROWS]]) + more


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
