"""A whole study: search, final check, and the files that hold the answer."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Literal

from wecfarm._evaluation.chain import Outcome, settled
from wecfarm._evaluation.evaluate import Evaluation, summarise
from wecfarm._evaluation.findings import Findings
from wecfarm._evaluation.objectives import objective
from wecfarm._io.files import write_text
from wecfarm._search.final_check import checked_winner, parting_warnings
from wecfarm._search.folder import BEST_NAME, RESULT_NAME, open_run, versions
from wecfarm._search.pool import Scorer
from wecfarm._search.space import DesignSpace
from wecfarm._search.stages import generations
from wecfarm._search.store import RunStore
from wecfarm._search.trials import FARM_STAGE, Trial
from wecfarm._study.farm import Farm
from wecfarm._study.file import dump_study
from wecfarm._study.model import Study
from wecfarm._wiring import Services
from wecfarm_common.errors import InputError
from wecfarm_common.runtime.threads import one_blas_thread
from wecfarm_common.values import Value


class Progress(Value):
    """`best_objective` is absent until a design meets every limit; in tuning it is one device's."""

    phase: Literal["tuning", "search", "final_check"]
    generation: int
    generations: int
    evaluations: int
    best_objective: float | None = None


class Optimum(Value):
    """The winner. `evaluation` and `objective` come from the final check, and the `search_`
    figures from the search's own sea states and frequencies."""

    version: int = 1
    farm: Farm
    evaluation: Evaluation
    objective: float | None
    search_objective: float | None
    search_mean_power_w: float
    generations: int
    evaluations: int
    converged: bool


def search(
    study: Study,
    folder: Path,
    services: Services,
    workers: int | None,
    on_progress: Callable[[Progress], object] | None,
    *,
    then: Callable[[RunStore, Findings | None], object] | None = None,
) -> Optimum:
    """`then` runs while the folder is still held. It gets no findings from a run already done."""
    DesignSpace(study).check()
    searched, findings = settled(study, services, searching=True), None
    with one_blas_thread(), open_run(folder) as store:
        store.claim(study)
        if store.get("result") is None:
            store.put("versions", versions())
            with closing(Scorer(services, workers)) as scorer:
                found, checked, outcome = _search(
                    searched, store, scorer, services, on_progress or (lambda _: None)
                )
            store.put("result", found.model_dump(mode="json"))
            findings = Findings(study.replace(farm=found.farm), checked, outcome, found.evaluation)
        optimum = Optimum(**store.get("result"))
        write_text(folder / BEST_NAME, dump_study(study.replace(farm=optimum.farm)))
        write_text(folder / RESULT_NAME, optimum.model_dump_json(indent=2) + "\n")
        if then:
            then(store, findings)
    return optimum


def _search(
    study: Study,
    store: RunStore,
    scorer: Scorer,
    services: Services,
    report: Callable[[Progress], object],
) -> tuple[Optimum, Study, Outcome]:
    """The optimum, and the study and outcome of its final check."""
    evaluations = done = 0
    for generation in generations(study, store, scorer):
        evaluations += len(generation.trials)
        done += bool(generation.number)
        best = generation.best
        progress = Progress(
            phase="search" if best.stage == FARM_STAGE else "tuning",
            generation=done,
            generations=study.search.generations,
            evaluations=evaluations,
            best_objective=None if best.score.violation else best.score.objective,
        )
        if not generation.replayed:
            report(progress)
    _refuse_shortfall(study, best)

    report(progress.replace(phase="final_check"))
    best, checked, outcome = checked_winner(study, best, store, services)
    evaluation = summarise(checked, outcome, services)
    parted = parting_warnings(best.score.mean_power_w or 0, evaluation.mean_power_w)
    optimum = Optimum(
        farm=best.farm,
        evaluation=evaluation.replace(warnings=(*evaluation.warnings, *parted)),
        objective=objective(checked, outcome),
        search_objective=best.score.objective,
        search_mean_power_w=best.score.mean_power_w,
        generations=done,
        evaluations=evaluations,
        converged=generation.converged,
    )
    return optimum, checked, outcome


def _refuse_shortfall(study: Study, best: Trial) -> None:
    if best.score.violation:
        raise InputError(
            f"no farm that was tried reaches {study.limits.min_farm_power_w:,.0f} W; the most was "
            f"{best.score.mean_power_w:,.0f} W. Lower it, or allow more devices or larger hulls",
            "limits",
            "min_farm_power_w",
        )
