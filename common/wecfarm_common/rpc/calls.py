"""What happens around every call: admission, tracing, metrics, and errors as status codes."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import NamedTuple, Protocol

import grpc
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor

from wecfarm_common.contracts.sizes import MAX_FREQUENCIES
from wecfarm_common.errors import InputError, ServiceError
from wecfarm_common.rpc.budget import RequestRoom
from wecfarm_common.rpc.headers import REQUEST_BYTES_KEY, memory_header, replica_header
from wecfarm_common.rpc.metrics import Metrics
from wecfarm_common.rpc.status import StatusError, abort, status_code
from wecfarm_common.runtime.logs import TRACE_KEYS, Trace, traced

_log = logging.getLogger(__name__)

_LONGEST_ID = 64
_MOST_PARTS = MAX_FREQUENCIES + 1  # of a streamed request

IsWanted = Callable[[], bool]


class Capacity(NamedTuple):
    workers: int
    calls: int  # admitted at once, those that wait included


class Backend(Protocol):
    """What a server serves. Requests and replies are serialised messages."""

    descriptor: ServiceDescriptor

    @property
    def largest_call_bytes(self) -> float:
        """The memory that one call may take."""

    def call(self, method: str, request: bytes, is_wanted: IsWanted) -> bytes: ...

    def stream(self, method: str, request: bytes, is_wanted: IsWanted) -> Iterator[bytes]: ...

    def drain(self) -> None:
        """End whatever would otherwise never finish."""

    def close(self) -> None: ...


class Calls:
    def __init__(self, backend: Backend, capacity: Capacity, metrics: Metrics) -> None:
        self._backend, self._capacity, self._metrics = backend, capacity, metrics
        self._places, self._room = threading.Semaphore(capacity.calls), RequestRoom()
        self._trailers = (
            replica_header(capacity.workers),
            memory_header(backend.largest_call_bytes),
        )
        metrics.capacity.set(capacity.calls)
        metrics.expect(backend.descriptor.methods_by_name)

    def handler(self) -> grpc.GenericRpcHandler:
        service = self._backend.descriptor
        methods = {method.name: self._method(method) for method in service.methods}
        return grpc.method_handlers_generic_handler(service.full_name, methods)

    def _method(self, method: MethodDescriptor) -> "grpc.RpcMethodHandler[bytes, bytes]":
        """Even one request is taken as a stream, so that it is read only once it is admitted."""
        name, sent = method.name, partial(self._metrics.measured, "sent")

        def unary(unread: Iterator[bytes], context: grpc.ServicerContext) -> bytes:
            with self._observed(name, context), self._admitted(method, unread, context) as request:
                return sent(self._backend.call(name, request, context.is_active))

        def streaming(unread: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[bytes]:
            with self._observed(name, context), self._admitted(method, unread, context) as request:
                yield from map(sent, self._backend.stream(name, request, context.is_active))

        if method.server_streaming:
            return grpc.stream_stream_rpc_method_handler(streaming)
        return grpc.stream_unary_rpc_method_handler(unary)

    @contextmanager
    def _observed(self, method: str, context: grpc.ServicerContext) -> Iterator[None]:
        metadata = {key: value for key, value in context.invocation_metadata() if key in TRACE_KEYS}
        trace = Trace(*(str(metadata.get(key, ""))[:_LONGEST_ID] for key in TRACE_KEYS))
        began, code = time.perf_counter(), grpc.StatusCode.CANCELLED
        with traced(trace if trace.request_id else trace.for_new_request()):
            try:
                context.set_trailing_metadata(self._trailers)
                yield
                code = grpc.StatusCode.OK
            except Exception as error:
                code = status_code(error) if context.is_active() else code
                abort(context, error)
            finally:
                seconds = time.perf_counter() - began
                self._metrics.record(method, code, seconds)
                fields = {"method": method, "code": code.name, "seconds": round(seconds, 4)}
                _log.info("call", extra={"fields": fields})

    @contextmanager
    def _admitted(
        self, method: MethodDescriptor, unread: Iterator[bytes], context: grpc.ServicerContext
    ) -> Iterator[bytes]:
        if not self._places.acquire(blocking=False):
            problem = f"busy with {self._capacity.calls} calls; try again shortly"
            raise StatusError(grpc.StatusCode.RESOURCE_EXHAUSTED, problem)
        try:
            room = self._room.holding(_announced_bytes(context))
            with self._metrics.in_flight.track_inprogress(), room as grow_to:
                yield self._read(islice(unread, None if method.client_streaming else 1), grow_to)
        finally:
            self._places.release()

    def _read(self, messages: Iterator[bytes], grow_to: Callable[[int], None]) -> bytes:
        """Messages that are put end to end parse as one, with their repeated fields joined."""
        parts, size_bytes = [], 0
        try:
            for message in messages:
                grow_to(size_bytes := size_bytes + len(message))
                parts.append(self._metrics.measured("received", message))
                if len(parts) > _MOST_PARTS:
                    raise InputError(f"the request has more than {_MOST_PARTS:,} messages")
        except grpc.RpcError:
            raise ServiceError("the call was abandoned") from None
        if not parts:
            raise InputError("the call holds no request")
        return b"".join(parts)


def _announced_bytes(context: grpc.ServicerContext) -> int:
    sizes = [str(value) for key, value in context.invocation_metadata() if key == REQUEST_BYTES_KEY]
    return int(sizes[0][:12]) if sizes and sizes[0].isdecimal() else 0
