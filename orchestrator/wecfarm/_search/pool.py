"""Runs jobs side by side: in processes when the solvers are embedded, else in threads."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from functools import cache
from itertools import islice
from typing import Any, TypeVar

from wecfarm._wiring import Services, Wiring, workers_behind
from wecfarm_common.errors import SolverError
from wecfarm_common.runtime.cores import cores_to_use, using_cores
from wecfarm_common.runtime.logs import Trace, current_trace, traced
from wecfarm_common.runtime.processes import process_pool
from wecfarm_common.runtime.progress import Steps, task

_DESIGNS_PER_WORKER = 2  # one being solved, and one on its way
_MOST_THREADS = 1024
_LOOK_UP_S = 1.0

_T = TypeVar("_T")
Job = Callable[[Services], _T]


class Scorer:
    def __init__(self, services: Services, workers: int | None) -> None:
        self._services, self._wiring = services, Wiring.of(services)
        remote = self._wiring.hydro and self._wiring.control
        self._workers = workers or (None if remote else cores_to_use())
        self._threads = ThreadPoolExecutor(workers or _MOST_THREADS) if remote else None
        self._processes: Any = None

    def start(self) -> None:
        """Lets the worker processes import the solvers while this one is busy."""
        if self._threads is None and self._workers != 1:
            for _ in range(self._workers or 0):
                self._submit(_import_solvers, 1)

    @property
    def has_processes(self) -> bool:
        return self._processes is not None

    def run(
        self, jobs: Mapping[int, Job[_T]], what: str = "designs of this generation solved"
    ) -> Iterator[tuple[int, _T]]:
        """Each job's key and its result, as they finish. Few jobs share all the cores."""
        if self._workers == 1 or len(jobs) == 1:
            yield from ((k, _run(job, self._services, current_trace())) for k, job in jobs.items())
            return
        queued, done = zip(jobs.items(), _shares(cores_to_use(), len(jobs)), strict=True), 0
        steps = Steps(len(jobs), what)
        running: dict[Future[_T], int] = {}
        try:
            while True:
                # A pool of a fixed size keeps its own queue.
                room = len(jobs) if self._workers else max(self._in_flight() - len(running), 0)
                running |= {
                    self._submit(job, cores): key for (key, job), cores in islice(queued, room)
                }
                if not running:
                    return
                steps.reached(done)
                for future in wait(running, _LOOK_UP_S, FIRST_COMPLETED).done:
                    done += 1
                    yield running.pop(future), future.result()
        except BrokenExecutor:
            raise SolverError(
                "a worker process died; if memory ran out, use fewer workers"
            ) from None

    def _in_flight(self) -> int:
        """Enough designs to keep the services' workers busy, as replicas come and go."""
        solvers = self._services.hydro, self._services.control
        return _DESIGNS_PER_WORKER * sum(workers_behind(solver) or 0 for solver in solvers)

    def _submit(self, job: Job[_T], cores: int) -> Future[_T]:
        if self._threads:
            return self._threads.submit(
                _run_beside_others, job, cores, self._services, current_trace()
            )
        self._processes = self._processes or process_pool(self._workers or 1)
        return self._processes.submit(_run_in_worker, job, cores, self._wiring, current_trace())

    def close(self) -> None:
        if self._threads:
            self._threads.shutdown(wait=False, cancel_futures=True)
        if self._processes:
            self._processes.shutdown(kill_workers=True)


def _import_solvers(services: Services) -> None:
    _ = services.hydro, services.control, services.uq


def _shares(cores: int, jobs: int) -> list[int]:
    """Each job's cores: as equal as can be, and at least one."""
    return [max(1, (cores + n) // jobs) for n in range(jobs)]


def _run(job: Job[_T], services: Services, trace: Trace) -> _T:
    with traced(trace.for_new_request()):
        return job(services)


def _run_beside_others(job: Job[_T], cores: int, services: Services, trace: Trace) -> _T:
    """Silently, since the jobs would repeat each other's lines of progress."""
    with task(None), using_cores(cores):
        return _run(job, services, trace)


def _run_in_worker(job: Job[_T], cores: int, wiring: Wiring, trace: Trace) -> _T:
    return _run_beside_others(job, cores, _connected(wiring), trace)


_connected = cache(Wiring.connect)
