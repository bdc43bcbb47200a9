"""The power that optimal control gains, at its limits, from a wave record that repeats too soon.

A sum of N equal harmonics has weaker wave groups than a real sea: its kurtosis is 3 - 3 / (2 N).
Two records with the antithetic variances V +- V / sqrt(2 N) together have a real sea's kurtosis.
The limits make the power P concave in V, so without them it is too high by -V^2 P'' / (4 N).
"""

import math

import numpy as np

from wecfarm._evaluation.calls import control_request, hydro_request
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm._evaluation.resolution.pilot import PowerSpectrum, first_device
from wecfarm._study.model import Study
from wecfarm._wiring import Services
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import long_crested, with_variance

_CHANGE = 0.35  # of the variance, about that of a record of 20 harmonics
_MOST_CHANGE = 0.7  # that of a single harmonic
_HARMONICS = 20


def antithetic_change(spectrum: PowerSpectrum, step_hz: float) -> float:
    """Of the variance, as a share, for records whose harmonics are this far apart."""
    return round(min(math.sqrt(step_hz / spectrum.bandwidth_hz / 2), _MOST_CHANGE), 3)


def excess_per_hz(
    study: Study, plan: Plan, lone: IsolatedHydro, spectrum: PowerSpectrum, services: Services
) -> float:
    """The share by which one device's mean power is too high at one variance, over the step."""
    site = study.site.replace(spectrum=study.site.spectrum.replace(spreading_s=None))
    one = first_device(study).replace(site=site)
    states = long_crested(plan.sea_states)
    frequency_hz = spectrum.frequency_hz[-1] / _HARMONICS * np.arange(1, _HARMONICS + 1)
    hydro = lone.solve(hydro_request(one, np.unique(states.heading_deg), frequency_hz))
    seas = (with_variance(states, 1 + step) for step in (-_CHANGE, 0, _CHANGE))
    calmer, usual, rougher = (
        plan.weights @ services.control.solve(control_request(one, hydro, sea)).power_w.clip(0)
        for sea in seas
    )
    loss = 1 - (calmer + rougher) / (2 * usual) if usual else 0
    return float(abs(loss) / _CHANGE**2 / (2 * spectrum.bandwidth_hz))
