"""The client side of a service: its replicas, and calls that outlast their restarts."""

import random
import re
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import grpc
from google.protobuf.descriptor import ServiceDescriptor
from google.protobuf.message import Message

from wecfarm_common.errors import InputError, ServiceError
from wecfarm_common.rpc.status import exception
from wecfarm_common.sizes import MAX_MESSAGE_BYTES

_M = TypeVar("_M", bound=Message)
_T = TypeVar("_T")

_FIRST_CONTACT_S = 3.0  # an address that has never answered is more likely wrong than restarting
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


@dataclass(eq=False)
class _Replica:
    channel: grpc.Channel
    in_flight: int = 0
    last_used: float = 0.0


class Connection:
    """Safe to share between threads. Calls must be idempotent, since they may be repeated."""

    def __init__(self, service: ServiceDescriptor, address: str, timeout_s: float) -> None:
        self._service = service.full_name
        self._name = f"the {service.name.removesuffix('Service').lower()} service at {address}"
        self._timeout_s = timeout_s
        self._replicas = [
            _Replica(grpc.insecure_channel(target, _CHANNEL_OPTIONS)) for target in targets(address)
        ]
        self._lock = threading.Lock()
        self._has_answered = False

    def call(self, method: str, request: Message, reply: type[_M]) -> _M:
        path, payload = f"/{self._service}/{method}", self._serialised(request)

        def attempt(channel: grpc.Channel, timeout_s: float) -> bytes:
            call: grpc.UnaryUnaryMultiCallable[bytes, bytes] = channel.unary_unary(path)
            return call(payload, timeout=timeout_s)

        return reply.FromString(self._persist(attempt))

    def close(self) -> None:
        for replica in self._replicas:
            replica.channel.close()

    def _serialised(self, request: Message) -> bytes:
        payload = request.SerializeToString()
        if len(payload) > MAX_MESSAGE_BYTES:
            raise InputError(f"the request is over the limit of {MAX_MESSAGE_BYTES >> 20} MiB")
        return payload

    def _persist(self, attempt: Callable[[grpc.Channel, float], _T]) -> _T:
        """Try each replica, the least busy first; pause for longer each round that all refuse."""
        deadline = time.monotonic() + self._timeout_s
        down_since, pause = float("inf"), _FIRST_PAUSE_S
        while True:
            untried, busy = list(self._replicas), False
            while untried:
                try:
                    return self._on_least_busy(untried, attempt, deadline - time.monotonic())
                except grpc.RpcError as error:
                    if error.code() not in _WORTH_REPEATING:
                        raise exception(error, self._name) from None
                    busy |= error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
                    refusal = error
            now = time.monotonic()
            down_since = float("inf") if busy else min(down_since, now)
            patience = _PATIENCE_S if self._has_answered else _FIRST_CONTACT_S
            if now + pause > min(deadline, down_since + patience):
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
        return ServiceError(
            f"cannot reach {self._name}; check the address and that it runs ({cause})"
        )
