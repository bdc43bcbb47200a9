"""Each sea state's mean figures, from the optimum in one realisation of it.

In a spread sea a realisation draws one heading for each frequency, which adds noise. The optimum
with no limits is known both in that realisation and exactly, as a sum over the headings. So the
realisation is used only for the share of the power that the limits leave:

    power = exact x (limited / unlimited)

Any other mean is the limited one, plus that share of (exact - unlimited).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.contracts.memory import optimal_series_bytes
from wecfarm_common.runtime.machine import check_memory
from wecfarm_common.values import Reals
from wecfarm_control.optimal.batches import slices, take
from wecfarm_control.optimal.problem import Problem, Solution
from wecfarm_control.optimal.waves import Waves
from wecfarm_control.spectra import Seas

_ENTRIES_AT_ONCE = 2**19  # of an array that holds a matrix for each sea state and harmonic


@dataclass(frozen=True)
class Estimate:
    """`exact` and `unlimited` are absent in long-crested seas."""

    problem: Problem
    limited: Solution
    exact: Solution | None = None
    unlimited: Solution | None = None

    def mean(self, figure: Callable[[Solution], Reals]) -> Reals:
        """Of a figure [..., state, device]."""
        if self.exact is None or self.unlimited is None:
            return figure(self.limited)
        share, _ = self._share(self.unlimited)
        return figure(self.limited) + share * (figure(self.exact) - figure(self.unlimited))

    def weighted_solutions(self, weights: Reals) -> list[tuple[Solution, Reals]]:
        """The derivative of the sum of `weights` x mean device powers by each solution's own."""
        if self.exact is None or self.unlimited is None:
            return [(self.limited, weights)]
        power, (share, by_limited) = self.problem.device_power_w, self._share(self.unlimited)
        by_share = (weights * (power(self.exact) - power(self.unlimited))).sum(axis=1)[:, None]
        differ = self.limited.optimum.constrained[:, None]
        return [
            (self.exact, share * weights),
            (self.limited, differ * (weights + by_share * by_limited)),
            (self.unlimited, differ * -share * (weights + by_share * by_limited)),
        ]

    def _share(self, unlimited: Solution) -> tuple[Reals, Reals]:
        """What the limits leave [state, 1], and its derivative by the limited power."""
        kept, whole = (
            self.problem.device_power_w(s).sum(axis=1, keepdims=True)
            for s in (self.limited, unlimited)
        )
        by_kept = np.divide(1, whole, out=np.zeros(whole.shape), where=(kept > 0) & (whole > 0))
        return np.where(self.limited.optimum.constrained[:, None], kept * by_kept, 1), by_kept


def estimates(
    request: ControlRequest, problem: Problem, *, own_matrices: bool = False
) -> Iterator[tuple[slice, Estimate]]:
    """A few sea states at a time where each has matrices of its own, and otherwise all at once."""
    plant, seas, count = problem.plant, Seas.of(request), len(request.sea_states)
    modes = len(plant.hydro.mass_kg)
    signals = max(modes, plant.devices * problem.limits.each)
    size_bytes = optimal_series_bytes(count, signals, request.instants)
    check_memory(size_bytes, "sea_states", "ask for fewer in a call")
    realised = Waves.realised(plant, seas)
    spread = Waves.spread(plant, seas) if seas.is_spread else None
    columns = max(plant.devices * len(plant.strokes), spread.weight.shape[-1] if spread else 1)
    at_once = _ENTRIES_AT_ONCE // (len(plant.omega) * modes * columns)
    for rows in slices(count, at_once if own_matrices or problem.pricing.unknowns else count):
        waves = take(realised, rows)
        if spread is None:
            yield rows, Estimate(problem, problem.solve(waves, limited=True))
        else:
            yield rows, _spread_estimate(problem, waves, take(spread, rows))


def _spread_estimate(problem: Problem, realised: Waves, spread: Waves) -> Estimate:
    exact = problem.solve(spread, limited=False)
    limited = problem.solve(realised, limited=True, guess=exact.guess)
    held = limited.optimum.constrained
    guess = np.where(held[:, None], exact.guess, limited.guess)
    unlimited = problem.solve(realised, limited=False, guess=guess) if held.any() else limited
    return Estimate(problem, limited, exact, unlimited)
