"""Where in frequency a device's power lies, from a quick look at the device alone."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from wecfarm._evaluation.calls import control_request, hydro_request, study_keys
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm._study.farm import kinds_of_device, reach_m, some_devices
from wecfarm._study.model import Frequencies, Study
from wecfarm._study.resolved import harmonics
from wecfarm._wiring import Services
from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.contracts.drivetrain import Controller
from wecfarm_common.contracts.sizes import MAX_HARMONICS
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import (
    GRAVITY_M_S2,
    group_velocity,
    long_crested,
    variance_density,
    wavenumber,
)
from wecfarm_common.values import Reals

FEWEST_TO_INTERPOLATE = 4  # frequencies
_KINDS_TRIED = 8
_S = TypeVar("_S", bound=Study)
_TAIL = 0.9  # of the highest frequency


@dataclass(frozen=True)
class PowerSpectrum:
    """On the harmonics of a fine step: each one's `share` of the expected power, and `scattering`,
    about how strong a wave the device sends out for each wave that reaches it.

    `bandwidth_hz` is the width over which one sea state's power is spread, on average.
    """

    frequency_hz: Reals
    share: Reals
    scattering: Reals
    bandwidth_hz: float

    @property
    def mean_hz(self) -> float:
        return float(self.share @ self.frequency_hz)

    @property
    def beyond(self) -> float:
        """The share of the power above the highest frequency. It falls off there as it does just
        below, but no faster than the waves' f^-5."""
        count, last = len(self.share), self.share[-1]
        if not last or not (earlier := self.share[int(_TAIL * count) - 1]):
            return 0.0
        exponent = np.clip(np.log(last / earlier) / np.log(_TAIL), 2, 5)
        return float(last * count / (exponent - 1))

    def quantile_hz(self, share: float) -> float:
        return float(np.interp(share, np.cumsum(self.share), self.frequency_hz))

    def sum_on(self, frequency_hz: Reals, step_hz: float) -> float:
        """The share of the power that a grid would count."""
        from scipy.interpolate import CubicSpline

        density = CubicSpline(
            self.frequency_hz, self.share / self.frequency_hz[0], extrapolate=False
        )
        return float(np.nansum(density(frequency_hz)) * step_hz)

    def sampling_error(self, step_hz: float) -> float:
        """What a step can get wrong, wherever its frequencies fall, by Poisson's formula."""
        lags_s = np.arange(1, 4) / step_hz
        lags_s = lags_s[lags_s * self.frequency_hz[0] <= 0.5]
        echoes = np.exp(2j * np.pi * np.outer(lags_s, self.frequency_hz)) @ self.share
        return float(2 * np.abs(echoes).sum())


@study_keys()
def lone_hydro(study: Study, grid: Frequencies, services: Services) -> IsolatedHydro:
    """By the fast method, whichever the study names."""
    fast = study.replace(methods=study.methods.replace(hydro="interaction"))
    return IsolatedHydro.solved(hydro_request(fast, np.zeros(1), harmonics(grid)), services.hydro)


def distinct_devices(study: _S) -> _S:
    """The study with one device of each kind that its farm holds, or of the first few kinds."""
    first, _ = kinds_of_device(study.farm)
    return study.replace(farm=some_devices(study.farm, first[:_KINDS_TRIED]))


def first_device(study: _S) -> _S:
    """The study with its first device alone, under the fast control method."""
    fast = study.methods.replace(control="qp")
    return study.replace(farm=some_devices(study.farm, [0]), methods=fast)


def linear(request: ControlRequest) -> ControlRequest:
    """A like problem whose answer does not depend on the phases, and so is quick and exact."""
    if request.controller.is_feedback:
        return request
    if request.pto.kind == "direct":  # with no limits, nothing would bound its motion
        return request.replace(controller=Controller(kind="spring_damper"), method="qp")
    assert request.mechanics
    free = [s.replace(force_limit=None, stroke_limit=None) for s in request.mechanics.strokes]
    return request.replace(
        mechanics=request.mechanics.replace(strokes=free, drag=()),
        force_limit_n=None,
        relative_motion_limit_drafts=None,
        substeps=1,
        method="qp",
    )


@study_keys()
def power_spectrum(
    study: Study, plan: Plan, lone: IsolatedHydro, services: Services
) -> PowerSpectrum | None:
    """None if the device gives no power. A sea state's power is shared out as the square of its
    drivetrains' velocity is."""
    frequency_hz = lone.one.frequency_hz[-1] / MAX_HARMONICS * np.arange(1, MAX_HARMONICS + 1)
    spectrum, states = study.site.spectrum.replace(spreading_s=None), long_crested(plan.sea_states)
    few = distinct_devices(study)
    hydro = lone.solve(hydro_request(few, np.unique(states.heading_deg), frequency_hz))
    request = linear(control_request(few, hydro, states)).replace(spectrum=spectrum, responses=True)
    result = services.control.solve(request)
    assert request.mechanics
    assert result.responses is not None

    motion = result.responses.reshape(*result.responses.shape[:2], -1, len(hydro.modes))
    strokes = motion @ np.array([stroke.weights for stroke in request.mechanics.strokes]).T
    sea = variance_density(spectrum, states, frequency_hz)
    speeds = (sea * frequency_hz**2)[..., None] * (np.abs(strokes) ** 2).sum(axis=-1)
    shares = speeds / np.maximum(speeds.sum(axis=1, keepdims=True), 1e-300)
    weighted_w = plan.weights[:, None] * result.device_power_w.clip(0)
    power_w = np.einsum("sfd,sd->f", shares, weighted_w)
    if not power_w.any():
        return None
    each_w = power_w / len(hydro.positions_m)
    scattering = _scattering(study, frequency_hz, each_w, plan.weights @ sea * frequency_hz[0])
    bandwidth_hz = frequency_hz[0] / np.average((shares**2).sum(axis=1), weights=weighted_w)
    return PowerSpectrum(frequency_hz, power_w / power_w.sum(), scattering, float(bandwidth_hz))


def _scattering(study: Study, frequency_hz: Reals, power_w: Reals, variance_m2: Reals) -> Reals:
    """A point absorber that takes all it can, a crest of 1 / k, sends out a wave of 1/2. A body
    that only stands in the way scatters as (k r)^2."""
    site = study.site
    k = wavenumber(frequency_hz, site.depth_m)
    speed = group_velocity(frequency_hz, site.depth_m)
    flux_w_m = site.density_kg_m3 * GRAVITY_M_S2 * speed * variance_m2
    absorbing = k * power_w / np.maximum(flux_w_m, 1e-300)
    return np.minimum(absorbing / 2 + (k * reach_m(study.farm)) ** 2 / 4, 1)
