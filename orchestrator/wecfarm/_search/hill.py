"""One descent of a farm's cost, in variables scaled so that the cost curves alike in all."""

from dataclasses import dataclass

import numpy as np

from wecfarm._search.clearances import Clearances
from wecfarm._search.descent import Cost
from wecfarm._search.space import FOR_THE_FARM, DesignSpace
from wecfarm._study.farm import reach_m
from wecfarm._study.model import Study, region, spacing_radii
from wecfarm_common.values import Reals

_LOSS_AT_A_STEP = 0.01  # a device gives about this much less, one tuning step from its best
_FLATTEST = 1e-4  # of a device's power, over the distance in which the interference turns
_PER_STEP = 0.02  # of the tolerance: SLSQP stops at one step that gains less
_MOST_STEPS = 100_000


@dataclass(frozen=True)
class Hill:
    """`spread` holds, for each variable of one device, the step that tuning found to matter.
    `wavenumber`, in rad/m, is that of the waves that carry the power."""

    study: Study
    space: DesignSpace
    spread: dict[str, float]
    wavenumber: float

    def descend(self, vector: Reals, cost: Cost) -> None:
        """From `vector`, and again from where that ends, with new neighbours, while it gains."""
        first = cost(vector)
        while True:
            value, vector = first[0], self.descend_once(vector, first, cost)
            first = cost(vector)
            if value - first[0] <= self.study.search.tolerance:
                return

    def descend_once(
        self, start: Reals, first: tuple[float, Reals], cost: Cost, most_steps: int = _MOST_STEPS
    ) -> Reals:
        """The best vector that one run of SLSQP finds. `first` is the cost at `start`."""
        from scipy.optimize import Bounds, minimize

        devices, units = len(self.study.farm.positions_m), self._units(first[1])
        seen = [(first[0], start)]

        def scaled(steps: Reals) -> tuple[float, Reals]:
            vector = np.clip(start + units * steps, 0, 1)
            value, slopes = cost(vector) if steps.any() else first
            seen.append((value, vector))
            return devices * value, devices * slopes * units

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

    def _units(self, slopes: Reals) -> Reals:
        """SLSQP starts from a curvature of 1 in each variable, counting a device's power as 1."""
        study, names, spans = self.study, np.array(self.space.names), self.space.spans()
        devices, moves = len(study.farm.positions_m), names == "positions_m"
        steps = np.array([self.spread.get(name, study.search.sigma) for name in names])
        shared = np.isin(names, FOR_THE_FARM) | (
            study.search.shared_drivetrain & (names != "yaw_deg")
        )
        units = steps / np.sqrt(2 * _LOSS_AT_A_STEP * np.where(shared, devices, 1))
        if moves.any():  # interference is a ripple, whose curvature is its slope x k
            slope = devices * np.sqrt(np.mean((slopes / spans)[moves] ** 2))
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
            slopes = np.zeros((len(values), len(steps)))
            slopes[:, entries[moves]] = by_position[:, moves] * unit_m
            return values * self.wavenumber, slopes * self.wavenumber

        return [{"type": "ineq", "fun": lambda x: at(x)[0], "jac": lambda x: at(x)[1]}]
