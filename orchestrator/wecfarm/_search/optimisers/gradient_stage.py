"""The gradient strategy's last stage: SLSQP on everything but the device's size and force limit.

To resume, it is run again on the values, gradients and steps that the store holds.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

import numpy as np

from wecfarm._evaluation.gradient import ForwardPass
from wecfarm._evaluation.objectives import utility
from wecfarm._search.candidates import Candidates, Scored
from wecfarm._search.optimisers.slsqp import AskAndTell, MeritFunction, ScaledProblem
from wecfarm._search.optimisers.trust_region import trust_region_step
from wecfarm._search.space.design import Design
from wecfarm._search.space.variables import DesignSpace
from wecfarm._search.trials import FARM_STAGE, REFUSALS, Generation, Score, Trial
from wecfarm._study.farm import mode_count
from wecfarm._study.model import Study, region, spacing_radii
from wecfarm._study.resolved import ResolvedStudy
from wecfarm._wiring import Services
from wecfarm_common.contracts.placement import separations
from wecfarm_common.values import Reals

WITHOUT_GRADIENT = ("radius_m", "draft_m", "scale", "force_n")

_POPULATION_FOR_A_START = 25
_SHAKE = 0.25  # of the distance between neighbours
_MODES_FOR_TRUST_REGION = 20
# Of SLSQP, in a trust-region step. The first step has nearly all of the gain.
_FIRST_ITERATIONS, _ITERATIONS, _SHORTER_BY = 60, 20, 4

# The names of records in run.sqlite, a released format.
_STEP_RECORD, _GRADIENT_RECORD = "stride", "slopes"


class GradientStage:
    """Runs of SLSQP from the `best` farm so far, and from that farm shaken.

    `spread` and `wavenumber` scale the variables, as `ScaledProblem` says.
    """

    def __init__(
        self, candidates: Candidates, best: Trial, spread: dict[str, float], wavenumber: float
    ) -> None:
        study = candidates.study
        held = (*study.search.fixed, *WITHOUT_GRADIENT)
        area = region(study)  # with no boundary, it would otherwise follow the best farm
        study = best.study(study).replace(
            search=study.search.replace(fixed=held),
            bounds=study.bounds.replace(x_m=area.x_m, y_m=area.y_m),
        )
        self._best, space = best, DesignSpace(study)
        self._merit = MeritFunction(study, space, abs(utility(study, best.score.objective)) or 1)
        self._problem = ScaledProblem(study, space, spread, wavenumber)
        self._candidates = replace(candidates, study=study, space=space)

    def generations(self, numbers: range) -> Iterator[Generation]:
        """Each holds one full solve for every run that has not ended."""
        study, space = self._problem.study, self._problem.space
        method = self._on_surrogate if takes_trust_region(study) else self._on_full_solves
        return method(_starts(study, space), numbers)

    def _on_full_solves(self, starts: list[Reals], numbers: range) -> Iterator[Generation]:
        candidates = replace(self._candidates, solve=partial(_with_gradient, self._merit))
        best = self._best
        with ExitStack() as stack:
            runs = [
                stack.enter_context(closing(AskAndTell(partial(self._problem.minimise, vector))))
                for vector in starts
            ]
            for number in numbers:
                points = {n: run.point for n, run in enumerate(runs) if run.point is not None}
                generation = candidates.judged(number, points, best)
                for n, trial in zip(points, generation.trials, strict=True):
                    stored = candidates.store.get(f"{_GRADIENT_RECORD}/{number}/{n}")
                    gradient = np.array(stored or [0.0] * len(trial.vector))  # 0 if not solved
                    runs[n].tell(self._merit.value(trial.score), gradient)
                best, converged = generation.best, all(run.point is None for run in runs)
                yield replace(generation, converged=converged)
                if converged:
                    return

    def _on_surrogate(self, starts: list[Reals], numbers: range) -> Iterator[Generation]:
        """The start whose step ends best goes on alone. A step that loses is tried shorter."""
        best, merit, iterations = self._best, self._merit, _FIRST_ITERATIONS
        reached, tolerance = merit.value(best.score), merit.study.search.tolerance
        for number in numbers:
            ends = self._ends(number, starts, iterations)
            generation = self._candidates.judged(number, ends, best)
            leader = min(generation.trials, key=lambda trial: merit.value(trial.score))
            best, gain = generation.best, reached - merit.value(leader.score)
            if gain > 0:
                starts, iterations = [np.array(leader.vector)], _ITERATIONS
                reached = merit.value(leader.score)
            else:
                iterations //= _SHORTER_BY
            converged = abs(gain) <= tolerance or not iterations
            yield replace(generation, converged=converged)
            if converged:
                return

    def _ends(self, number: int, starts: list[Reals], iterations: int) -> dict[int, Reals]:
        store = self._candidates.store
        names = [f"{_STEP_RECORD}/{number}/{n}" for n in range(len(starts))]
        step = partial(trust_region_step, self._problem, self._merit)
        missing = {
            n: partial(step, start, iterations)
            for n, start in enumerate(starts)
            if store.get(names[n]) is None
        }
        for n, vector in self._candidates.scorer.run(missing):
            store.put(names[n], vector.tolist())
        return {n: np.array(store.get(name)) for n, name in enumerate(names)}


def takes_trust_region(study: Study) -> bool:
    is_large = mode_count(study.farm) > _MODES_FOR_TRUST_REGION
    return is_large and study.search.strategy == "gradient" and study.search.layout == "free"


def search_tolerance(study: Study) -> float:
    """With many variables, SLSQP fits the numerical error as well as the farm. Trust-region steps
    need so few full solves that each can be more exact."""
    return study.numerics.tolerance / (2 if takes_trust_region(study) else 1)


def _with_gradient(merit: MeritFunction, study: ResolvedStudy, services: Services) -> Scored:
    try:
        score, gradient = merit.differentiated(
            ForwardPass(study, services, variables=merit.space.names)
        )
    except REFUSALS as error:
        return Score.failed(error), {_GRADIENT_RECORD: np.empty(0)}
    return score, {_GRADIENT_RECORD: gradient}


def _starts(study: Study, space: DesignSpace) -> list[Reals]:
    design, search = Design.of(study), study.search
    generator = np.random.default_rng([search.seed, FARM_STAGE, 1])
    gap_m = separations(design.positions_m).min(axis=1, keepdims=True)
    room_m = (gap_m - spacing_radii(study) * design.radius_m).clip(0) / 2
    starts = [design]
    for _ in range(max(2, search.population // _POPULATION_FOR_A_START) - 1):
        turn = generator.uniform(0, 2 * np.pi, len(gap_m))
        shaken = np.minimum(_SHAKE * gap_m, room_m) * np.column_stack([np.cos(turn), np.sin(turn)])
        moved = region(study).nearest(design.positions_m + shaken, design.radius_m)
        starts.append(replace(design, positions_m=moved))
    return [space.start(start) for start in starts[: None if "positions_m" in space.names else 1]]
