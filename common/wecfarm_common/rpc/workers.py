"""The processes that answer a servicer's calls: one a core, each replaced if it dies."""

import queue
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import psutil
from google.protobuf.descriptor import ServiceDescriptor
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from wecfarm_common.errors import InputError, ServiceError, WecfarmError
from wecfarm_common.rpc.budget import Budget, CallMemory
from wecfarm_common.rpc.calls import IsWanted
from wecfarm_common.rpc.codec import as_bytes
from wecfarm_common.rpc.pipe import Pipe
from wecfarm_common.runtime.ahead import map_ahead
from wecfarm_common.runtime.counters import count, take_counts
from wecfarm_common.runtime.logs import LogSettings, Trace, current_trace, log_as_service, traced
from wecfarm_common.runtime.machine import MemoryContention, memory_checked_by
from wecfarm_common.runtime.processes import start_piped

POLL_S = 0.1
_ABANDONED_GRACE_S = 1.0  # a new worker takes about this long, so shorter work may as well finish


@dataclass(frozen=True)
class Recipe:
    """How a worker makes its servicer: a class with a `descriptor` and a method for each RPC.

    A method returns a message or its bytes. A stream of requests reaches it as one message, with
    their repeated fields joined, and it may then yield a stream of replies. For an RPC that streams
    only its replies, the class has `split`, which cuts a request into one for each reply.
    """

    servicer: Any
    logs: LogSettings
    arguments: tuple[Any, ...] = ()


class Job(NamedTuple):
    """What a worker is told with a request."""

    method: str
    trace: Trace
    reserved_bytes: float
    largest_bytes: float


class _Outcome(NamedTuple):
    """From a worker, with its reply or after a stream of them."""

    error: BaseException | None
    counts: dict[tuple[str, ...], int]
    has_reply: bool = False


class Worker:
    def __init__(self, recipe: Recipe) -> None:
        self._recipe, self._stopped = recipe, False
        self._start()

    def _start(self) -> None:
        self._process, connection = start_piped(partial(_answer_calls, self._recipe))
        self._pipe = Pipe(connection)
        self._is_ready = False

    @property
    def pid(self) -> int:
        return self._process.pid or 0

    def wait_until_ready(self) -> None:
        if not self._is_ready:
            _unwrap(self._pipe.receive()[0])
            self._is_ready = True

    def stop(self) -> None:
        self._stopped = True
        self._kill()

    def _kill(self) -> None:
        with suppress(psutil.NoSuchProcess):
            if self._process.is_alive():
                psutil.Process(self._process.pid).kill()
        self._process.join()

    def run(
        self, job: Job, request: bytes, is_wanted: IsWanted, reserve: Callable[[float], bool]
    ) -> list[bytes]:
        """The replies. Before its outcome, a note is a size to reserve, or None for a reply."""
        replies: list[bytes] = []
        try:
            self.wait_until_ready()
            self._pipe.send(job, request)
            while finishes_while(self._pipe.poll, is_wanted, _ABANDONED_GRACE_S):
                note, reply = self._pipe.receive()
                if isinstance(note, _Outcome):
                    _unwrap(note)
                    return replies + [reply] * note.has_reply
                if note is None:
                    replies.append(reply)
                else:
                    self._pipe.send(reserve(note))
            problem = "the call was abandoned"
        except (EOFError, ConnectionError):
            problem = "a worker process died, perhaps for lack of memory"
        self._kill()
        self._pipe.close()
        if not self._stopped:
            self._start()
        raise ServiceError(problem)


def _unwrap(done: _Outcome) -> None:
    for event, times in done.counts.items():
        count(*event, times=times)
    if done.error:
        raise done.error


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


def _answer_calls(recipe: Recipe, connection: Connection) -> None:
    """A worker's life. Its first reply, which is empty, says that it is ready."""
    log_as_service(recipe.logs)
    pipe = Pipe(connection)
    try:
        servicer = recipe.servicer(*recipe.arguments)
    except WecfarmError as error:
        pipe.send(_Outcome(error, {}))
        return
    pipe.send(_Outcome(None, take_counts()))
    while True:
        _answer(servicer, pipe, *pipe.receive())


def _answer(servicer: Any, pipe: Pipe, job: Job, request: bytes) -> None:
    def ask(size_bytes: float) -> bool:
        """In the middle of a call: may it use this much memory in all?"""
        pipe.send(size_bytes)
        return pipe.receive()[0]

    streamed = servicer.descriptor.methods_by_name[job.method].client_streaming
    memory = CallMemory(request, job.reserved_bytes, job.largest_bytes, ask, streamed=streamed)
    reply: bytes | None = None
    failure: BaseException | None = None
    with traced(job.trace), memory_checked_by(memory.check):
        try:
            message = parse(servicer.descriptor, job.method, request)
            answer = getattr(servicer, job.method)(message)
            if isinstance(answer, Iterator):
                for part in answer:
                    pipe.send(None, as_bytes(part))
            else:
                reply = as_bytes(answer)
        except (WecfarmError, MemoryError, MemoryContention) as error:
            failure = error.with_traceback(None)  # its frames hold the solver's arrays
        except Exception:
            failure = RuntimeError(traceback.format_exc())
    pipe.send(_Outcome(failure, take_counts(), has_reply=reply is not None), reply or b"")


class Workers:
    """A server's backend. Requests and replies cross to the workers as protobuf bytes."""

    def __init__(self, recipe: Recipe, workers: int) -> None:
        self.descriptor: ServiceDescriptor = recipe.servicer.descriptor
        self._servicer = recipe.servicer
        self._all = [Worker(recipe) for _ in range(workers)]
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()  # the last used is the warmest
        try:
            for worker in self._all:
                worker.wait_until_ready()
                self._idle.put(worker)
            self._budget = Budget(self._all)
        except BaseException:
            self.close()
            raise

    @property
    def largest_call_bytes(self) -> float:
        return self._budget.largest_bytes

    def call(self, method: str, request: bytes, is_wanted: IsWanted) -> bytes:
        [reply] = self._replies(method, request, is_wanted)
        return reply

    def _replies(self, method: str, request: bytes, is_wanted: IsWanted) -> list[bytes]:
        need_bytes = self._budget.for_request(request)
        while is_wanted():
            with suppress(queue.Empty):
                worker = self._idle.get(timeout=POLL_S)
                break
        else:
            raise ServiceError("the call was abandoned")
        try:
            return self._run(worker, method, request, need_bytes, is_wanted)
        finally:
            self._idle.put(worker)

    def _run(
        self, worker: Worker, method: str, request: bytes, need_bytes: float, is_wanted: IsWanted
    ) -> list[bytes]:
        """Each attempt that finds too little memory raises the need, so the attempts end."""
        budget = self._budget
        while True:
            budget.reserve(worker, need_bytes, is_wanted)
            try:
                job = Job(method, current_trace(), need_bytes, budget.largest_bytes)
                return worker.run(job, request, is_wanted, partial(budget.try_reserve, worker))
            except MemoryContention as contention:
                need_bytes = contention.size_bytes
            finally:
                budget.release(worker)

    def stream(self, method: str, request: bytes, is_wanted: IsWanted) -> Iterator[bytes]:
        """The parts run on every worker at once, and no further ahead of the reader than that."""
        if self.descriptor.methods_by_name[method].client_streaming:
            yield from self._replies(method, request, is_wanted)
            return
        parts = self._servicer.split(parse(self.descriptor, method, request))
        payloads = (part.SerializeToString() for part in parts)
        call = partial(self.call, method, is_wanted=is_wanted)
        yield from map_ahead(call, payloads, len(self._all))

    def drain(self) -> None:
        """Every call ends by itself."""

    def close(self) -> None:
        for worker in self._all:
            worker.stop()
