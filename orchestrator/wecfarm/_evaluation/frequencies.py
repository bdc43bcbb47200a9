"""The frequency grid: choosing one for a site, and judging how well one covers its spectrum."""

import math

import numpy as np

from wecfarm._study.model import Frequencies, Site
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import spectral_density
from wecfarm_common.values import Reals

_COVERED = 0.995  # of the variance
_CHOSEN_WITHIN = 0.01
_WARN_BEYOND = 0.05
_COUNTS = range(20, 61)
_MOMENTS = {"energy flux": -1, "variance": 0}
_REGULAR_HARMONICS = 5


def harmonics(grid: Frequencies) -> Reals:
    return grid.step_hz * np.arange(1, grid.count + 1)


def choose_grid(site: Site, plan: Plan) -> Frequencies:
    """The fewest harmonics that span the site's mean spectrum and sum its moments to 1%."""
    if site.spectrum.kind == "regular":
        return Frequencies(step_hz=1 / plan.sea_states.tp_s[0], count=_REGULAR_HARMONICS)
    fine = _fine_frequencies(plan)
    density = _mean_density(site, plan, fine)
    variance = np.cumsum(density * fine)
    top_hz = fine[np.searchsorted(variance, _COVERED * variance[-1])]
    exact = _moments(density, fine, np.gradient(fine))
    for count in _COUNTS:
        grid = Frequencies(step_hz=_rounded_up(top_hz / count), count=count)
        if np.abs(_grid_moments(site, plan, grid) / exact - 1).max() < _CHOSEN_WITHIN:
            break
    return grid


def grid_warnings(site: Site, plan: Plan, grid: Frequencies) -> list[str]:
    if site.spectrum.kind == "regular":
        return []
    fine = _fine_frequencies(plan)
    exact = _moments(_mean_density(site, plan, fine), fine, np.gradient(fine))
    shares = _grid_moments(site, plan, grid) / exact
    worst = int(np.abs(shares - 1).argmax())
    if abs(shares[worst] - 1) <= _WARN_BEYOND:
        return []
    better = choose_grid(site, plan)
    return [
        f"The frequency grid, {grid.count} x {grid.step_hz:g} Hz, misses the spectrum: it holds "
        f"{shares[worst]:.0%} of the waves' {list(_MOMENTS)[worst]}. "
        f"Try {better.count} x {better.step_hz:g} Hz."
    ]


def _moments(density: Reals, frequency_hz: Reals, width_hz: Reals | float) -> Reals:
    return np.array(
        [(density * width_hz * frequency_hz**order).sum() for order in _MOMENTS.values()]
    )


def _grid_moments(site: Site, plan: Plan, grid: Frequencies) -> Reals:
    return _moments(_mean_density(site, plan, harmonics(grid)), harmonics(grid), grid.step_hz)


def _mean_density(site: Site, plan: Plan, frequency_hz: Reals) -> Reals:
    states = plan.sea_states
    density = spectral_density(site.spectrum, frequency_hz, states.tp_s)
    return (plan.weights * states.hs_m**2) @ density


def _fine_frequencies(plan: Plan) -> Reals:
    periods = plan.sea_states.tp_s
    return np.geomspace(0.4 / periods.max(), 20 / periods.min(), 800)


def _rounded_up(value: float) -> float:
    """To two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit) * unit:.2g}")
