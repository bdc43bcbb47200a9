"""A server's Prometheus metrics. docs/operations.md lists them."""

import threading
from collections.abc import Iterable
from typing import get_args

import grpc
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from wecfarm_common.contracts.control import ControlStatus
from wecfarm_common.runtime.counters import take_counts

_BUCKETS_S = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000)
# A series that starts at 0 lets an alert see its first increase.
_WATCHED_CODES = ("OK", "INTERNAL", "ABORTED", "RESOURCE_EXHAUSTED", "UNAVAILABLE")
_OUTCOMES = {
    "hydro": ("clean", "repaired"),
    "control": get_args(ControlStatus),
    "uq": ("validated", "poor"),
}


class Metrics:
    def __init__(self, service: str) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._calls = self._counter("calls", "Finished calls.", "method", "code")
        self._seconds = Histogram(
            "wecfarm_call_seconds",
            "Time in a call, queueing included.",
            ["method"],
            registry=self.registry,
            buckets=_BUCKETS_S,
        )
        self.in_flight = Gauge(
            "wecfarm_calls_in_flight", "Calls running or queued.", registry=self.registry
        )
        self.capacity = Gauge(
            "wecfarm_call_capacity", "Calls admitted at once.", registry=self.registry
        )
        self._bytes = self._counter("message_bytes", "Bytes of messages.", "direction")
        self._largest_bytes, self._lock = 0, threading.Lock()
        Gauge(
            "wecfarm_largest_message_bytes", "The largest received or sent.", registry=self.registry
        ).set_function(lambda: self._largest_bytes)
        self.unauthenticated = self._counter("unauthenticated", "Calls refused for their token.")
        self._counted = {
            "cache_lookups": self._counter("cache_lookups", "Lookups in the BEM cache.", "result"),
            "cache_errors": self._counter("cache_errors", "Failed uses of the BEM cache."),
            "memory_waits": self._counter("memory_waits", "Times that a call waited for memory."),
            "solves": self._counter("solves", "Arrays, sea states or fits solved.", "outcome"),
        }
        for outcome in _OUTCOMES.get(service, ()):
            self._counted["solves"].labels(outcome)
        for result in ("hit", "miss", "corrupt") if service == "hydro" else ():
            self._counted["cache_lookups"].labels(result)

    def expect(self, methods: Iterable[str]) -> None:
        for method in methods:
            self._seconds.labels(method)
            for code in _WATCHED_CODES:
                self._calls.labels(method, code)

    def measured(self, direction: str, message: bytes) -> bytes:
        self._bytes.labels(direction).inc(len(message))
        with self._lock:
            self._largest_bytes = max(self._largest_bytes, len(message))
        return message

    def record(self, method: str, code: grpc.StatusCode, seconds: float) -> None:
        self._calls.labels(method, code.name).inc()
        self._seconds.labels(method).observe(seconds)
        for (name, *labels), times in take_counts().items():
            counter = self._counted[name]
            (counter.labels(*labels) if labels else counter).inc(times)

    def _counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(f"wecfarm_{name}", text, labels, registry=self.registry)
