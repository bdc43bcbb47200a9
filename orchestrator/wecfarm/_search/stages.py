"""The stages of a search: one device alone, then the farm, freely or from a grid.

Most of a farm's objective is set by the few variables of one device. Plain CMA-ES has to find that
narrow optimum for every device at once, among the positions.
"""

from collections.abc import Generator, Iterator
from contextlib import suppress

import numpy as np

from wecfarm._evaluation.chain import reference_plan, with_array_sea_states
from wecfarm._evaluation.objectives import utility
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._evaluation.spectrum import energy_frequency_hz
from wecfarm._search.candidates import Candidates, Space
from wecfarm._search.optimisers.cmaes import evolve
from wecfarm._search.optimisers.gradient_stage import (
    WITHOUT_GRADIENT,
    GradientStage,
    search_tolerance,
)
from wecfarm._search.pool import Scorer
from wecfarm._search.space.design import Design
from wecfarm._search.space.grids import GridSpace
from wecfarm._search.space.one_device import copies, one_device
from wecfarm._search.space.rules import violations
from wecfarm._search.space.variables import DesignSpace
from wecfarm._search.store import RunStore
from wecfarm._search.trials import FARM_STAGE, REFUSALS, Generation, Trial, rank
from wecfarm._study.model import Study
from wecfarm._study.resolved import ResolvedStudy
from wecfarm._wiring import Services
from wecfarm_common.contracts.waves import wavenumber
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals

_TUNING_SHARE = 0.3  # of the generations, at most
_LEAST_TUNING = 6  # generations; fewer would tune nothing
_RESTART_WITH = 20  # generations left
_NEAR_BEST = 0.02
_LEAST_STEP = 1e-4
_GRID_SHARE, _GRID_GENERATIONS, _GRID_POPULATION = 0.25, 8, 8  # before gradients take over
_GRID_DEVICE_GENERATIONS = 250  # a large farm is dear, and its edges matter less

Spread = dict[str, float]


class Stages:
    """`planned` generations set the length of the early stages. The last one takes any more."""

    def __init__(self, study: Study, store: RunStore, scorer: Scorer, services: Services) -> None:
        if study.numerics.interpolate_hull is None:
            study = study.updated({"numerics": {"interpolate_hull": True}})
        self.study, self.store, self.scorer, self.services = study, store, scorer, services
        self.planned: int = store.get("planned_generations") or study.search.generations

    def generations(self) -> Iterator[Generation]:
        """Every stage's generations in turn, within the study's budget. The farm's come last."""
        study, tuning, used = self.study, list[Trial](), 0
        for generation in self._tune():
            used += bool(generation.number)
            tuning += generation.trials
            yield generation
        device, spread = None, Spread()
        if tuning and (best := min(tuning, key=lambda trial: rank(study, trial))).farm:
            device, spread = Design.of(best.study(one_device(study))), _spread(study, tuning, best)
        yield from self._farm(device, spread, used)

    def _tune(self) -> Iterator[Generation]:
        """CMA-ES on one device, restarted at random while its share of the budget lasts."""
        search, left = self.study.search, int(_TUNING_SHARE * self.planned)
        if search.strategy == "paper" or len(self.study.farm.positions_m) == 1:
            return
        device = one_device(self.study)
        if left < _LEAST_TUNING or not len(space := DesignSpace(device)):
            return
        stage, start, steps = FARM_STAGE + 1, space.start(), np.full(len(space), search.sigma)
        breaks_rules = violations(device, Design.of(device))
        first = space.design(start) if breaks_rules else Design.of(device)
        device = self._resolved("tuning", device, first)
        while stage == FARM_STAGE + 1 or left >= _RESTART_WITH:
            candidates = Candidates(device, space, stage, self.store, self.scorer)
            for generation in evolve(candidates, [start], steps, left):
                left -= bool(generation.number)
                yield generation
            stage += 1
            start = np.random.default_rng([search.seed, stage]).uniform(size=len(space))

    def _farm(self, device: Design | None, spread: Spread, used: int) -> Iterator[Generation]:
        search, space = self.study.search, DesignSpace(self.study)
        starts = [space.start(), *([space.vector(copies(self.study, device))] if device else [])]
        # The grids suit the tuned device, which may resonate and scatter unlike the study's own.
        study = self._resolved("farm", self.study, space.design(starts[-1]))
        budget, best = search.generations - used, None
        moves = len(study.farm.positions_m) > 1 and "positions_m" in space.names
        if search.layout == "grid" and moves:
            yield from self._grid(study, device, spread, budget)
            return
        if not _takes_gradients(study, space):
            self._raise_refusal((yield from self._evolved(study, space, starts, spread, budget)))
            return
        done = -1
        if moves:
            length = min(_GRID_GENERATIONS, int(_GRID_SHARE * (self.planned - used)))
            length = min(length, _GRID_DEVICE_GENERATIONS // len(study.farm.positions_m))
            few = search.replace(population=min(search.population, _GRID_POPULATION))
            last = yield from self._grid(study.replace(search=few), device, spread, length)
            done, best = last.number, last.best
        candidates = Candidates(study, space, FARM_STAGE, self.store, self.scorer)
        # The study's own layout may beat any grid.
        last = candidates.judged(done + 1, dict(enumerate(starts)), best)
        yield last
        self._raise_refusal(last)
        # Another release's SLSQP cannot be run again, so its steps are only read.
        for number in range(last.number + 1, (self.store.upgraded_at(FARM_STAGE) or 0) + 1):
            stored = self.store.generation(FARM_STAGE, number)
            vectors = {n: np.array(trial.vector) for n, trial in sorted(stored.items())}
            last = candidates.judged(number, vectors, last.best)
            yield last
        frequency_hz = energy_frequency_hz(reference_plan(study, self.services))
        [k] = wavenumber(np.array([frequency_hz]), study.site.depth_m)
        stage = GradientStage(candidates, last.best, spread, float(k))
        yield from stage.generations(range(last.number + 1, budget + 1))

    def _grid(
        self, study: ResolvedStudy, device: Design | None, spread: Spread, budget: int
    ) -> Generator[Generation, None, Generation]:
        space = GridSpace(study)
        starts = space.starts(device or Design.of(one_device(study)))
        generation = yield from self._evolved(study, space, starts, spread, budget)
        if (best := generation.best).farm is not None:
            layout = space.laid_out(np.array(best.vector))[1].model_dump()
            self.store.put("grid", {"layout": layout, "objective": best.score.objective})
        elif study.search.layout == "grid":
            self._raise_refusal(generation)
            raise InputError("found no grid that fits the site; use free", "search", "layout")
        return generation

    def _evolved(
        self, study: ResolvedStudy, space: Space, starts: list[Reals], spread: Spread, budget: int
    ) -> Generator[Generation, None, Generation]:
        candidates = Candidates(study, space, FARM_STAGE, self.store, self.scorer)
        steps = np.array([spread.get(name, study.search.sigma) for name in space.names])
        for generation in evolve(candidates, starts, steps, budget):
            yield generation
        return generation

    def _resolved(self, name: str, study: Study, design: Design) -> ResolvedStudy:
        """Chosen once, for this design, and stored, so that a stage judges all designs alike."""
        if (resolution := self.store.resolution(name)) is None:
            resolved = resolved_study(
                design.study(study),
                self.services,
                tolerance=search_tolerance(study),
                searching=True,
            )
            with suppress(*REFUSALS):  # each design that can be solved then chooses its own
                resolved = with_array_sea_states(resolved, self.services)
            self.store.put_resolution(name, resolution := resolved.resolution)
        return ResolvedStudy.of(study, resolution)

    def _raise_refusal(self, last: Generation) -> None:
        """If no farm at all could be solved. Its cause may pass, as a lack of memory does."""
        if last.best.farm is None and (refusals := self.store.refusals()):
            self.store.forget_unsolved()
            raise refusals[0]


def refusal_warnings(store: RunStore) -> list[str]:
    if not (refusals := store.refusals()):
        return []
    return [
        f"The solvers refused {len(refusals):,} of the designs that were tried, so those ranked "
        f"last. The first refusal was: {str(refusals[0]).removesuffix('.')}."
    ]


def _takes_gradients(study: Study, space: DesignSpace) -> bool:
    """One device has few enough variables for CMA-ES."""
    others = set(space.names) - set(WITHOUT_GRADIENT)
    return study.search.strategy == "gradient" and len(study.farm.positions_m) > 1 and bool(others)


def _spread(study: Study, trials: list[Trial], best: Trial) -> Spread:
    """How far each variable strayed among the devices nearly as good as the best."""
    top = utility(study, best.score.objective)
    near = [
        trial.vector
        for trial in trials
        if trial.score.violation <= best.score.violation + _NEAR_BEST * bool(best.score.violation)
        and utility(study, trial.score.objective) >= top - _NEAR_BEST * abs(top)
    ]
    ranked = sorted(trials, key=lambda trial: rank(study, trial))
    names = DesignSpace(one_device(study)).names
    size = len(names)
    chosen = near if len(near) > 8 else [trial.vector for trial in ranked[:8]]
    vectors: Reals = np.array([vector[:size] for vector in chosen])
    strayed = np.sqrt(((vectors - best.vector[:size]) ** 2).mean(axis=0))
    return dict(zip(names, strayed.clip(_LEAST_STEP, study.search.sigma).tolist(), strict=True))
