"""SLSQP on a farm: the merit function, the scaled problem, and a run that is asked and told."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

import numpy as np

from wecfarm._evaluation.gradient import ForwardPass
from wecfarm._evaluation.objectives import utility
from wecfarm._search.space.rules import Clearances
from wecfarm._search.space.variables import FOR_THE_FARM, DesignSpace
from wecfarm._search.trials import Score
from wecfarm._study.farm import reach_m
from wecfarm._study.model import Study, region, spacing_radii
from wecfarm._study.resolved import ResolvedStudy
from wecfarm_common.values import Reals

_FLOOR_PENALTY = 10.0
_BAD = 1e3
_LOSS_AT_A_STEP = 0.01  # a device gives about this much less, one tuning step from its best
_FLATTEST = 1e-4  # of a device's power, over the distance in which the interference turns
_PER_STEP = 0.02  # of the tolerance: SLSQP stops at one step that gains less
_MOST_STEPS = 100_000
# From a vector to the merit function's value and gradient.
Merit = Callable[[Reals], tuple[float, Reals]]


@dataclass(frozen=True)
class MeritFunction:
    """What SLSQP minimises: about -1 at its start, and lower for a better farm.

    `reference` is the utility of the farm that it starts from.
    """

    study: Study
    space: DesignSpace
    reference: float

    def value(self, score: Score) -> float:
        if score.mean_power_w is None:
            return _BAD * score.violation
        return (
            _FLOOR_PENALTY * score.violation - utility(self.study, score.objective) / self.reference
        )

    def differentiated(self, solved: ForwardPass) -> tuple[Score, Reals]:
        """A farm's score, and this function's gradient by the space's vector."""
        study, score = solved.study, Score.of(solved.study, solved.outcome)
        outer = -(utility(study, score.objective) ** 2) if study.search.objective == "lcoe" else 1
        gradient = -outer / self.reference * self.space.gradient(solved.derivatives())
        if score.violation and (floor_w := study.limits.min_farm_power_w):
            of_power = self.space.gradient(solved.vjp(solved.outcome.plan.weights))
            gradient -= _FLOOR_PENALTY / floor_w * of_power
        return score, gradient


@dataclass(frozen=True)
class ScaledProblem:
    """The variables are scaled so that the merit function curves alike in all of them.

    `spread` holds, for each variable of one device, the step that tuning found to matter.
    `wavenumber`, in rad/m, is that of the waves that carry the power.
    """

    study: ResolvedStudy
    space: DesignSpace
    spread: dict[str, float]
    wavenumber: float

    def minimise(self, vector: Reals, merit: Merit) -> None:
        """From `vector`, and again from where that ends, with new neighbours, while it gains."""
        first = merit(vector)
        while True:
            value, vector = first[0], self.minimise_once(vector, first, merit)
            first = merit(vector)
            if value - first[0] <= self.study.search.tolerance:
                return

    def minimise_once(
        self, start: Reals, first: tuple[float, Reals], merit: Merit, most_steps: int = _MOST_STEPS
    ) -> Reals:
        """The best vector that one run of SLSQP finds. `first` is the merit at `start`."""
        from scipy.optimize import Bounds, minimize

        devices, units = len(self.study.farm.positions_m), self._units(first[1])
        seen = [(first[0], start)]

        def scaled(steps: Reals) -> tuple[float, Reals]:
            vector = np.clip(start + units * steps, 0, 1)
            value, gradient = merit(vector) if steps.any() else first
            seen.append((value, vector))
            return devices * value, devices * gradient * units

        minimize(
            scaled,
            np.zeros(len(start)),
            jac=True,
            method="SLSQP",
            bounds=Bounds(-start / units, (1 - start) / units),
            constraints=self._constraints(start, units),
            options={
                "maxiter": most_steps,
                "ftol": _PER_STEP * devices * self.study.search.tolerance,
            },
        )
        return min(seen, key=lambda pair: pair[0])[1]

    def _units(self, gradient: Reals) -> Reals:
        """SLSQP starts from a curvature of 1 in each variable, counting a device's power as 1."""
        study, names, spans = self.study, np.array(self.space.names), self.space.spans()
        devices, moves = len(study.farm.positions_m), names == "positions_m"
        steps = np.array([self.spread.get(name, study.search.sigma) for name in names])
        shared = np.isin(names, FOR_THE_FARM) | (
            study.search.shared_drivetrain & (names != "yaw_deg")
        )
        units = steps / np.sqrt(2 * _LOSS_AT_A_STEP * np.where(shared, devices, 1))
        if moves.any():  # interference is a ripple, whose curvature is its slope x k
            slope = devices * np.sqrt(np.mean((gradient / spans)[moves] ** 2))
            curvature = 2 * self.wavenumber * max(slope, _FLATTEST * self.wavenumber)
            units[moves] = 1 / np.sqrt(curvature) / spans[moves]
        return units

    def _constraints(self, start: Reals, units: Reals) -> list[dict[str, object]]:
        study, entries = self.study, self.space.position_entries()
        moves, radius_m = entries >= 0, reach_m(study.farm)
        if not moves.any():
            return []
        origin = self.space.design(start).positions_m
        unit_m, area = (units * self.space.spans())[entries[moves]], region(study).centres(radius_m)
        clearances = Clearances.around(origin, spacing_radii(study) * radius_m, area)

        def at(steps: Reals) -> tuple[Reals, Reals]:
            positions = origin.copy()
            positions[moves] += unit_m * steps[entries[moves]]
            values, by_position = clearances.at(positions)
            jacobian = np.zeros((len(values), len(steps)))
            jacobian[:, entries[moves]] = by_position[:, moves] * unit_m
            return values * self.wavenumber, jacobian * self.wavenumber

        return [{"type": "ineq", "fun": lambda x: at(x)[0], "jac": lambda x: at(x)[1]}]


class _Closed(Exception):
    pass


class AskAndTell:
    """A minimiser as something to ask and tell, so that several can go on side by side.

    It runs `minimise(merit)` in a thread that only ever runs while the caller waits for it.
    """

    def __init__(self, minimise: Callable[[Merit], object]) -> None:
        self._asked: SimpleQueue[Any] = SimpleQueue()
        self._told: SimpleQueue[tuple[float, Reals] | None] = SimpleQueue()
        threading.Thread(target=self._run, args=(minimise,), daemon=True).start()
        self.point = self._next()

    def tell(self, value: float, gradient: Reals) -> None:
        """The merit at `point`, which then moves on; it is None once the run has ended."""
        self._told.put((value, gradient))
        self.point = self._next()

    def close(self) -> None:
        self._told.put(None)

    def _next(self) -> Reals | None:
        if isinstance(asked := self._asked.get(), Exception):
            raise asked
        return asked

    def _run(self, minimise: Callable[[Merit], object]) -> None:
        def merit(point: Reals) -> tuple[float, Reals]:
            self._asked.put(np.array(point))
            if (answer := self._told.get()) is None:
                raise _Closed
            return answer

        try:
            with suppress(_Closed):
                minimise(merit)
            self._asked.put(None)
        except Exception as error:
            self._asked.put(error)
