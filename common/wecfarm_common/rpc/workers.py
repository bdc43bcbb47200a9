"""Runs a servicer's calls in worker processes, one a core, and stops those that are abandoned."""

import queue
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from google.protobuf.descriptor import ServiceDescriptor
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from wecfarm_common.counters import count, take_counts
from wecfarm_common.errors import InputError, ServiceError
from wecfarm_common.logs import LogSettings, Trace, current_trace, log_as_service, traced
from wecfarm_common.processes import process_pool
from wecfarm_common.rpc.calls import IsWanted

_POLL_S = 0.1
_ABANDONED_GRACE_S = 1.0  # a new worker takes about this long, so shorter work may as well finish


@dataclass(frozen=True)
class Recipe:
    """How a worker makes its servicer: a class with a `descriptor` and a method for each RPC.

    For a streaming RPC the class also has `split`, which cuts a request into one for each reply.
    """

    servicer: Any
    logs: LogSettings
    arguments: tuple[Any, ...] = ()


class Workers:
    """A server's backend. Requests and replies cross to the workers as protobuf bytes."""

    def __init__(self, recipe: Recipe, workers: int, waiting: int) -> None:
        self.descriptor: ServiceDescriptor = recipe.servicer.descriptor
        self.capacity = workers + waiting
        self._servicer = recipe.servicer
        self._all = [_Worker(recipe) for _ in range(workers)]
        self._idle: queue.LifoQueue[_Worker] = queue.LifoQueue()  # the last used is the warmest
        try:
            for worker in self._all:
                worker.ready.result()
                self._idle.put(worker)
        except BaseException:
            self.close()
            raise

    def call(self, method: str, request: bytes, is_wanted: IsWanted) -> bytes:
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

    def stream(self, method: str, request: bytes, is_wanted: IsWanted) -> Iterator[bytes]:
        """The parts run on every worker at once, and no further ahead of the reader than that."""
        ahead: deque[Future[bytes]] = deque()
        threads = ThreadPoolExecutor(len(self._all))
        try:
            for part in self._servicer.split(parse(self.descriptor, method, request)):
                call = partial(self.call, method, part.SerializeToString(), is_wanted)
                ahead.append(threads.submit(copy_context().run, call))
                if len(ahead) > len(self._all):
                    yield ahead.popleft().result()
            while ahead:
                yield ahead.popleft().result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

    def drain(self) -> None:
        """Every call ends by itself."""

    def close(self) -> None:
        for worker in self._all:
            worker.stop()


class _Worker:
    def __init__(self, recipe: Recipe) -> None:
        self._recipe, self._stopped = recipe, False
        self._start()

    def _start(self) -> None:
        self._pool = process_pool(1)
        self.ready: Future[None] = self._pool.submit(_warm_up, self._recipe)

    def stop(self) -> None:
        self._stopped = True
        self._pool.shutdown(kill_workers=True)

    def run(self, method: str, request: bytes, is_wanted: IsWanted) -> bytes:
        try:
            reply = self._pool.submit(_call, self._recipe, method, request, current_trace())
            if finishes_while(reply, is_wanted, _ABANDONED_GRACE_S):
                payload, counts = reply.result()
                for event, times in counts.items():
                    count(*event, times=times)
                return payload
            problem = "the call was abandoned"
        except BrokenExecutor:
            problem = "a worker process died, perhaps for lack of memory"
        self._pool.shutdown(kill_workers=True)
        if not self._stopped:
            self._start()
        raise ServiceError(problem)


def finishes_while(work: Future[Any], is_wanted: Callable[[], bool], grace_s: float = 0) -> bool:
    """Wait for the work, until it has been unwanted for longer than the grace."""
    wanted_at = time.monotonic()
    while not wait([work], _POLL_S).done:
        if is_wanted():
            wanted_at = time.monotonic()
        elif time.monotonic() - wanted_at > grace_s:
            return False
    return True


def parse(service: ServiceDescriptor, method: str, request: bytes) -> Any:
    kind = service.methods_by_name[method].input_type
    try:
        return GetMessageClass(kind).FromString(request)
    except DecodeError:
        raise InputError(f"the request is not a {kind.full_name} message") from None


@cache
def _instance(recipe: Recipe) -> Any:
    log_as_service(recipe.logs)
    return recipe.servicer(*recipe.arguments)


def _warm_up(recipe: Recipe) -> None:
    _instance(recipe)


def _call(
    recipe: Recipe, method: str, request: bytes, trace: Trace
) -> tuple[bytes, dict[tuple[str, ...], int]]:
    servicer = _instance(recipe)
    with traced(trace):
        reply = getattr(servicer, method)(parse(servicer.descriptor, method, request))
    return reply.SerializeToString(), take_counts()
