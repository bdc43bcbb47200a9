"""Runs the named benchmarks, or all of them, and prints their tables as Markdown."""

import os
import platform
from importlib import import_module

import click

NAMES = (
    "accuracy",
    "expectation",
    "design",
    "real_design",
    "limits",
    "commands",
    "arrays",
    "truncation",
    "services",
    "memory",
    "climate",
    "search",
    "convergence",
    "economics",
    "depth",
    "feedback",
    "coupled",
    "gradients",
    "layouts",
    "hundred",
    "large_farms",
    "release",
    "served_farms",
    "served_layouts",
    "references",
    "devices",
    "rm3",
    "time_domain",
    "saturation",
)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
def main(names: tuple[str, ...]) -> None:
    """Run the benchmarks in NAMES, or all of them, which takes some hours on two cores."""
    # Before NumPy loads, so that both sides of every comparison have one core.
    os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1"))
    click.echo(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in names or NAMES:
        click.echo(f"\n## {name}")
        import_module(f"benchmarks.{name}").run()


if __name__ == "__main__":
    main()
