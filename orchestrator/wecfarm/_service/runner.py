"""Runs the queued studies in turn, each in a process of its own, which a cancel can kill."""

import logging
import threading
import time
from concurrent.futures import BrokenExecutor, wait
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from wecfarm._optimize import optimize
from wecfarm._search.run import Progress
from wecfarm._service.jobs import Jobs
from wecfarm._wiring import Wiring
from wecfarm_common.errors import InputError, ServiceError, SolverError, StorageError, WecfarmError
from wecfarm_common.rpc.workers import finishes_while
from wecfarm_common.runtime.cores import using_cores
from wecfarm_common.runtime.logs import LogSettings, Trace, log_as_service, traced
from wecfarm_common.runtime.processes import process_pool

_log = logging.getLogger(__name__)

_IDLE_S, _RETRY_S = 0.1, 2.0
_GIVE_UP_S = 1800.0  # of faults with no progress between them


@dataclass(frozen=True)
class RunnerSettings:
    folder: Path
    wiring: Wiring
    workers: int | None
    logs: LogSettings


class Runner:
    """A study stays `running` through a stop or a crash, and so is the first to be taken up."""

    def __init__(self, jobs: Jobs, settings: RunnerSettings) -> None:
        self._jobs, self._settings = jobs, settings
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._take_turns)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _take_turns(self) -> None:
        while not self._stopping.wait(_IDLE_S):
            try:
                if study_id := self._jobs.next_to_run():
                    with traced(Trace(study_id)):
                        self._see_through(study_id)
            except StorageError as error:
                _log.warning("%s", error)
                self._stopping.wait(_RETRY_S)

    def _see_through(self, study_id: str) -> None:
        jobs = self._jobs
        jobs.move(study_id, "running")
        _log.info("study started")
        reached, stuck_since = jobs.status(study_id).progress, time.monotonic()
        while self._is_wanted(study_id):
            try:
                if self._attempt(study_id):
                    jobs.finish(study_id)
                    _log.info("study finished")
                return
            except Exception as error:
                if (progress := jobs.status(study_id).progress) != reached:
                    reached, stuck_since = progress, time.monotonic()
                expected = isinstance(error, WecfarmError)
                problem = str(error) if expected else f"unexpected {type(error).__name__}"
                lasting = not expected or isinstance(error, InputError | SolverError)
                if lasting or time.monotonic() - stuck_since > _GIVE_UP_S:
                    _log.error("study failed: %s", problem, exc_info=not expected)
                    jobs.move(study_id, "failed", problem)
                    return
                _log.warning("study waiting: %s", problem)
                jobs.move(study_id, "running", problem)
                self._stopping.wait(_RETRY_S)

    def _attempt(self, study_id: str) -> bool:
        pool = process_pool(1)
        try:
            run = pool.submit(_run, self._settings, study_id)
            if not finishes_while(
                lambda s: wait([run], s).done, partial(self._is_wanted, study_id)
            ):
                return False
            run.result()
            return True
        except BrokenExecutor:
            raise ServiceError("the study's process died, perhaps for lack of memory") from None
        finally:
            pool.shutdown(kill_workers=True)

    def _is_wanted(self, study_id: str) -> bool:
        return not self._stopping.is_set() and self._jobs.status(study_id).state == "running"


def _run(settings: RunnerSettings, study_id: str) -> None:
    log_as_service(settings.logs)

    def report(progress: Progress) -> None:
        _log.info("generation", extra={"fields": vars(progress)})
        with suppress(StorageError):  # the run's own store says so, if it matters
            jobs.report(study_id, progress)

    with (
        closing(Jobs(settings.folder)) as jobs,
        settings.wiring.connect() as services,
        traced(Trace(study_id)),
        using_cores(settings.workers),
    ):
        study, folder = jobs.study(study_id), jobs.run_folder(study_id)
        optimize(study, folder, services=services, workers=settings.workers, on_progress=report)
