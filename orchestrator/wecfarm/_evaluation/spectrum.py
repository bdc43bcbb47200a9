"""The frequencies that a site's spectrum asks for, and how well a grid covers it."""

import math

import numpy as np

from wecfarm._study.farm import reach_m
from wecfarm._study.model import Frequencies, Study
from wecfarm._study.resolved import harmonics
from wecfarm._study.site import Site
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import (
    GRAVITY_M_S2,
    group_velocity,
    variance_density,
    wave_frequency_hz,
)
from wecfarm_common.values import Reals

_COVERED = 0.995  # of the variance
_CHOSEN_WITHIN = 0.01
_WARN_BEYOND = 0.05
_COUNTS = range(20, 61)
_MOMENTS = {"energy flux": -1, "variance": 0}
_REGULAR_HARMONICS = 5
_SHORTEST_KR = 5.0  # shorter waves hardly move a device, and a mesh seldom resolves them
_COVERED_AT_LEAST = 0.95
_OVER_THE_PEAK = 2.6  # a Pierson-Moskowitz sea has 99% of its flux below this many times its peak


def spectral_grid(study: Study, plan: Plan) -> Frequencies:
    """The fewest harmonics that span the site's mean spectrum and sum its moments to 1%."""
    site = study.site
    if site.spectrum.kind == "regular":
        count = 1 if study.controller.is_feedback else _REGULAR_HARMONICS
        return Frequencies(step_hz=1 / plan.sea_states.tp_s[0], count=count)
    top_hz = variance_quantile_hz(site, plan, _COVERED)
    if study.farm.device:
        least_hz = variance_quantile_hz(site, plan, _COVERED_AT_LEAST)
        top_hz = min(top_hz, max(shortest_wave_hz(study), least_hz))
    fine = _fine_frequencies(plan)
    fine = fine[fine <= top_hz] if study.farm.device else fine
    exact = _moments(_mean_density(site, plan, fine), fine, np.gradient(fine))
    for count in _COUNTS:
        grid = Frequencies(step_hz=_rounded_up(top_hz / count), count=count)
        if np.abs(_grid_moments(site, plan, grid) / exact - 1).max() < _CHOSEN_WITHIN:
            break
    return grid


def shortest_wave_hz(study: Study) -> float:
    """The highest frequency that is worth solving the study's device at."""
    return wave_frequency_hz(_SHORTEST_KR / reach_m(study.farm), None)


def variance_quantile_hz(site: Site, plan: Plan, share: float) -> float:
    """The frequency below which this share of the site's mean variance lies."""
    fine = _fine_frequencies(plan)
    variance = np.cumsum(_mean_density(site, plan, fine) * fine)
    return float(fine[np.searchsorted(variance, share * variance[-1])])


def carrying_hz(site: Site, plan: Plan) -> float:
    """The frequency above which the site's waves carry no power to speak of."""
    states = plan.sea_states
    flux = plan.weights * states.hs_m**2 * states.tp_s
    peak_hz = float(np.average(states.tp_s**-5, weights=flux) ** (1 / 5))
    return peak_hz * (1.01 if site.spectrum.kind == "regular" else _OVER_THE_PEAK)


def energy_frequency_hz(plan: Plan) -> float:
    """About 1 / Te of the site's mean spectrum."""
    states = plan.sea_states
    return float(1 / (0.86 * np.average(states.tp_s, weights=plan.weights * states.hs_m**2)))


def wave_flux_w_m(site: Site, plan: Plan) -> float:
    """The mean power of the waves, for each metre of crest."""
    return float(_flux(site, plan)[1].sum())


def flux_share(site: Site, plan: Plan, low_hz: float, high_hz: float) -> float:
    frequency_hz, flux_w_m = _flux(site, plan)
    return float(flux_w_m @ ((low_hz <= frequency_hz) & (frequency_hz <= high_hz)) / flux_w_m.sum())


def _flux(site: Site, plan: Plan) -> tuple[Reals, Reals]:
    """Frequencies, and the mean power at each in W/m."""
    states = plan.sea_states
    frequency_hz: Reals
    variance_m2: Reals
    if site.spectrum.kind == "regular":
        frequency_hz, variance_m2 = 1 / states.tp_s, plan.weights * states.hs_m**2 / 8
    else:
        frequency_hz = _fine_frequencies(plan)
        variance_m2 = _mean_density(site, plan, frequency_hz) * np.gradient(frequency_hz)
    speed_m_s = group_velocity(frequency_hz, site.depth_m)
    return frequency_hz, site.density_kg_m3 * GRAVITY_M_S2 * variance_m2 * speed_m_s


def grid_warnings(site: Site, grid: Frequencies, plan: Plan) -> list[str]:
    if site.spectrum.kind == "regular":
        return []
    fine = _fine_frequencies(plan)
    exact = _moments(_mean_density(site, plan, fine), fine, np.gradient(fine))
    shares = _grid_moments(site, plan, grid) / exact
    worst = int(np.abs(shares - 1).argmax())
    if abs(shares[worst] - 1) <= _WARN_BEYOND:
        return []
    if grid.count * grid.step_hz >= carrying_hz(site, plan) and abs(shares[0] - 1) <= _WARN_BEYOND:
        return []
    return [
        f"The frequency grid, {grid.count} x {grid.step_hz:g} Hz, misses the spectrum: it holds "
        f"{shares[worst]:.0%} of the waves' {list(_MOMENTS)[worst]}. "
        "Remove `frequencies`, and wecfarm will choose them."
    ]


def _moments(density: Reals, frequency_hz: Reals, width_hz: Reals | float) -> Reals:
    return np.array(
        [(density * width_hz * frequency_hz**order).sum() for order in _MOMENTS.values()]
    )


def _grid_moments(site: Site, plan: Plan, grid: Frequencies) -> Reals:
    return _moments(_mean_density(site, plan, harmonics(grid)), harmonics(grid), grid.step_hz)


def _mean_density(site: Site, plan: Plan, frequency_hz: Reals) -> Reals:
    return plan.weights @ variance_density(site.spectrum, plan.sea_states, frequency_hz)


def _fine_frequencies(plan: Plan) -> Reals:
    periods = plan.sea_states.tp_s
    return np.geomspace(0.4 / periods.max(), 20 / periods.min(), 800)


def _rounded_up(value: float) -> float:
    return -rounded_down(-value)


def rounded_down(value: float) -> float:
    """To two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(abs(value))) - 1)
    return float(f"{math.floor(value / unit) * unit:.2g}")
