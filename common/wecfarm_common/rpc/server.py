"""A gRPC server for one service, with health, reflection, metrics, a guard and a clean stop."""

import logging
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from prometheus_client import start_http_server

from wecfarm_common.contracts.sizes import MAX_MESSAGE_BYTES
from wecfarm_common.errors import InputError
from wecfarm_common.rpc.calls import Backend, Calls
from wecfarm_common.rpc.metrics import Metrics
from wecfarm_common.rpc.security import File, TokenGuard, server_credentials

_log = logging.getLogger(__name__)

_SPARE_THREADS = 8  # for health, reflection and refusals, while every admitted call holds one
_OWN_PORT = ("grpc.so_reuseport", 0)  # otherwise a second server would quietly share it
_CHANNEL_OPTIONS = (
    _OWN_PORT,
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.max_send_message_length", MAX_MESSAGE_BYTES),
    # Clients look for new replicas only when a connection closes. Calls in hand still finish.
    ("grpc.max_connection_age_ms", 3000),
    ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
)
_LOOPBACK = ("127.", "::1", "localhost")


@dataclass(frozen=True)
class ServerOptions:
    host: str
    port: int
    health_port: int | None
    metrics_port: int | None
    drain_s: float
    tls_cert: File | None
    tls_key: File | None
    tls_client_ca: File | None
    token_file: File | None


def serve(
    service: str, start_backend: Callable[[Metrics], Backend], options: ServerOptions
) -> None:
    """Serve until SIGTERM or Ctrl-C, then finish the calls in hand."""
    stopping, metrics = threading.Event(), Metrics(service)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    tls = server_credentials(options.tls_cert, options.tls_key, options.tls_client_ca)
    guards: list[grpc.ServerInterceptor] = (
        [TokenGuard(options.token_file, metrics.unauthenticated.inc)] if options.token_file else []
    )
    if not (guards or options.tls_client_ca or options.host.startswith(_LOOPBACK)):
        _log.warning(
            "Anyone who can reach this port can call it; see --token-file and --tls-client-ca."
        )

    with closing(start_backend(metrics)) as backend, ExitStack() as running:
        name, status = backend.descriptor.full_name, health.HealthServicer()
        status.set(name, health_pb2.HealthCheckResponse.SERVING)
        server = grpc.server(
            ThreadPoolExecutor(backend.capacity + _SPARE_THREADS),
            handlers=[Calls(backend, metrics).handler()],
            interceptors=guards,
            options=_CHANNEL_OPTIONS,
        )
        health_pb2_grpc.add_HealthServicer_to_server(status, server)
        reflection.enable_server_reflection(
            (name, health.SERVICE_NAME, reflection.SERVICE_NAME), server
        )
        if options.metrics_port is not None:
            running.callback(_serve_metrics(metrics, options.host, options.metrics_port))
        address = _start(server, options.host, options.port, tls)
        running.callback(server.stop, None)
        if options.health_port is not None:
            # Probes carry no certificate or token, so they get a port with health alone.
            probes = grpc.server(ThreadPoolExecutor(2), options=[_OWN_PORT])
            health_pb2_grpc.add_HealthServicer_to_server(status, probes)
            _start(probes, options.host, options.health_port, None)
            running.callback(probes.stop, None)
        _log.info("listening on %s", address)

        while not stopping.wait(0.2):  # a signal that reaches another thread does not end a wait
            pass
        _log.info("draining")
        status.enter_graceful_shutdown()
        stopped = server.stop(options.drain_s)
        backend.drain()
        stopped.wait()


def _start(server: grpc.Server, host: str, port: int, tls: grpc.ServerCredentials | None) -> str:
    host = f"[{host}]" if ":" in host else host
    try:
        address = f"{host}:{port}"
        port = server.add_secure_port(address, tls) if tls else server.add_insecure_port(address)
    except RuntimeError:
        raise _cannot_listen(host, port) from None
    server.start()
    return f"{host}:{port}"


def _serve_metrics(metrics: Metrics, host: str, port: int) -> Callable[[], None]:
    try:
        server, _ = start_http_server(port, host, metrics.registry)
    except OSError:
        raise _cannot_listen(host, port) from None
    _log.info("metrics are at %s:%d/metrics", host, server.server_port)
    return server.shutdown


def _cannot_listen(host: str, port: int) -> InputError:
    return InputError(f"cannot listen on {host}:{port}; is the port in use?")
