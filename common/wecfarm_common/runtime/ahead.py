"""Calls that mostly wait for another process, made several at a time."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def map_ahead(
    call: Callable[[_Item], _Result],
    items: Iterable[_Item],
    at_once: int,
    useful: Callable[[], int] | None = None,
) -> Iterator[_Result]:
    """The results in order. Items are taken only as there is room, so that few are in memory.

    `useful` is asked again and again how many calls are worth making, within `at_once`.
    """
    ahead: deque[Future[_Result]] = deque()
    threads = ThreadPoolExecutor(at_once)
    try:
        for item in items:
            ahead.append(threads.submit(copy_context().run, call, item))
            while len(ahead) > at_once or (useful and len(ahead) >= useful()):
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)  # after Ctrl-C, nothing must wait
