"""The client side of a service: its replicas, and calls that outlast their restarts."""

import os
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
from wecfarm_common.rpc.security import Credentials, authorization, channel_credentials
from wecfarm_common.rpc.status import exception
from wecfarm_common.runtime.logs import TRACE_KEYS, current_trace

_M = TypeVar("_M", bound=Message)
_T = TypeVar("_T")

_FIRST_CONTACT_S = 3.0  # an address that has never answered is more likely wrong than restarting
_USUAL_IN_FLIGHT = 64
_PATIENCE_S = 120.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.01, 1.0
_WORTH_REPEATING = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.RESOURCE_EXHAUSTED)
_TARGET = re.compile(r"(dns|ipv4|ipv6|unix|unix-abstract|vsock|xds):(?!\d+(,|$)).+")
_HOST_AND_PORT = re.compile(r"(\[[\da-fA-F:.]+\]|[\w.-]+):(\d{1,5})")
_CHANNEL_OPTIONS = (
    ("grpc.lb_policy_name", "round_robin"),  # the default sends every call to one replica
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.min_reconnect_backoff_ms", 5000),  # despite its name, the time allowed to connect
    ("grpc.dns_min_time_between_resolutions_ms", 1000),
    ("grpc.keepalive_time_ms", 30_000),  # finds a pod that vanished without closing its sockets
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),
)


def targets(address: str) -> list[str]:
    """The gRPC targets in `host:port`, several of those with commas between, or one target."""
    if _TARGET.fullmatch(address.strip()):
        return [address.strip()]
    listed = [part.strip() for part in address.split(",")]
    for part in listed:
        match = _HOST_AND_PORT.fullmatch(part)
        if match is None or not 0 < int(match[2]) < 2**16:
            raise InputError(f"{part!r} is not an address; write host:port, as in localhost:50051")
    return listed


def _channel(target: str, tls: grpc.ChannelCredentials | None) -> grpc.Channel:
    if tls is None:
        return grpc.insecure_channel(target, _CHANNEL_OPTIONS)
    return grpc.secure_channel(target, tls, _CHANNEL_OPTIONS)


def _max_in_flight() -> int:
    text = os.environ.get("WECFARM_MAX_IN_FLIGHT") or str(_USUAL_IN_FLIGHT)
    if not text.isdecimal() or not int(text):
        raise InputError(f"should be a whole number above 0, not {text!r}", "WECFARM_MAX_IN_FLIGHT")
    return int(text)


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
        self._places = threading.BoundedSemaphore(_max_in_flight())
        self._replicas = [_Replica(_channel(target, tls)) for target in targets(address)]
        self._lock = threading.Lock()
        self._has_answered = False

    def call(
        self, method: str, request: Message, reply: type[_M], *, wait_if_busy: bool = True
    ) -> _M:
        path, payload, metadata = self._prepare(method, request)

        def attempt(channel: grpc.Channel, timeout_s: float) -> bytes:
            call: grpc.UnaryUnaryMultiCallable[bytes, bytes] = channel.unary_unary(path)
            return call(payload, timeout_s, metadata)

        return reply.FromString(self._persist(attempt, wait_if_busy))

    def collect(self, method: str, request: Message, reply: type[_M]) -> list[_M]:
        """All of a stream's replies. A stream that breaks is begun again."""
        path, payload, metadata = self._prepare(method, request)

        def attempt(channel: grpc.Channel, timeout_s: float) -> list[bytes]:
            call: grpc.UnaryStreamMultiCallable[bytes, bytes] = channel.unary_stream(path)
            return list(call(payload, timeout_s, metadata))

        return list(map(reply.FromString, self._persist(attempt)))

    def follow(self, method: str, request: Message, reply: type[_M]) -> Iterator[_M]:
        """A stream's replies as they come, with no deadline. One that breaks is opened again."""
        path, payload, metadata = self._prepare(method, request)

        def attempt(channel: grpc.Channel, _: float) -> tuple[bytes, Any]:
            call: grpc.UnaryStreamMultiCallable[bytes, bytes] = channel.unary_stream(path)
            replies = call(payload, metadata=metadata)
            return next(replies), replies

        while True:
            first, rest = self._persist(attempt)
            try:
                yield from map(reply.FromString, chain([first], rest))
                return
            except grpc.RpcError as error:
                if error.code() != grpc.StatusCode.UNAVAILABLE:
                    raise exception(error, self._name) from None
            finally:
                rest.cancel()

    def close(self) -> None:
        for replica in self._replicas:
            replica.channel.close()

    def _prepare(
        self, method: str, request: Message
    ) -> tuple[str, bytes, tuple[tuple[str, str], ...]]:
        payload = request.SerializeToString()
        if len(payload) > MAX_MESSAGE_BYTES:
            raise InputError(f"the request is over the limit of {MAX_MESSAGE_BYTES >> 20} MiB")
        trace = [pair for pair in zip(TRACE_KEYS, current_trace(), strict=True) if pair[1]]
        return f"/{self._service}/{method}", payload, (*self._token, *trace)

    def _persist(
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
                    if error.code() not in _WORTH_REPEATING:
                        raise exception(error, self._name) from None
                    busy |= error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
                    refusal = error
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
        finally:
            with self._lock:
                replica.in_flight -= 1
        self._has_answered = True
        return result

    def _unreachable(self, error: grpc.RpcError) -> ServiceError:
        cause = (error.details() or "no answer").rpartition("last error: ")[2]
        advice = "check that it runs, its address and any TLS settings"
        return ServiceError(f"cannot reach {self._name}; {advice} ({cause})")
