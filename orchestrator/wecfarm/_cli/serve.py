"""The command that runs a service."""

import logging

import click

_PORTS = {"hydro": 50051, "control": 50052, "uq": 50053}
_WAITING_PER_WORKER = 8


@click.command()
@click.argument("service", type=click.Choice(list(_PORTS)))
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    help="0 takes any free port.  [default: 50051 hydro, 50052 control, 50053 uq]",
)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--workers", type=click.IntRange(1, 1024), help="Solver processes.  [default: one a core]"
)
def serve(service: str, port: int | None, host: str, workers: int | None) -> None:
    """Run one discipline as a gRPC service."""
    from wecfarm._wiring import servicer
    from wecfarm_common.machine import usable_cores
    from wecfarm_common.rpc import server
    from wecfarm_common.rpc.workers import Workers

    logging.getLogger("wecfarm_common").setLevel(logging.INFO)
    count = workers or usable_cores()
    options = server.ServerOptions(_PORTS[service] if port is None else port, host)
    server.serve(lambda: Workers(servicer(service), count, _WAITING_PER_WORKER * count), options)
