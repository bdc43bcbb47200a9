"""CMA-ES over a design space. To resume, it is run again on the trials that the store holds."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from wecfarm._evaluation.objectives import merit
from wecfarm._search.pool import Scorer
from wecfarm._search.rules import violations
from wecfarm._search.space import DesignSpace
from wecfarm._search.store import RunStore
from wecfarm._search.trials import Score, Trial, rank
from wecfarm._study.model import Study
from wecfarm_common.values import Reals

_CONVERGED = {"tolfun", "tolfunhist", "tolx", "noeffectaxis", "noeffectcoord", "conditioncov"}


@dataclass(frozen=True)
class Generation:
    """`best` is its stage's best so far. One that was read wholly from the store is `replayed`."""

    number: int
    trials: list[Trial]
    best: Trial
    converged: bool
    replayed: bool


@dataclass(frozen=True)
class Evolution:
    """One run of CMA-ES on a settled study."""

    study: Study
    stage: int
    store: RunStore
    scorer: Scorer

    def generations(self, starts: list[Reals], steps: Reals, budget: int) -> Iterator[Generation]:
        """From the best of `starts`, with a first standard deviation for each variable."""
        space, by_rank = DesignSpace(self.study), partial(rank, self.study)
        trials, replayed = self._trials(space, 0, starts)
        best = min(trials, key=by_rank)
        yield Generation(0, trials, best, False, replayed)

        strategy = self._strategy(np.array(best.vector), steps)
        for number in range(1, budget + 1):
            with warnings.catch_warnings(action="ignore"):  # cma's advice is for its own users
                vectors = strategy.ask()
            trials, replayed = self._trials(space, number, vectors)
            with warnings.catch_warnings(action="ignore"):
                strategy.tell([np.array(trial.vector) for trial in trials], self._fitness(trials))
                reasons = strategy.stop()
            best = min([best, *trials], key=by_rank)
            yield Generation(number, trials, best, bool(_CONVERGED & set(reasons)), replayed)
            if reasons:
                return

    def _strategy(self, start: Reals, steps: Reals) -> Any:
        with warnings.catch_warnings(action="ignore"):
            import cma

        search = self.study.search
        generator = np.random.default_rng([search.seed, self.stage])
        size = max(len(start), 2)  # cma needs two variables; the space ignores the spare one
        options = {
            "CMA_stds": np.resize(steps / search.sigma, size),
            "bounds": [0, 1],
            "popsize": search.population,
            "maxiter": np.inf,
            "tolfun": search.tolerance,
            "tolx": search.tolerance,
            "tolflatfitness": 20,  # whole generations may be parked at 0 W before one is not
            # Its own generator, and no mirrored sampling, which would draw on NumPy's global one.
            "randn": lambda *shape: generator.standard_normal(shape),
            "seed": np.nan,
            "CMA_mirrors": 0,
            "verbose": -9,
            "signals_filename": "",
        }
        return cma.CMAEvolutionStrategy(np.resize(start, size), search.sigma, options)

    def _trials(
        self, space: DesignSpace, generation: int, vectors: list[Reals]
    ) -> tuple[list[Trial], bool]:
        trials = self.store.generation(self.stage, generation)
        replayed = len(trials) == len(vectors)
        studies: dict[int, Study] = {}

        def record(candidate: int, score: Score) -> None:
            farm = studies[candidate].farm if candidate in studies else None
            vector = tuple(vectors[candidate].tolist())
            trials[candidate] = Trial(self.stage, generation, candidate, vector, farm, score)
            self.store.add(trials[candidate])

        for candidate in sorted(set(range(len(vectors))) - set(trials)):
            design = space.design(vectors[candidate][: len(space)])
            if broken := violations(self.study, design):
                record(candidate, Score(violation=1 + sum(broken.values())))
            else:
                studies[candidate] = self._reseeded(generation, candidate).replace(
                    farm=design.farm(self.study.farm)
                )
        for candidate, score in self.scorer.scores(studies):
            record(candidate, score)
        return [trials[candidate] for candidate in range(len(vectors))], replayed

    def _reseeded(self, generation: int, candidate: int) -> Study:
        """The paper's algorithm draws new sea states for each design. The others keep theirs."""
        numerics = self.study.numerics
        if self.study.methods.uq != "paper" or self.study.site.climate is None:
            return self.study
        generator = np.random.default_rng([numerics.seed, self.stage, generation, candidate])
        return self.study.replace(numerics=numerics.replace(seed=int(generator.integers(2**63))))

    def _fitness(self, trials: list[Trial]) -> list[float]:
        """Infeasible trials rank behind all feasible ones, the nearest to feasible first."""
        costs = [-merit(self.study, trial.score.objective) for trial in trials]
        worst = max(
            (c for c, t in zip(costs, trials, strict=True) if not t.score.violation), default=0
        )
        return [
            worst + (1 + abs(worst)) * (1 + trial.score.violation) if trial.score.violation else own
            for own, trial in zip(costs, trials, strict=True)
        ]
