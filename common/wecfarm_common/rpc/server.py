"""A gRPC server for one service, with health, reflection, a bounded queue and a clean stop."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Protocol

import grpc
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from wecfarm_common.errors import InputError
from wecfarm_common.rpc.status import StatusError, abort
from wecfarm_common.sizes import MAX_MESSAGE_BYTES

_log = logging.getLogger(__name__)

_SPARE_THREADS = 8  # for health, reflection and refusals, while every admitted call holds one
_CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.max_send_message_length", MAX_MESSAGE_BYTES),
    ("grpc.so_reuseport", 0),  # otherwise a second server would quietly share the port
)


class Backend(Protocol):
    """What a server serves. Requests and replies are serialised messages."""

    descriptor: ServiceDescriptor
    capacity: int

    def call(self, method: str, request: bytes, is_wanted: Callable[[], bool]) -> bytes: ...

    def close(self) -> None: ...


@dataclass(frozen=True)
class ServerOptions:
    port: int
    host: str = "127.0.0.1"
    drain_s: float = 25.0


def serve(start_backend: Callable[[], Backend], options: ServerOptions) -> None:
    """Serve until SIGTERM or Ctrl-C, then finish the calls in hand."""
    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())

    with closing(start_backend()) as backend:
        name = backend.descriptor.full_name
        server = grpc.server(
            ThreadPoolExecutor(backend.capacity + _SPARE_THREADS),
            handlers=[_Calls(backend).handler()],
            options=_CHANNEL_OPTIONS,
        )
        status = health.HealthServicer()
        status.set(name, health_pb2.HealthCheckResponse.SERVING)
        health_pb2_grpc.add_HealthServicer_to_server(status, server)
        names = (name, health.SERVICE_NAME, reflection.SERVICE_NAME)
        reflection.enable_server_reflection(names, server)
        address = _listen(server, options.host, options.port)
        server.start()
        _log.info("%s is listening on %s", backend.descriptor.name, address)
        stopping.wait()
        status.enter_graceful_shutdown()
        server.stop(options.drain_s).wait()


def _listen(server: grpc.Server, host: str, port: int) -> str:
    host = f"[{host}]" if ":" in host else host
    try:
        return f"{host}:{server.add_insecure_port(f'{host}:{port}')}"
    except RuntimeError:
        raise InputError(f"cannot listen on {host}:{port}; is the port in use?") from None


class _Calls:
    """Admits calls up to the backend's capacity, and turns its exceptions into status codes."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._places = threading.Semaphore(backend.capacity)

    def handler(self) -> grpc.GenericRpcHandler:
        service = self._backend.descriptor
        methods = {method.name: self._method(method) for method in service.methods}
        return grpc.method_handlers_generic_handler(service.full_name, methods)

    def _method(self, method: MethodDescriptor) -> "grpc.RpcMethodHandler[bytes, bytes]":
        def unary(request: bytes, context: grpc.ServicerContext) -> bytes:
            with self._admitted(context):
                return self._backend.call(method.name, request, context.is_active)

        return grpc.unary_unary_rpc_method_handler(unary)

    @contextmanager
    def _admitted(self, context: grpc.ServicerContext) -> Iterator[None]:
        if not self._places.acquire(blocking=False):
            problem = f"busy with {self._backend.capacity} calls; try again shortly"
            abort(context, StatusError(grpc.StatusCode.RESOURCE_EXHAUSTED, problem))
        try:
            yield
        except Exception as error:
            abort(context, error)
        finally:
            self._places.release()
