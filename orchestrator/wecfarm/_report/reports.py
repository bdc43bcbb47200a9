"""A report of a study's own farm, or of a run, finished or not."""

import os
from contextlib import closing
from pathlib import Path

from wecfarm._evaluation.chain import propagate, settled, with_isolated
from wecfarm._evaluation.findings import Findings
from wecfarm._evaluation.summary import Evaluation, summarise
from wecfarm._search.design import Design
from wecfarm._search.final_check import final_study
from wecfarm._search.history import read_history
from wecfarm._search.one_device import copies, one_device
from wecfarm._search.run import Optimum
from wecfarm._search.store import STORE_NAME, RunStore
from wecfarm._study.file import StudyOrPath, as_study
from wecfarm._study.model import Study
from wecfarm._wiring import Services, provided
from wecfarm_common.errors import InputError, StorageError


def report_farm(
    study: StudyOrPath, out: str | os.PathLike[str], *, services: Services | None = None
) -> Evaluation:
    """Evaluate the study's own farm, and write its report into the folder `out`."""
    from wecfarm._report.page import write_page

    study = as_study(study, services)
    if (Path(out) / STORE_NAME).exists():
        raise StorageError(f"{out} holds a run, whose report would be overwritten")
    with provided(services) as services:
        findings = _evaluated(study, services)
        write_page(Path(out), findings, None, services)
    return findings.evaluation


def report_run(folder: str | os.PathLike[str], *, services: Services | None = None) -> Path:
    """Write the report of the run in `folder`, which may still be going, and return its path."""
    folder = Path(folder)
    if not (folder / STORE_NAME).is_file():
        raise InputError(f"{folder} holds no run; give the --out folder of `wecfarm optimize`")
    with provided(services) as services, closing(RunStore(folder)) as store:
        return write_run_report(folder, services, store)


def write_run_report(
    folder: Path, services: Services, store: RunStore, findings: Findings | None = None
) -> Path:
    """`findings` saves solving the final check again."""
    from wecfarm._report.page import write_page  # Matplotlib is slow to import

    study, result = store.study(), store.get("result")
    if study is None or not (history := read_history(study, store)).steps:
        raise InputError(f"the run in {folder} has no evaluation yet")
    if result is None:
        findings = _evaluated(_best_so_far(study, store), services)
    elif findings is None:
        study = Optimum(**result).study(study)
        checked = final_study(study, services)
        outcome = with_isolated(checked, propagate(checked, services), services)
        findings = Findings(study, checked, outcome, Evaluation(**result["evaluation"]))
    return write_page(folder, findings, history, services)


def _evaluated(study: Study, services: Services) -> Findings:
    solved = settled(study, services)
    outcome = with_isolated(solved, propagate(solved, services), services)
    return Findings(study, solved, outcome, summarise(solved, outcome, services))


def _best_so_far(study: Study, store: RunStore) -> Study:
    best = store.best(lowest=study.search.objective == "lcoe")
    if best is None or best.farm is None:
        return study
    if len(best.farm.positions_m) == len(study.farm.positions_m):
        return best.study(study)
    return copies(study, Design.of(best.study(one_device(study)))).study(study)
