"""The command group, and the one place where errors become messages and exit codes."""

import logging
from typing import Any

import click

from wecfarm import __version__
from wecfarm._cli import checks, climate, decisions, device, init, remote, serve, simulate, study
from wecfarm_common.errors import InputError, ServiceError, StorageError, WecfarmError

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except WecfarmError as error:
            mendable = isinstance(error, InputError | ServiceError | StorageError)
            problem, code = f"Error: {error}", _BAD_INPUT if mendable else _FAILED
        except MemoryError:
            problem, code = "Error: out of memory; use fewer devices, harmonics or workers", _FAILED
        except KeyboardInterrupt:
            problem, code = "Interrupted.", _INTERRUPTED
        click.echo(problem, err=True)
        raise click.exceptions.Exit(code)


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="wecfarm")
def main() -> None:
    """Design wave energy farms that hold up in real seas.

    Start with `wecfarm init`, then `wecfarm optimize study.yaml --out runs/first`.
    """
    logging.basicConfig(format="%(message)s", level=logging.WARNING)


for module in (init, study, climate, decisions, device, checks, simulate, serve, remote):
    for command in vars(module).values():
        if isinstance(command, click.Command):
            main.add_command(command)
