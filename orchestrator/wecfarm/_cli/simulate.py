"""The command that steps a farm through time."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wecfarm._cli import options, summaries
from wecfarm._cli.options import POSITIVE
from wecfarm_common.errors import InputError

if TYPE_CHECKING:
    from wecfarm import Services, Study
    from wecfarm._checks.simulation_results import Simulation

_CHOSEN = "  [default: chosen to suit the sea]"
_END_STOP_FLAGS = {
    "stroke_limit": "--end-stop-at",
    "stiffness": "--end-stop-stiffness",
    "damping": "--end-stop-damping",
}


def _displacements(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> Any:
    pairs = [text.rpartition("=")[::2] for text in given]
    if not all(name for name, _ in pairs):
        raise click.BadParameter("write a mode and its displacement, as in heave=1.0")
    return {name.strip(): options.Finite().convert(x, None, None) for name, x in pairs} or None


def _for_end_stops(name: str, kind: options.Finite, text: str) -> options.Decorator:
    flag = _END_STOP_FLAGS[name]
    return click.option(flag, name, metavar="X", type=kind, multiple=True, help=text)


@click.command()
@options.with_services
@options.with_study
@click.option("--hs-m", type=POSITIVE, help="The significant height, or a regular wave's height.")
@click.option("--tp-s", type=POSITIVE, help="The peak period, or a regular wave's period.")
@click.option("--heading-deg", type=float, help="Where the waves travel, anticlockwise from +x.")
@click.option(
    "--decay",
    metavar="MODE=X",
    multiple=True,
    callback=_displacements,
    help="Release every device in still water, from X metres or radians in this mode.",
)
@click.option("--duration-s", type=POSITIVE, help="Of each realisation.  [default: 1800 at sea]")
@options.count("--realisations", default=8, most=256, text="Sets of phases for an irregular sea.")
@click.option("--time-step-s", type=POSITIVE, help=f"The longest time step.{_CHOSEN}")
@click.option("--lead-in-s", type=POSITIVE, help=f"The time discarded at the start.{_CHOSEN}")
@click.option("--end-stops", is_flag=True, help="Stop each PTO's stroke at its stroke_limit.")
@_for_end_stops("stroke_limit", POSITIVE, "Put the end stops at this stroke, in m or rad.")
@_for_end_stops("stiffness", POSITIVE, "Their stiffness, in N/m or N m/rad.")
@_for_end_stops("damping", options.Finite(min=0), "Their damping, in N s/m or N m s/rad.")
@click.option(
    "--woehler-exponent",
    type=POSITIVE,
    default=4.0,
    show_default=True,
    help="Of the S-N curve, for damage-equivalent loads.",
)
@click.option(
    "--reference-frequency-hz",
    type=POSITIVE,
    default=1.0,
    show_default=True,
    help="At which a damage-equivalent load repeats.",
)
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write the time series as CSV, their plot and the figures here.",
)
@options.as_json
def simulate(
    study: Study, services: Services, out: Path | None, as_json: bool, **given: Any
) -> None:
    """Simulate the farm in the time domain, under a feedback controller.

    The sea is the study's sea state, or the mean sea of its climate. --hs-m, --tp-s and
    --heading-deg each replace one of its values.

    Each --end-stop option turns the end stops on. Give it once for all the PTOs of a device, or
    once for each.
    """
    from wecfarm._checks.simulate import simulate

    stops = {name: values for name in _END_STOP_FLAGS if (values := given.pop(name))}
    given["end_stops"] = stops or given["end_stops"]
    try:
        result = simulate(study, services=services, series=out is not None, **given)
    except InputError as error:
        if error.path and error.path[0] in given:
            flag = f"--{str(error.path[0]).replace('_', '-')}"
            if error.path[0] == "end_stops":
                flag = _END_STOP_FLAGS.get(str(error.path[-1]), flag)
            raise click.BadParameter(error.problem, param_hint=flag) from None
        raise
    figures = result.model_dump_json(exclude={"series"})
    click.echo(figures if as_json else result._summary().text())
    summaries.warn(result.warnings)
    if out:
        _save(study, result, figures, out)


def _save(study: Study, result: Simulation, figures: str, folder: Path) -> None:
    from wecfarm._checks.simulation_results import write_series
    from wecfarm._io.files import write_text
    from wecfarm._plots.simulation import simulation_figure
    from wecfarm._plots.style import save

    assert result.series
    write_text(folder / "simulation.json", figures + "\n")
    write_series(folder / "time_series.csv", result.series, study.farm.built)
    save(simulation_figure(study, result), folder / "time_series.png")
    click.echo(f"The time series and their plot are in {folder}", err=True)
