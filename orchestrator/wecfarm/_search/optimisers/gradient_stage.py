"""The gradient strategy's last stage: SLSQP on everything but the size of the device.

To resume, it is run again on the values and gradients that the store holds.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

import numpy as np

from wecfarm._evaluation.gradient import ForwardPass
from wecfarm._evaluation.objectives import counted_power_gradient, utility
from wecfarm._evaluation.resolution.effort import has_usual_sea_states
from wecfarm._search.candidates import Candidates, Scored
from wecfarm._search.optimisers.slsqp import AskAndTell, Iterate, MeritFunction, ScaledProblem
from wecfarm._search.optimisers.trust_region import TrustRegionStep
from wecfarm._search.space.design import Design
from wecfarm._search.space.variables import DesignSpace
from wecfarm._search.trials import FARM_STAGE, REFUSALS, Generation, Score, Trial
from wecfarm._study.farm import mode_count
from wecfarm._study.model import Study, region, spacing_radii
from wecfarm._study.resolved import ResolvedStudy
from wecfarm._wiring import Services
from wecfarm_common.contracts.placement import separations
from wecfarm_common.values import Reals

_POPULATION_FOR_A_START = 25
_SHAKE = 0.25  # of the distance between neighbours
_MODES_FOR_TRUST_REGION = 20
_SEA_STATES_FOR_TRUST_REGION = 128

# The names of records in run.sqlite, a released format: a step's end, and an iterate's arrays.
_STEP_RECORD = "stride"
_ITERATE_RECORDS = ("slopes", "power_w", "worth")


class GradientStage:
    """Runs of SLSQP from the `best` farm so far, and from that farm shaken.

    `spread` and `wavenumber` scale the variables, as `ScaledProblem` says.
    """

    def __init__(
        self, candidates: Candidates, best: Trial, spread: dict[str, float], wavenumber: float
    ) -> None:
        study = candidates.study
        held = (*study.search.fixed, "radius_m", "draft_m", "scale")
        area = region(study)  # with no boundary, it would otherwise follow the best farm
        study = best.study(study).replace(
            search=study.search.replace(fixed=held),
            bounds=study.bounds.replace(x_m=area.x_m, y_m=area.y_m),
        )
        self._best, space = best, DesignSpace(study)
        self._merit = MeritFunction(study, space, abs(utility(study, best.score.objective)) or 1)
        self._problem = ScaledProblem(study, space, spread, wavenumber)
        solve = partial(_solved, self._merit)
        self._candidates = replace(candidates, study=study, space=space, solve=solve)

    def generations(self, numbers: range) -> Iterator[Generation]:
        """Each holds one full solve for every run that has not ended."""
        study, space = self._problem.study, self._problem.space
        method = self._on_surrogate if _takes_trust_region(study) else self._on_full_solves
        return method(_starts(study, space), numbers)

    def _on_full_solves(self, starts: list[Reals], numbers: range) -> Iterator[Generation]:
        with ExitStack() as stack:
            runs = [
                stack.enter_context(closing(AskAndTell(partial(self._problem.minimise, vector))))
                for vector in starts
            ]
            for number in numbers:
                points = {n: run.point for n, run in enumerate(runs) if run.point is not None}
                generation, iterates = self._judged(number, points)
                for n, iterate in iterates.items():
                    runs[n].tell(self._merit.value(iterate.score), iterate.gradient)
                converged = all(run.point is None for run in runs)
                yield replace(generation, converged=converged)
                if converged:
                    return

    def _on_surrogate(self, starts: list[Reals], numbers: range) -> Iterator[Generation]:
        steps: dict[int, TrustRegionStep] = {}
        for number in numbers:
            points = self._ends(number, steps) if steps else dict(enumerate(starts))
            generation, iterates = self._judged(number, points)
            following = {
                n: steps[n].after(iterate) if steps else self._first_step(iterate)
                for n, iterate in iterates.items()
            }
            steps = {n: step for n, step in following.items() if step}
            yield replace(generation, converged=not steps)
            if not steps:
                return

    def _first_step(self, start: Iterate) -> TrustRegionStep | None:
        has_power = start.score.mean_power_w
        return TrustRegionStep(self._problem, self._merit, start) if has_power else None

    def _ends(self, number: int, steps: dict[int, TrustRegionStep]) -> dict[int, Reals]:
        store, names = self._candidates.store, {n: f"{_STEP_RECORD}/{number}/{n}" for n in steps}
        missing = {n: step.end for n, step in steps.items() if store.get(names[n]) is None}
        for n, vector in self._candidates.scorer.run(missing):
            store.put(names[n], vector.tolist())
        return {n: np.array(store.get(name)) for n, name in names.items()}

    def _judged(
        self, number: int, points: dict[int, Reals]
    ) -> tuple[Generation, dict[int, Iterate]]:
        generation, iterates = self._candidates.judged(number, points, self._best), {}
        self._best, store = generation.best, self._candidates.store
        for (n, point), trial in zip(points.items(), generation.trials, strict=True):
            gradient, *others = (
                store.get(f"{name}/{number}/{n}") or [] for name in _ITERATE_RECORDS
            )
            gradient = gradient or [0.0] * len(point)  # a design that was not solved has none
            iterates[n] = Iterate(point, trial.score, *map(np.array, (gradient, *others)))
        return generation, iterates


def for_gradient_stage(study: ResolvedStudy) -> ResolvedStudy:
    """Trust-region steps need so few full solves that each can take more sea states."""
    if has_usual_sea_states(study) and _takes_trust_region(study):
        return study.at(sea_states=_SEA_STATES_FOR_TRUST_REGION)
    return study


def _takes_trust_region(study: Study) -> bool:
    return mode_count(study.farm) > _MODES_FOR_TRUST_REGION


def _solved(merit: MeritFunction, study: ResolvedStudy, services: Services) -> Scored:
    try:
        solved = ForwardPass(study, services)
        score, gradient = merit.differentiated(solved)
    except REFUSALS as error:
        return Score.failed(error), dict.fromkeys(_ITERATE_RECORDS, np.empty(0))
    weights = counted_power_gradient(study.search.risk, solved.outcome)
    arrays = gradient, solved.outcome.response.power_w, weights
    return score, dict(zip(_ITERATE_RECORDS, arrays, strict=True))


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
