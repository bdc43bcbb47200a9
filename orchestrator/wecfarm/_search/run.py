"""A whole study: search, final check, and the files that hold the result."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from statistics import fmean
from typing import Literal, TypeVar

from wecfarm._evaluation.evaluate import summarise
from wecfarm._evaluation.gradient import check_differentiable
from wecfarm._evaluation.objectives import objective
from wecfarm._io.files import write_text
from wecfarm._numbers import measured
from wecfarm._search.final_check import checked_winner, difference_warnings, final_results
from wecfarm._search.folder import RESULT_NAME, open_run, versions, write_winner
from wecfarm._search.optimum import Optimum
from wecfarm._search.pool import Scorer
from wecfarm._search.space.variables import DesignSpace
from wecfarm._search.space.warnings import start_warnings
from wecfarm._search.stages import Stages, refusal_warnings
from wecfarm._search.store import RunStore
from wecfarm._search.trials import FARM_STAGE, Trial
from wecfarm._study.model import Study
from wecfarm._wiring import Services
from wecfarm_common.errors import InputError
from wecfarm_common.runtime.cores import cores_to_use, using_cores
from wecfarm_common.runtime.progress import say, task, time_left
from wecfarm_common.runtime.threads import one_blas_thread
from wecfarm_common.values import Value

_log = logging.getLogger(__name__)

_RESUMED_S = 1.0  # a search that takes less was finished before, and says nothing of the others
_K = TypeVar("_K")


class Progress(Value):
    """`best_objective` is absent until a design meets every limit; in tuning it is one device's."""

    phase: Literal["tuning", "search", "final_check"]
    generation: int
    generations: int
    evaluations: int
    best_objective: float | None = None


def search(
    study: Study,
    folder: Path,
    services: Services,
    workers: int | None,
    on_progress: Callable[[Progress], object] | None,
    *,
    then: Callable[[RunStore, Optimum, Scorer], object] | None = None,
) -> Optimum:
    """`then` runs while the folder is still held, on an optimum that has its results."""
    DesignSpace(study).check()
    if study.search.strategy == "gradient":
        check_differentiable(study)
    if workers is not None and workers < 1:
        raise InputError(f"should be at least 1, not {workers}", "workers")
    results = None
    with (
        one_blas_thread(),
        using_cores(min(workers or cores_to_use(), cores_to_use())),
        open_run(folder) as store,
        closing(Scorer(services, workers)) as scorer,
    ):
        store.claim(study)
        if store.get("result") is None:
            _record_versions(store)
            scorer.start()
            found = _search(study, store, scorer, services, on_progress or (lambda _: None))
            store.put("result", found.model_dump(mode="json"))
            results = found.evaluation._results
        optimum = Optimum(**store.get("result"))
        write_winner(folder, optimum.study(study), optimum.evaluation)
        write_text(folder / RESULT_NAME, optimum.model_dump_json(indent=2) + "\n")
        if then:
            optimum._folder = folder.resolve()
            winner, evaluation = optimum.study(study), optimum.evaluation
            evaluation._results = results or final_results(winner, evaluation, store, services)
            then(store, optimum, scorer)
    return optimum


def numbered_searches(searches: dict[_K, str]) -> Iterator[tuple[_K, str]]:
    """Each key, with a name for its task. Says what each search is for, and how long is left."""
    took_s: list[float] = []
    for done, (key, purpose) in enumerate(searches.items()):
        name, began = f"search {done + 1} of {len(searches)}", time.monotonic()
        left = f"; {time_left(fmean(took_s) * (len(searches) - done))} in all" if took_s else ""
        say(f"{name}: {purpose}{left}")
        yield key, name
        if (seconds := time.monotonic() - began) > _RESUMED_S:
            took_s.append(seconds)


def _record_versions(store: RunStore) -> None:
    now = versions()
    began, today = (store.get("versions") or {}).get("wecfarm"), now.get("wecfarm")
    if store.history() and (began != today or not store.has_resolutions()):
        _log.warning(
            "This run was begun by wecfarm %s. Its trials are kept as they were, and it goes on "
            "from the best of them with wecfarm %s, whose figures may differ a little.",
            began,
            today,
        )
        store.mark_upgrade()
    store.put("versions", now)


def _search(
    study: Study,
    store: RunStore,
    scorer: Scorer,
    services: Services,
    report: Callable[[Progress], object],
) -> Optimum:
    for warning in (warnings := start_warnings(study)):
        _log.warning("Warning: %s", warning)
    evaluations = done = 0
    for generation in Stages(study, store, scorer, services).generations():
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
    with task("final check"):
        best, checked, outcome = checked_winner(study, best, store, services)
        evaluation = summarise(checked, outcome, services)
    warnings += difference_warnings(best.score.mean_power_w or 0, evaluation.mean_power_w)
    warnings += refusal_warnings(store)
    grid = store.get("grid") or {}
    return Optimum(
        farm=checked.farm,
        evaluation=evaluation.replace(warnings=(*evaluation.warnings, *warnings)),
        objective=objective(checked, outcome),
        search_objective=best.score.objective,
        search_mean_power_w=best.score.mean_power_w,
        generations=done,
        evaluations=evaluations,
        converged=generation.converged,
        controller=checked.controller if checked.controller != study.controller else None,
        force_n=best.force_n,
        best_grid=grid.get("layout"),
        best_grid_objective=grid.get("objective"),
    )


def _refuse_shortfall(study: Study, best: Trial) -> None:
    if best.score.violation:
        floor_w, most_w = study.limits.min_farm_power_w, best.score.mean_power_w
        raise InputError(
            f"no farm that was tried reaches {measured(floor_w, 'W')}; the most was "
            f"{measured(most_w, 'W')}. Lower it, or allow more devices or larger hulls",
            "limits",
            "min_farm_power_w",
        )
