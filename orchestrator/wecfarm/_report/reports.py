"""A report of a study's own farm, or of a run, finished or not."""

import os
from pathlib import Path

from wecfarm._evaluation.evaluate import evaluate
from wecfarm._evaluation.results import Evaluation
from wecfarm._search.final_check import final_results
from wecfarm._search.optimum import Optimum, read_history, stored_run
from wecfarm._search.pool import Scorer
from wecfarm._search.space.design import Design
from wecfarm._search.space.one_device import copies, one_device
from wecfarm._search.store import STORE_NAME, RunStore
from wecfarm._study.file import StudyOrPath, as_study
from wecfarm._study.model import Study
from wecfarm._wiring import Services, provided
from wecfarm_common.errors import StorageError


def report_farm(
    study: StudyOrPath, out: str | os.PathLike[str], *, services: Services | None = None
) -> Evaluation:
    """Evaluate the study's own farm, and write its report into the folder `out`."""
    from wecfarm._report.page import write_page

    study = as_study(study, services)
    if (Path(out) / STORE_NAME).exists():
        raise StorageError(f"{out} holds a run, whose report would be overwritten")
    with provided(services) as services:
        evaluation = evaluate(study, services=services)
        write_page(Path(out), study, evaluation, None, services)
    return evaluation


def report_run(folder: str | os.PathLike[str], *, services: Services | None = None) -> Path:
    """Write the report of the run in `folder`, which may still be going, and return its path."""
    with stored_run(folder) as (study, store), provided(services) as services:
        if result := store.get("result"):
            optimum = Optimum(**result)
            best, evaluation = optimum.study(study), optimum.evaluation
            evaluation._results = final_results(best, evaluation, store, services)
        else:
            best = _best_so_far(study, store)
            evaluation = evaluate(best, services=services)
        return write_run_report(Path(folder), best, evaluation, store, services)


def write_run_report(
    folder: Path,
    best: Study,
    evaluation: Evaluation,
    store: RunStore,
    services: Services,
    scorer: Scorer | None = None,
) -> Path:
    from wecfarm._report.page import write_page  # Matplotlib is slow to import

    return write_page(folder, best, evaluation, read_history(best, store), services, scorer)


def _best_so_far(study: Study, store: RunStore) -> Study:
    best = store.best(lowest=study.search.objective == "lcoe")
    if best is None or best.farm is None:
        return study
    if len(best.farm.positions_m) == len(study.farm.positions_m):
        return best.study(study)
    return copies(study, Design.of(best.study(one_device(study)))).study(study)
