"""A surrogate for a large farm's power, for the steps of a search between two full solves.

It solves a few of the sea states, in the band that carries the power. Every other sea state's
power then changes in the same ratio as that of the one most like it.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from wecfarm._evaluation.chain import Outcome, first_plan
from wecfarm._evaluation.gradient import Differentiable, ForwardPass
from wecfarm._evaluation.resolution.pilot import FEWEST_TO_INTERPOLATE, lone_hydro, power_spectrum
from wecfarm._study.model import Frequencies
from wecfarm._study.resolved import ResolvedStudy
from wecfarm._wiring import Services
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import SeaStates
from wecfarm_common.values import Indices, Reals

_SEA_STATES, _CANDIDATES = 16, 256
_LEFT_OUT = 0.01  # of the power, at each end of the band
_BY_HEIGHT, _BY_PERIOD = 0.5, 2.0  # what a change in the logarithm counts, against a radian


class Surrogate:
    """It is exact in value at the farm of the resolved `study`, whose pass is `anchor`.

    `power_w` [sea state] is that farm's in a full solve. `objective_weights` says what a watt of
    each counts.
    """

    def __init__(
        self, study: ResolvedStudy, services: Services, power_w: Reals, objective_weights: Reals
    ) -> None:
        self.plan, self._services = first_plan(study, services), services
        self._grid = _band(study, self.plan, services)
        chosen, self.nearest = representatives(
            self.plan.sea_states, np.abs(objective_weights * power_w)
        )
        weights = np.bincount(self.nearest, self.plan.weights)
        self._few = Plan(sea_states=self.plan.sea_states[chosen], weights=weights)
        few = self._solved(study)
        seen_w = few.outcome.response.power_w[self.nearest]
        self.ratio = np.divide(power_w, seen_w, out=np.zeros_like(seen_w), where=seen_w > 0)
        self.anchor = _SurrogatePass(study, self, few)

    def at(self, study: ResolvedStudy) -> Differentiable:
        """The same study with another farm."""
        return _SurrogatePass(study, self, self._solved(study))

    def _solved(self, study: ResolvedStudy) -> ForwardPass:
        running = study.limits.replace(cut_out_hs_m=None)  # the ratios hold the cut-out
        narrow = study.replace(limits=running).at(frequencies=self._grid)
        return ForwardPass(narrow, self._services, self._few)


class _SurrogatePass(Differentiable):
    def __init__(self, study: ResolvedStudy, model: Surrogate, few: ForwardPass) -> None:
        self._model, self._few = model, few
        like = few.outcome.response.in_sea_states(model.nearest)
        response = replace(like, device_power_w=like.device_power_w * model.ratio[:, None])
        super().__init__(study, Outcome(model.plan, response, None, ()))

    def vjp(self, weights: Reals) -> dict[str, Reals]:
        folded = np.bincount(self._model.nearest, weights * self._model.ratio)
        return self._few.vjp(folded.astype(float))


def representatives(states: SeaStates, importance: Reals) -> tuple[Indices, Indices]:
    """A few sea states, each the one that most lessens the weighted distance to the nearest; and
    for every sea state, which of those is nearest."""
    heading = np.radians(states.heading_deg)
    sizes = _BY_HEIGHT * np.log(states.hs_m), _BY_PERIOD * np.log(states.tp_s)
    points = np.column_stack([*sizes, np.cos(heading), np.sin(heading)])
    candidates = np.argsort(-importance, kind="stable")[:_CANDIDATES]
    apart = cdist(points[candidates], points, "sqeuclidean")
    chosen, left = list[int](), np.full(len(points), apart.max() + 1)
    while not chosen or (len(chosen) < _SEA_STATES and (left * importance)[candidates].any()):
        remaining = np.minimum(apart, left) @ importance
        chosen.append(int(np.where((left * importance)[candidates], remaining, np.inf).argmin()))
        left = np.minimum(left, apart[chosen[-1]])
    return candidates[chosen], apart[chosen].argmin(axis=0)


def _band(study: ResolvedStudy, plan: Plan, services: Services) -> Frequencies:
    """Short waves cost the hydrodynamics most. Optimal control needs all its harmonics."""
    grid = study.resolution.frequencies
    if not study.controller.is_feedback or grid.count - grid.first < FEWEST_TO_INTERPOLATE:
        return grid
    spectrum = power_spectrum(study, plan, lone_hydro(study, grid, services), services)
    if spectrum is None:
        return grid
    low, high = (spectrum.quantile_hz(share) / grid.step_hz for share in (_LEFT_OUT, 1 - _LEFT_OUT))
    first, count = max(grid.first, math.floor(low)), min(grid.count, math.ceil(high))
    is_enough = count - first >= FEWEST_TO_INTERPOLATE * grid.combs
    return grid.replace(first=first, count=count) if is_enough else grid
