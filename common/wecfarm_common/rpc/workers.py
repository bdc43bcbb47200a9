"""Shares a servicer's calls among worker processes, one a core."""

import queue
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from functools import partial

from google.protobuf.descriptor import ServiceDescriptor

from wecfarm_common.errors import ServiceError
from wecfarm_common.rpc.calls import IsWanted
from wecfarm_common.rpc.worker import POLL_S, Recipe, Worker, parse


class Workers:
    """A server's backend. Requests and replies cross to the workers as protobuf bytes."""

    def __init__(self, recipe: Recipe, workers: int, waiting: int) -> None:
        self.descriptor: ServiceDescriptor = recipe.servicer.descriptor
        self.capacity = workers + waiting
        self._servicer = recipe.servicer
        self._all = [Worker(recipe) for _ in range(workers)]
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()  # the last used is the warmest
        try:
            for worker in self._all:
                worker.wait_until_ready()
                self._idle.put(worker)
        except BaseException:
            self.close()
            raise

    def call(self, method: str, request: bytes, is_wanted: IsWanted) -> bytes:
        while is_wanted():
            with suppress(queue.Empty):
                worker = self._idle.get(timeout=POLL_S)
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
