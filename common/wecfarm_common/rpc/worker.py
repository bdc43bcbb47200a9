"""One process that answers a servicer's calls, and is replaced if it dies or one is abandoned."""

import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import psutil
from google.protobuf.descriptor import ServiceDescriptor
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from wecfarm_common.errors import InputError, ServiceError, WecfarmError
from wecfarm_common.rpc.calls import IsWanted
from wecfarm_common.runtime.counters import count, take_counts
from wecfarm_common.runtime.logs import LogSettings, current_trace, log_as_service, traced
from wecfarm_common.runtime.processes import start_piped

POLL_S = 0.1
_ABANDONED_GRACE_S = 1.0  # a new worker takes about this long, so shorter work may as well finish


@dataclass(frozen=True)
class Recipe:
    """How a worker makes its servicer: a class with a `descriptor` and a method for each RPC.

    For a streaming RPC the class also has `split`, which cuts a request into one for each reply.
    """

    servicer: Any
    logs: LogSettings
    arguments: tuple[Any, ...] = ()


class Worker:
    def __init__(self, recipe: Recipe) -> None:
        self._recipe, self._stopped = recipe, False
        self._start()

    def _start(self) -> None:
        self._process, self._pipe = start_piped(partial(_answer_calls, self._recipe))
        self._is_ready = False

    def wait_until_ready(self) -> None:
        if not self._is_ready:
            self._receive()
            self._is_ready = True

    def stop(self) -> None:
        self._stopped = True
        self._kill()

    def _kill(self) -> None:
        with suppress(psutil.NoSuchProcess):
            if self._process.is_alive():
                psutil.Process(self._process.pid).kill()
        self._process.join()

    def run(self, method: str, request: bytes, is_wanted: IsWanted) -> bytes:
        try:
            self.wait_until_ready()
            self._pipe.send((method, request, current_trace()))
            if finishes_while(self._pipe.poll, is_wanted, _ABANDONED_GRACE_S):
                return self._receive()
            problem = "the call was abandoned"
        except (EOFError, ConnectionError):
            problem = "a worker process died, perhaps for lack of memory"
        self._kill()
        self._pipe.close()
        if not self._stopped:
            self._start()
        raise ServiceError(problem)

    def _receive(self) -> bytes:
        reply, counts = self._pipe.recv()
        for event, times in counts.items():
            count(*event, times=times)
        if isinstance(reply, Exception):
            raise reply
        return reply


def finishes_while(
    finishes_within: Callable[[float], object], is_wanted: Callable[[], bool], grace_s: float = 0
) -> bool:
    """Wait for some work, until it has been unwanted for longer than the grace."""
    wanted_at = time.monotonic()
    while not finishes_within(POLL_S):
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


def _answer_calls(recipe: Recipe, pipe: Connection) -> None:
    """A worker's life. Its first reply, which is empty, says that it is ready."""
    log_as_service(recipe.logs)
    try:
        servicer = recipe.servicer(*recipe.arguments)
    except WecfarmError as error:
        pipe.send((error, {}))
        return
    reply: bytes | Exception = b""
    while True:
        pipe.send((reply, take_counts()))
        method, request, trace = pipe.recv()
        with traced(trace):
            try:
                message = parse(servicer.descriptor, method, request)
                reply = getattr(servicer, method)(message).SerializeToString()
            except (WecfarmError, MemoryError) as error:
                reply = error
            except Exception:
                reply = RuntimeError(traceback.format_exc())
