"""The client side of a service: its address, its replicas, and calls that outlast restarts."""

import random
import re
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeVar

import grpc
from google.protobuf.descriptor import ServiceDescriptor
from google.protobuf.message import Message

from wecfarm_common.contracts.sizes import MAX_MESSAGE_BYTES
from wecfarm_common.errors import InputError, ServiceError
from wecfarm_common.rpc.codec import as_bytes
from wecfarm_common.rpc.headers import REQUEST_BYTES_KEY, Census
from wecfarm_common.rpc.security import Credentials, authorization, channel_credentials
from wecfarm_common.rpc.status import exception, is_busy
from wecfarm_common.runtime.logs import TRACE_KEYS, current_trace
from wecfarm_common.runtime.machine import whole_number_setting

_M = TypeVar("_M", bound=Message)
_T = TypeVar("_T")

# An address that has never answered is more likely wrong than restarting. A server that was
# started a moment ago opens its port well within this time, and holds calls until it is ready.
_FIRST_CONTACT_S = 10.0
_USUAL_IN_FLIGHT = 64
_PATIENCE_S = 120.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.01, 1.0
# A stopping server answers CANCELLED to the calls that no handler has taken yet.
_INTERRUPTED = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)

_TARGET = re.compile(r"(dns|ipv4|ipv6|unix|unix-abstract|vsock|xds):(?!\d+(,|$)).+")
_HOST_AND_PORT = re.compile(r"(\[[\da-fA-F:.]+\]|[\w.-]+):(\d{1,5})")
_CHANNEL_OPTIONS = (
    ("grpc.lb_policy_name", "round_robin"),  # the default sends every call to one replica
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.min_reconnect_backoff_ms", 5000),  # despite its name, the time allowed to connect
    ("grpc.dns_min_time_between_resolutions_ms", 1000),
    # Pings find a replica that is frozen or cut off. Servers allow one every 10 s.
    ("grpc.keepalive_time_ms", 11_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),  # or gRPC waits 60 s for the answer
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),
)


@dataclass(eq=False)
class _Replica:
    channel: grpc.Channel
    in_flight: int = 0
    last_used: float = 0.0


class Connection:
    """Safe to share between threads. Calls must be idempotent, since they may be repeated."""

    def __init__(
        self, service: ServiceDescriptor, address: str, credentials: Credentials, timeout_s: float
    ) -> None:
        self._service = service.full_name
        self._name = f"the {service.name.removesuffix('Service').lower()} service at {address}"
        self._timeout_s = timeout_s
        tls, token_file = channel_credentials(credentials), credentials.token_file
        self._token = [("authorization", authorization(token_file))] if token_file else []
        in_flight = whole_number_setting("WECFARM_MAX_IN_FLIGHT") or _USUAL_IN_FLIGHT
        self._places = threading.BoundedSemaphore(in_flight)
        self._replicas = [_Replica(_open_channel(target, tls)) for target in _targets(address)]
        self._lock = threading.Lock()
        self._has_answered = self._is_closed = False
        self.census = Census()

    def call(
        self, method: str, request: Message | bytes, reply: type[_M], *, wait_if_busy: bool = True
    ) -> _M:
        path, payload, metadata = self._prepare(method, request)

        def attempt(channel: grpc.Channel, timeout_s: float) -> bytes:
            call: grpc.UnaryUnaryMultiCallable[bytes, bytes] = channel.unary_unary(path)
            answer, ended = call.with_call(payload, timeout_s, metadata)
            self.census.record(ended.trailing_metadata())
            return answer

        return reply.FromString(self._with_retries(attempt, wait_if_busy))

    def collect(self, method: str, request: Message, reply: type[_M]) -> list[_M]:
        """All of a stream's replies. A stream that breaks is begun again."""
        return self.consume(method, request, reply, list)

    def consume(
        self, method: str, request: Message, reply: type[_M], read: Callable[[Iterator[_M]], _T]
    ) -> _T:
        """What `read` makes of a stream's replies. If the stream breaks, both begin again."""
        path, payload, metadata = self._prepare(method, request)

        def attempt(channel: grpc.Channel, timeout_s: float) -> _T:
            call: grpc.UnaryStreamMultiCallable[bytes, bytes] = channel.unary_stream(path)
            return self._read(call(payload, timeout_s, metadata), reply, read)

        return self._with_retries(attempt)

    def exchange(
        self,
        method: str,
        requests: Callable[[], Iterator[bytes]],
        size_bytes: int,
        reply: type[_M],
        read: Callable[[Iterator[_M]], _T],
    ) -> _T:
        """`consume` for a stream of requests, of about `size_bytes` in all. They are made as they
        are sent, and made again if the call is repeated."""
        path, metadata = f"/{self._service}/{method}", self._metadata(size_bytes)

        def attempt(channel: grpc.Channel, timeout_s: float) -> _T:
            call: grpc.StreamStreamMultiCallable[bytes, bytes] = channel.stream_stream(path)
            return self._read(call(requests(), timeout_s, metadata), reply, read)

        return self._with_retries(attempt)

    def _read(self, stream: Any, reply: type[_M], read: Callable[[Iterator[_M]], _T]) -> _T:
        try:
            result = read(map(reply.FromString, stream))
        finally:
            stream.cancel()
        self.census.record(stream.trailing_metadata())
        return result

    def follow(self, method: str, request: Message, reply: type[_M]) -> Iterator[_M]:
        """A stream's replies as they come, with no deadline. One that breaks is opened again."""
        path, payload, metadata = self._prepare(method, request)

        def attempt(channel: grpc.Channel, _: float) -> tuple[bytes, Any]:
            call: grpc.UnaryStreamMultiCallable[bytes, bytes] = channel.unary_stream(path)
            replies = call(payload, metadata=metadata)
            return next(replies), replies

        while True:
            first, rest = self._with_retries(attempt)
            try:
                yield from map(reply.FromString, chain([first], rest))
                return
            except grpc.RpcError as error:
                if not self._was_interrupted(error):
                    raise exception(error, self._name) from None
            finally:
                rest.cancel()

    def close(self) -> None:
        """Calls that other threads have in hand end with a `ServiceError`."""
        self._is_closed = True
        for replica in self._replicas:
            replica.channel.close()

    def _prepare(
        self, method: str, request: Message | bytes
    ) -> tuple[str, bytes, tuple[tuple[str, str], ...]]:
        payload = as_bytes(request)
        if len(payload) > MAX_MESSAGE_BYTES:
            raise InputError(f"the request is over the limit of {MAX_MESSAGE_BYTES >> 20} MiB")
        return f"/{self._service}/{method}", payload, self._metadata(len(payload))

    def _metadata(self, request_bytes: int) -> tuple[tuple[str, str], ...]:
        trace = [pair for pair in zip(TRACE_KEYS, current_trace(), strict=True) if pair[1]]
        return (*self._token, *trace, (REQUEST_BYTES_KEY, str(request_bytes)))

    def _with_retries(
        self, attempt: Callable[[grpc.Channel, float], _T], wait_if_busy: bool = True
    ) -> _T:
        """Try each replica, the least busy first; pause for longer each round that all refuse."""
        deadline = time.monotonic() + self._timeout_s
        down_since, pause = float("inf"), _FIRST_PAUSE_S
        while True:
            untried, busy = list(self._replicas), False
            while untried:
                try:
                    with self._places:
                        return self._on_least_busy(untried, attempt, deadline - time.monotonic())
                except grpc.RpcError as error:
                    if not (is_busy(error) or self._was_interrupted(error)):
                        raise exception(error, self._name) from None
                    busy, refusal = busy or is_busy(error), error
            now = time.monotonic()
            down_since = float("inf") if busy else min(down_since, now)
            patience = _PATIENCE_S if self._has_answered else _FIRST_CONTACT_S
            if now + pause > min(deadline, down_since + patience) or (busy and not wait_if_busy):
                raise exception(refusal, self._name) if busy else self._unreachable(refusal)
            time.sleep(pause * random.uniform(0.5, 1))
            pause = min(2 * pause, _LONGEST_PAUSE_S)

    def _on_least_busy(
        self, untried: list[_Replica], attempt: Callable[[grpc.Channel, float], _T], left_s: float
    ) -> _T:
        with self._lock:
            replica = min(untried, key=lambda replica: (replica.in_flight, replica.last_used))
            untried.remove(replica)
            replica.in_flight += 1
            replica.last_used = time.monotonic()
        try:
            result = attempt(replica.channel, left_s)
        except ValueError:  # how gRPC refuses a call on a closed channel
            if self._is_closed:
                raise ServiceError(f"the client of {self._name} is closed") from None
            raise
        finally:
            with self._lock:
                replica.in_flight -= 1
        self._has_answered = True
        return result

    def _was_interrupted(self, error: grpc.RpcError) -> bool:
        """Whether the server or the network ended the call, and not `close`."""
        return error.code() in _INTERRUPTED and not self._is_closed

    def _unreachable(self, error: grpc.RpcError) -> ServiceError:
        cause = (error.details() or "no answer").rpartition("last error: ")[2]
        advice = "check that it runs, its address and any TLS settings"
        return ServiceError(f"cannot reach {self._name}; {advice} ({cause})")


def _targets(address: str) -> list[str]:
    """The gRPC targets in `host:port`, several of those with commas between, or one target."""
    if _TARGET.fullmatch(address.strip()):
        return [address.strip()]
    listed = [part.strip() for part in address.split(",")]
    for part in listed:
        match = _HOST_AND_PORT.fullmatch(part)
        if match is None or not 0 < int(match[2]) < 2**16:
            raise InputError(f"{part!r} is not an address; write host:port, as in localhost:50051")
    return listed


def _open_channel(target: str, tls: grpc.ChannelCredentials | None) -> grpc.Channel:
    if tls is None:
        return grpc.insecure_channel(target, _CHANNEL_OPTIONS)
    return grpc.secure_channel(target, tls, _CHANNEL_OPTIONS)
