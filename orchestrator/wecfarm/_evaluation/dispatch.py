"""The calls for one array, side by side: on a service's workers, or on this machine's cores."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from wecfarm._wiring import workers_behind
from wecfarm_common.runtime.ahead import map_ahead
from wecfarm_common.runtime.cores import map_on_cores
from wecfarm_common.runtime.machine import free_memory_bytes
from wecfarm_common.runtime.progress import Steps, task

COPIES_IN_FLIGHT = 3  # of a call's coefficients: as arrays, as bytes, and within gRPC
_CALLS_PER_WORKER = 2  # one being solved, and one on its way

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def dispatched(
    call: Callable[[_Item], _Result],
    items: Sequence[_Item],
    solvers: Sequence[object],
    what: str,
    *,
    each_bytes: float,
    kept_bytes: float = 0,
    in_threads: bool = True,
) -> Iterator[_Result]:
    """The results in order. `what` names the items in lines of progress.

    A call uses these `solvers`, and sends or receives `each_bytes`. The caller keeps `kept_bytes`
    of all the results. Embedded solvers share the cores only `in_threads`.
    """
    if len(items) == 1:
        yield call(items[0])
        return

    def silently(item: _Item) -> _Result:
        with task(None):
            return call(item)

    def useful() -> int:
        """It grows as replicas answer, and so become known."""
        return _CALLS_PER_WORKER * sum(workers_behind(solver) or 0 for solver in solvers)

    if all(map(workers_behind, solvers)):
        fitting = int((free_memory_bytes() - kept_bytes) // (COPIES_IN_FLIGHT * each_bytes))
        results = map_ahead(silently, items, max(1, min(fitting, len(items))), useful)
    elif in_threads:
        results = map_on_cores(silently, items, kept_bytes)
    else:
        results = map(silently, items)
    steps = Steps(len(items), what)
    for done, result in enumerate(results, 1):
        yield result
        steps.reached(done)
