"""The optimum in each sea state: one QP, or a run of them until the prices settle."""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.errors import SolverError
from wecfarm_common.values import Reals
from wecfarm_control.drag import drag_slope
from wecfarm_control.optimal.anderson import Anderson
from wecfarm_control.optimal.batches import put, take
from wecfarm_control.optimal.limits import LimitedSignals
from wecfarm_control.optimal.periodic import Period
from wecfarm_control.optimal.pricing import Pricing, stroke_power_w
from wecfarm_control.optimal.qp import Optimum, Programme, by_force
from wecfarm_control.optimal.waves import Waves
from wecfarm_control.plant import Plant

TOLERANCE = 1e-6
_FINER_WITH_NO_LIMIT = 1e-2
_ROUGH = 0.1  # prices this near are good enough to meet the limits with
_INNER_SHARE = 0.1  # of the prices' error, that a QP's solution may have
_MAX_ITERATIONS = 200
_ACCEPTABLE = 1e-3


@dataclass(frozen=True)
class Solution:
    """`guess` holds the settled unknowns of the prices. If not `limited`, limits were ignored."""

    waves: Waves
    optimum: Optimum
    guess: Reals
    limited: bool


class Problem:
    def __init__(self, request: ControlRequest, plant: Plant) -> None:
        self.plant, self.limits = plant, LimitedSignals(plant, Period.of(request))
        self.pricing = Pricing(plant, drag_slope(plant, request.spectrum))

    def solve(self, waves: Waves, *, limited: bool, guess: Reals | None = None) -> Solution:
        """Most power from the whole farm."""
        alike, limited = np.ones((1, self.plant.devices)), limited and self.limits.each > 0
        if guess is None:
            guess = self.pricing.first_guess(waves)
            if limited and self.pricing.unknowns:
                guess = self._settle(
                    waves, guess, alike, False, None, _ROUGH / _FINER_WITH_NO_LIMIT
                ).guess
        return self._settle(waves, guess, alike, limited, None, TOLERANCE)

    def solve_near(self, near: Solution, device_worth: Reals, tolerance: float) -> Solution:
        """Most power when each device's counts `device_worth` [state, device] times."""
        start = near.optimum.multipliers
        return self._settle(
            near.waves, near.guess, device_worth, near.limited, start, tolerance, warm=True
        )

    def device_power_w(self, solution: Solution) -> Reals:
        power = stroke_power_w(self.plant, solution.waves, solution.optimum)
        return power.reshape(len(power), self.plant.devices, len(self.plant.strokes)).sum(axis=-1)

    def _settle(
        self,
        waves: Waves,
        guess: Reals,
        device_worth: Reals,
        limited: bool,
        start: Reals | None,
        tolerance: float,
        warm: bool = False,
    ) -> Solution:
        rough = self.pricing.unknowns and not warm
        inner = np.full(len(waves), _ROUGH * _INNER_SHARE if rough else tolerance)
        states, anderson = np.arange(len(waves)), Anderson.starting(guess)
        settled, some, best = None, waves, np.full(len(waves), np.inf)
        for _ in range(_MAX_ITERATIONS):
            programme = Programme(self.plant, self.pricing.prices(guess, device_worth))
            optimum = (
                programme.limited(some, self.limits, start, inner)
                if limited
                else programme.free(some)
            )
            if not self.pricing.unknowns:
                return Solution(waves, optimum, guess, limited)
            adjoint = None
            if optimum.prices.dampers.size:
                adjoint = by_force(self.plant, programme.dynamics, some, optimum, self.limits)
            implied, importance = self.pricing.implied(some, optimum, adjoint)
            error = np.abs(importance * (implied - guess)).max(axis=1)
            error = np.maximum(error, inner * optimum.constrained) * optimum.feasible
            better = np.flatnonzero(error < best[states])
            if settled is None:
                settled = Solution(waves, optimum, guess.copy(), limited)
            elif len(better):
                put(settled.optimum, states[better], take(optimum, better))
                settled.guess[states[better]] = guess[better]
            best[states[better]] = error[better]
            going = np.flatnonzero(
                error > tolerance * np.where(optimum.constrained, 1, _FINER_WITH_NO_LIMIT)
            )
            if not len(going):
                break
            guess = anderson.next_point(guess, implied - guess, importance)[going]
            inner = np.clip(
                _INNER_SHARE**2 * error, _INNER_SHARE * tolerance, _ROUGH * _INNER_SHARE
            )[going]
            states, start = states[going], optimum.multipliers[going]
            some, anderson, device_worth = (
                take(some, going),
                take(anderson, going),
                take(device_worth, going),
            )
        if settled is None or not (best <= max(_ACCEPTABLE, tolerance)).all():
            raise SolverError("the linearised drag and losses did not settle under optimal control")
        return settled
