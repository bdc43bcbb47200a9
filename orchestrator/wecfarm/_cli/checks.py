"""Commands that check the methods on a user's own case."""

from __future__ import annotations

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wecfarm._cli import options, summaries

if TYPE_CHECKING:
    from wecfarm import Services, Study


@click.command()
@options.with_services
@options.with_study
@click.option(
    "--sea-states",
    type=click.IntRange(1, 64),
    default=2,
    show_default=True,
    help="How many to solve.",
)
@click.option("--tolerance", type=options.Finite(min=0), help="One tolerance for every row.")
@options.as_json
def verify(
    study: Study, services: Services, sea_states: int, tolerance: float | None, as_json: bool
) -> None:
    """Compare the fast methods with Capytaine and WecOptTool.

    Both sides solve the study's farm on the same mesh, frequencies, sea states and phases. The
    exit code is 1 if they part.
    """
    from wecfarm._checks.verify import verify

    click.echo(
        "Solving with whole-array Capytaine and WecOptTool; this can take minutes.", err=True
    )
    rows = verify(study, services, sea_states)
    rows = rows if tolerance is None else [replace(row, tolerance=tolerance) for row in rows]
    parted = [row.quantity for row in rows if row.difference > row.tolerance]
    if as_json:
        click.echo(json.dumps({"agree": not parted, "differences": list(map(asdict, rows))}))
    else:
        cells = [[r.quantity, r.against, f"{r.difference:.1e}", f"{r.tolerance:.0e}"] for r in rows]
        click.echo(
            summaries.table([["", "against", "difference", "tolerance"], *cells], labelled=True)
        )
    click.echo(
        f"The methods part on: {'; '.join(parted)}." if parted else "The methods agree.", err=True
    )
    raise click.exceptions.Exit(int(bool(parted)))


@click.command()
@options.with_services
@options.with_study
@click.option(
    "--designs", type=click.IntRange(1, 50), default=6, show_default=True, help="Hulls to try."
)
@click.option(
    "--frequency-hz",
    type=options.Finite(min=0, min_open=True),
    default=0.16,
    show_default=True,
    help="The wave's frequency.",
)
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    default="mesh-convergence.svg",
    show_default=True,
    help="The figure: .svg, .png or .pdf.",
)
@options.as_json
def mesh_convergence(
    study: Study, services: Services, designs: int, frequency_hz: float, plot: Path, as_json: bool
) -> None:
    """Refine the mesh on hulls drawn from the study's bounds."""
    from wecfarm._checks.mesh_convergence import mesh_convergence
    from wecfarm._plots.mesh import mesh_figure
    from wecfarm._plots.style import check_figure_path, save

    check_figure_path(plot)
    results = mesh_convergence(study, services, designs, frequency_hz)
    save(mesh_figure(results), plot)
    if as_json:
        click.echo(json.dumps({"meshes": list(map(asdict, results))}))
    else:
        click.echo(summaries.meshes(results))
    click.echo(f"The plot is in {plot}", err=True)
