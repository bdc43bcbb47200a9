"""Runs a servicer's calls in worker processes, one a core, and stops those that are abandoned."""

import queue
import time
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from functools import cache
from typing import Any

from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass
from loky import BrokenProcessPool

from wecfarm_common.errors import InputError, ServiceError
from wecfarm_common.processes import process_pool

_POLL_S = 0.1
_ABANDONED_GRACE_S = 1.0  # a new worker takes about this long, so shorter work may as well finish


class Workers:
    """A server's backend. Requests and replies cross to the workers as protobuf bytes."""

    def __init__(self, servicer: Any, count: int, waiting: int) -> None:
        self.descriptor = servicer.descriptor
        self.capacity = count + waiting
        self._all = [_Worker(servicer) for _ in range(count)]
        self._idle: queue.LifoQueue[_Worker] = queue.LifoQueue()  # the last used is the warmest
        try:
            for worker in self._all:
                worker.wait_until_ready()
                self._idle.put(worker)
        except BaseException:
            self.close()
            raise

    def call(self, method: str, request: bytes, is_wanted: Callable[[], bool]) -> bytes:
        while is_wanted():
            with suppress(queue.Empty):
                worker = self._idle.get(timeout=_POLL_S)
                break
        else:
            raise ServiceError("the call was abandoned")
        try:
            return worker.run(method, request, is_wanted)
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        for worker in self._all:
            worker.stop()


class _Worker:
    def __init__(self, servicer: type) -> None:
        self._servicer = servicer
        self._start()

    def _start(self) -> None:
        self._pool = process_pool(1)
        self._ready = self._pool.submit(_warm_up, self._servicer)

    def wait_until_ready(self) -> None:
        self._ready.result()

    def stop(self) -> None:
        self._pool.shutdown(kill_workers=True)

    def run(self, method: str, request: bytes, is_wanted: Callable[[], bool]) -> bytes:
        try:
            reply = self._pool.submit(_call, self._servicer, method, request)
            wanted_at = time.monotonic()
            while time.monotonic() - wanted_at < _ABANDONED_GRACE_S:
                if wait([reply], _POLL_S).done:
                    return reply.result()
                if is_wanted():
                    wanted_at = time.monotonic()
            problem = "the call was abandoned"
        except BrokenProcessPool:
            problem = "a worker process died, perhaps for lack of memory"
        self.stop()
        self._start()
        raise ServiceError(problem)


@cache
def _instance(servicer: type) -> Any:
    return servicer()


def _warm_up(servicer: type) -> None:
    _instance(servicer)


def _call(servicer: type, method: str, request: bytes) -> bytes:
    instance = _instance(servicer)
    kind = GetMessageClass(instance.descriptor.methods_by_name[method].input_type)
    return getattr(instance, method)(parse(kind, request)).SerializeToString()


def parse(kind: Any, request: bytes) -> Any:
    try:
        return kind.FromString(request)
    except DecodeError:
        raise InputError(f"the request is not a {kind.DESCRIPTOR.full_name} message") from None
