"""The gradient strategy's last stage: SLSQP on everything but the size of the device.

To resume, it is run again on the values and slopes that the store holds.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wecfarm._evaluation.gradient import ForwardPass
from wecfarm._evaluation.objectives import merit
from wecfarm._search.candidates import Candidates
from wecfarm._search.descent import Descent
from wecfarm._search.design import Design
from wecfarm._search.hill import Hill
from wecfarm._search.pool import Scorer
from wecfarm._search.space import DesignSpace
from wecfarm._search.store import RunStore
from wecfarm._search.trials import FARM_STAGE, Generation, Score, Trial, scored
from wecfarm._study.model import Study, region, spacing_radii
from wecfarm._wiring import Services
from wecfarm_common.contracts.placement import separations
from wecfarm_common.values import Reals

_POPULATION_FOR_A_START = 25
_SHAKE = 0.25  # of the distance between neighbours
_FLOOR_PENALTY = 10.0
_BAD = 1e3


@dataclass(frozen=True)
class Climb:
    """`spread` and `wavenumber` scale the variables, as `Hill` says."""

    study: Study
    store: RunStore
    scorer: Scorer
    spread: dict[str, float]
    wavenumber: float

    def generations(self, best: Trial, done: int, budget: int) -> Iterator[Generation]:
        """Each takes one step from every start: the `best` farm of the `done` generations before,
        and that farm shaken."""
        start = best.study(self.study)
        held = (*start.search.fixed, "radius_m", "draft_m", "scale")
        study = start.replace(search=start.search.replace(fixed=held))
        space, reference = DesignSpace(study), abs(merit(study, best.score.objective)) or 1
        hill = Hill(study, space, self.spread, self.wavenumber)
        with ExitStack() as stack:
            descents = [
                stack.enter_context(closing(Descent(partial(hill.descend, vector))))
                for vector in _starts(study, space)
            ]
            for number in range(done + 1, budget + 1):
                points = {n: d.point for n, d in enumerate(descents) if d.point is not None}
                generation = self._judged(study, space, number, points, reference, best)
                for trial in generation.trials:
                    slopes = self.store.get(_slopes_name(number, trial.candidate))
                    cost = _cost(study, trial, reference)
                    descents[trial.candidate].tell(cost, np.array(slopes or [0.0] * len(space)))
                best, converged = generation.best, all(d.point is None for d in descents)
                yield replace(generation, converged=converged)
                if converged:
                    return

    def _judged(
        self,
        study: Study,
        space: DesignSpace,
        number: int,
        points: dict[int, Reals],
        reference: float,
        best: Trial,
    ) -> Generation:
        candidates = Candidates(self.store, FARM_STAGE, number, points)
        studies = candidates.to_solve(lambda _: study, space)
        for start, (score, slopes) in self.scorer.solve(partial(_sloped, reference), studies):
            self.store.put(_slopes_name(number, start), space.slopes(slopes).tolist())
            candidates.record(start, studies[start], score)
        return candidates.generation(study, best)


def _slopes_name(generation: int, start: int) -> str:
    return f"slopes/{generation}/{start}"


def _cost(study: Study, trial: Trial, reference: float) -> float:
    """About -1 at the start, and lower for a better farm."""
    if trial.farm is None:
        return _BAD * trial.score.violation
    return _FLOOR_PENALTY * trial.score.violation - merit(study, trial.score.objective) / reference


def _sloped(reference: float, study: Study, services: Services) -> tuple[Score, dict[str, Reals]]:
    """A farm's score, and the derivatives of its `_cost`."""
    forward = ForwardPass(study, services)
    score = scored(study, forward.outcome)
    of_merit = -(merit(study, score.objective) ** 2) if study.search.objective == "lcoe" else 1
    slopes = {name: -of_merit / reference * slope for name, slope in forward.slopes().items()}
    if score.violation and (floor_w := study.limits.min_farm_power_w):
        for name, slope in forward.pulled_back(forward.outcome.plan.weights).items():
            slopes[name] = slopes[name] - _FLOOR_PENALTY * slope / floor_w
    return score, slopes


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
