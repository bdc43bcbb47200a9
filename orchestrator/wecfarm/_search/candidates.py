"""The candidates of a generation: read from the store, refused by the rules, or solved."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wecfarm._evaluation.chain import propagate
from wecfarm._search.pool import Scorer
from wecfarm._search.space.grids import GridSpace
from wecfarm._search.space.rules import violations
from wecfarm._search.space.variables import DesignSpace
from wecfarm._search.store import RunStore
from wecfarm._search.trials import REFUSALS, Generation, Score, Trial, rank
from wecfarm._study.drivetrains import searched_force
from wecfarm._study.resolved import ResolvedStudy
from wecfarm._wiring import Services
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals

Space = DesignSpace | GridSpace
# A farm's score, and by name any arrays that the store should keep beside it.
Scored = tuple[Score, dict[str, Reals]]


def _scored(study: ResolvedStudy, services: Services) -> Scored:
    try:
        return Score.of(study, propagate(study, services)), {}
    except REFUSALS as error:
        return Score.failed(error), {}


@dataclass(frozen=True)
class Candidates:
    """Those of one stage, as vectors of `space`."""

    study: ResolvedStudy
    space: Space
    stage: int
    store: RunStore
    scorer: Scorer
    solve: Callable[[ResolvedStudy, Services], Scored] = _scored

    def judged(self, number: int, vectors: dict[int, Reals], best: Trial | None) -> Generation:
        """One generation, after one whose best was `best`. Each trial is stored as it ends."""
        trials, studies = self.store.generation(self.stage, number), dict[int, ResolvedStudy]()
        missing = [candidate for candidate in vectors if candidate not in trials]

        def record(candidate: int, score: Score) -> None:
            solved = None if score.error else studies.get(candidate)
            farm, controller = (solved.farm, solved.controller) if solved else (None, None)
            force_n = searched_force(solved) if solved else None
            vector = tuple(vectors[candidate].tolist())
            trial = Trial(self.stage, number, candidate, vector, farm, controller, score, force_n)
            trials[candidate] = trial
            self.store.add(trial)

        for candidate in missing:
            study = self._reseeded(number, candidate)
            design = self.space.design(vectors[candidate][: len(self.space)])
            if broken := violations(study, design):
                record(candidate, Score.refused(broken))
                continue
            try:
                studies[candidate] = design.study(study)
            except InputError as error:
                record(candidate, Score.failed(error))
        jobs = {candidate: partial(self.solve, study) for candidate, study in studies.items()}
        for candidate, (score, arrays) in self.scorer.run(jobs):
            for name, values in arrays.items():
                self.store.put(f"{name}/{number}/{candidate}", values.tolist())
            record(candidate, score)
        ordered = [trials[candidate] for candidate in vectors]
        if number == self.store.upgraded_at(self.stage):
            # Of another release's trials, only these are ever compared with this release's.
            best = self._solved_again([best])[0] if best else None
            ordered = self._solved_again(ordered)
        best = min([best, *ordered] if best else ordered, key=partial(rank, self.study))
        return Generation(number, ordered, best, converged=False, replayed=not missing)

    def _solved_again(self, trials: list[Trial]) -> list[Trial]:
        """With new scores. The store keeps the old ones."""
        jobs = {
            n: partial(_scored, trial.study(self._reseeded(trial.generation, trial.candidate)))
            for n, trial in enumerate(trials)
            if trial.farm
        }
        scores = {n: score for n, (score, _) in self.scorer.run(jobs)}
        return [replace(trial, score=scores.get(n, trial.score)) for n, trial in enumerate(trials)]

    def _reseeded(self, generation: int, candidate: int) -> ResolvedStudy:
        """The paper's algorithm draws new sea states for each design. The others keep theirs."""
        numerics = self.study.numerics
        if self.study.methods.uq != "paper" or self.study.site.climate is None:
            return self.study
        generator = np.random.default_rng([numerics.seed, self.stage, generation, candidate])
        return self.study.replace(numerics=numerics.replace(seed=int(generator.integers(2**63))))
