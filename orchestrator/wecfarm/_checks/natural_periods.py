"""Undamped natural frequencies: the roots of det(K - w^2 (M + A(w))) = 0."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import linear_sum_assignment

from wecfarm_common.values import Reals

_ROUNDS = 8
_SETTLED = 0.004  # of a frequency: how near the added mass must have been solved
_SLOWEST = 1e-3  # of the top of the band: a slower mode has no stiffness to speak of


def natural_frequencies_hz(
    inertia: Reals,
    stiffness: Reals,
    added_mass: Callable[[Reals], Reals],
    band_hz: tuple[float, float],
) -> Reals:
    """[mode]: the frequency of the free motion in which each mode has the main part, or NaN if
    nothing restores it.

    `added_mass` takes frequencies to [frequency, mode, mode]. It is costly, so it is asked only at
    the latest estimates, and only within `band_hz`; beyond the band it is taken to be constant.
    """
    solved: dict[float, Reals] = {}

    def total(frequency_hz: Reals) -> Reals:
        known_hz = sorted(solved)
        if len(known_hz) < 2:
            constant = inertia + sum(solved.values())
            return np.broadcast_to(constant, (len(frequency_hz), *inertia.shape))
        curve = PchipInterpolator(known_hz, [solved[known] for known in known_hz])
        return inertia + curve(np.clip(frequency_hz, known_hz[0], known_hz[-1]))

    trials_hz = band_hz[1] * np.geomspace(_SLOWEST, 1 / _SLOWEST, 2000)
    roots_hz = _roots(trials_hz, total(trials_hz), stiffness)
    for _ in range(_ROUNDS):
        wanted_hz = _unsolved(np.clip(roots_hz[roots_hz > 0], *band_hz), list(solved))
        if not wanted_hz:
            break
        solved |= dict(zip(wanted_hz, added_mass(np.array(wanted_hz)), strict=True))
        roots_hz = _roots(trials_hz, total(trials_hz), stiffness)
    return _by_mode(roots_hz, total(np.nan_to_num(roots_hz)), stiffness)


def _unsolved(frequency_hz: Reals, solved_hz: list[float]) -> list[float]:
    wanted: list[float] = []
    for candidate in np.sort(frequency_hz):
        if all(abs(candidate / known - 1) > _SETTLED for known in solved_hz + wanted):
            wanted.append(float(candidate))
    return wanted


def _roots(trials_hz: Reals, masses: Reals, stiffness: Reals) -> Reals:
    """For each eigenvalue in rising order, the lowest frequency that it equals."""
    rates = np.sort(np.linalg.eigvals(np.linalg.solve(masses, stiffness)).real, axis=1)
    excess = np.sqrt(rates.clip(0)) / (2 * np.pi) - trials_hz[:, None]
    roots_hz = np.full(len(stiffness), np.nan)
    for branch, after in enumerate((excess < 0).argmax(axis=0)):
        if after:
            roots_hz[branch] = np.interp(
                0, -excess[after - 1 : after + 1, branch], trials_hz[after - 1 : after + 1]
            )
    return roots_hz


def _by_mode(roots_hz: Reals, masses: Reals, stiffness: Reals) -> Reals:
    """Each root goes to a different mode, by their participation factors."""
    parts = []
    for branch, mass in enumerate(masses):
        rates, shapes = np.linalg.eig(np.linalg.solve(mass, stiffness))
        index = np.argsort(rates.real)[branch]
        part = np.abs(shapes[:, index] * np.linalg.pinv(shapes)[index])
        parts.append(part / part.sum() * np.isfinite(roots_hz[branch]))
    return roots_hz[linear_sum_assignment(np.transpose(parts), maximize=True)[1]]
