"""A search, and then its report."""

import os
from collections.abc import Callable
from pathlib import Path

from wecfarm._report.reports import write_run_report
from wecfarm._search.optimum import Optimum
from wecfarm._search.pool import Scorer
from wecfarm._search.run import Progress, search
from wecfarm._search.store import RunStore
from wecfarm._study.file import StudyOrPath, as_study
from wecfarm._wiring import Services, provided
from wecfarm_common.runtime.progress import task


def optimize(
    study: StudyOrPath,
    out: str | os.PathLike[str],
    *,
    services: Services | None = None,
    workers: int | None = None,
    on_progress: Callable[[Progress], object] | None = None,
) -> Optimum:
    """Search for the best farm, keeping every trial in the folder `out`.

    Called again on an unfinished folder it resumes, and ends as an unbroken run would have. Called
    with more `search.generations` it continues, even a finished run.
    `workers` candidates are solved at once, on at most as many cores; the result does not depend
    on how many.
    """
    study = as_study(study, services)
    with provided(services) as services:

        @task("report")
        def report(store: RunStore, optimum: Optimum, scorer: Scorer) -> None:
            best = optimum.study(study)
            write_run_report(Path(out), best, optimum.evaluation, store, services, scorer)

        return search(study, Path(out), services, workers, on_progress, then=report)
