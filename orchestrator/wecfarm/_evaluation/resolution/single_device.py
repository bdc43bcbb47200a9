"""One device alone. It is cheap to solve many times, and it has most of a farm's error."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from wecfarm._evaluation.calls import control_request, hydro_request, study_keys
from wecfarm._evaluation.chain import Outcome, on_plan
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm._study.farm import kinds_of_device, reach_m, some_devices
from wecfarm._study.model import Frequencies, Methods, Study
from wecfarm._study.resolved import Resolution, ResolvedStudy, harmonics, highest_hz
from wecfarm._wiring import Services
from wecfarm_common.contracts import waves
from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.contracts.sizes import MAX_HARMONICS
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.values import Complexes, Reals

_FEWEST_TO_INTERPOLATE = 4  # frequencies
_KINDS_TRIED, _COARSE_HARMONICS = 8, 20
_TAIL = 0.9  # of the highest frequency
_S = TypeVar("_S", bound=Study)


def distinct_devices(study: _S) -> _S:
    """The study with one device of each kind that its farm holds, or of the first few kinds."""
    first, _ = kinds_of_device(study.farm)
    return study.replace(farm=some_devices(study.farm, first[:_KINDS_TRIED]))


def first_device(study: _S) -> _S:
    """The study with its first device alone, under the fast control method."""
    fast = study.methods.replace(control="qp")
    return study.replace(farm=some_devices(study.farm, [0]), methods=fast)


@dataclass(frozen=True)
class PowerSpectrum:
    """On the harmonics of a fine step: each one's `share` of the mean power, and `scattering`,
    about how strong a wave the device sends out for each wave that reaches it.

    `bandwidth_hz` is the width over which one sea state's power is spread, on average.
    """

    frequency_hz: Reals
    share: Reals
    scattering: Reals
    bandwidth_hz: float

    def above(self, top_hz: float) -> float:
        """The share of the power above a frequency. Past the highest, it falls off as it does just
        below, but no faster than the waves' f^-5."""
        count, last = len(self.share), self.share[-1]
        earlier = self.share[int(_TAIL * count) - 1]
        exponent = np.clip(np.log(last / earlier) / np.log(_TAIL), 2, 5) if last and earlier else 5
        return float(self.share @ (self.frequency_hz > top_hz) + last * count / (exponent - 1))

    def quantile_hz(self, share: float) -> float:
        return float(np.interp(share, np.cumsum(self.share), self.frequency_hz))

    def aliases(self, step_hz: float) -> Complexes:
        """A sum on this step counts 1 + the real parts of these, by Poisson's formula."""
        lags_s = np.arange(1, step_hz / self.frequency_hz[0] / 2) / step_hz
        return 2 * np.exp(2j * np.pi * np.outer(lags_s, self.frequency_hz)) @ self.share

    def step_error(self, step_hz: float) -> float:
        """What a step can get wrong, wherever the resonance lies between its frequencies."""
        return float(np.abs(self.aliases(step_hz)[:3]).sum())


@dataclass(frozen=True)
class SingleDeviceEstimate:
    """A study's kinds of device in long-crested seas, by the fast methods. Their `hydro` is solved
    on one `grid`, and interpolated to any other. `plan` describes the site."""

    study: Study
    plan: Plan
    grid: Frequencies
    hydro: IsolatedHydro
    services: Services

    @classmethod
    @study_keys()
    def solved(cls, study: Study, plan: Plan, grid: Frequencies, services: Services) -> Self:
        site = study.site.replace(spectrum=study.site.spectrum.replace(spreading_s=None))
        few = distinct_devices(study).replace(site=site, methods=Methods(uq=study.methods.uq))
        request = hydro_request(few, np.zeros(1), harmonics(grid))
        plan = plan.replace(sea_states=waves.long_crested(plan.sea_states))
        return cls(few, plan, grid, IsolatedHydro.solved(request, services.hydro), services)

    @property
    def coarse_grid(self) -> Frequencies:
        """Few harmonics over the whole band. Tuned gains need twice as many as optimal control."""
        count = _COARSE_HARMONICS * (2 if self.study.controller.is_feedback else 1)
        if not self.spectrum:
            return self.grid
        return Frequencies(step_hz=highest_hz(self.grid) / count, count=count)

    def outcome(self, grid: Frequencies, plan: Plan, realisations: int = 1) -> Outcome:
        """Of the first device."""
        resolution = Resolution(frequencies=grid, realisations=realisations)
        one = ResolvedStudy.of(first_device(self.study), resolution)
        return on_plan(one, plan, self.services, self.hydro)

    @cached_property
    @study_keys()
    def spectrum(self) -> PowerSpectrum | None:
        """None in a regular wave, on a few frequencies, and if the devices give no power. A sea
        state's power is shared out as the square of its drivetrains' velocity is."""
        study, states, known_hz = self.study, self.plan.sea_states, harmonics(self.grid)
        if study.site.spectrum.kind == "regular" or len(known_hz) < _FEWEST_TO_INTERPOLATE:
            return None
        frequency_hz = known_hz[-1] / MAX_HARMONICS * np.arange(1, MAX_HARMONICS + 1)
        hydro = self.hydro.solve(hydro_request(study, np.unique(states.heading_deg), frequency_hz))
        request = _linear(control_request(study, hydro, states)).replace(responses=True)
        result = self.services.control.solve(request)
        assert request.mechanics
        assert result.responses is not None

        motion = result.responses.reshape(*result.responses.shape[:2], -1, len(hydro.modes))
        strokes = motion @ np.array([stroke.weights for stroke in request.mechanics.strokes]).T
        sea = waves.variance_density(study.site.spectrum, states, frequency_hz)
        speeds = (sea * frequency_hz**2)[..., None] * (np.abs(strokes) ** 2).sum(axis=-1)
        shares = speeds / np.maximum(speeds.sum(axis=1, keepdims=True), 1e-300)
        weighted_w = self.plan.weights[:, None] * result.device_power_w.clip(0)
        power_w = np.einsum("sfd,sd->f", shares, weighted_w)
        if not power_w.any():
            return None
        each_w, variance_m2 = power_w / shares.shape[2], self.plan.weights @ sea * frequency_hz[0]
        scattering = _scattering(study, frequency_hz, each_w, variance_m2)
        bandwidth_hz = frequency_hz[0] / np.average((shares**2).sum(axis=1), weights=weighted_w)
        return PowerSpectrum(frequency_hz, power_w / power_w.sum(), scattering, float(bandwidth_hz))


def relative_error(power_w: float, converged_w: float) -> float:
    return abs(power_w / converged_w - 1) if converged_w else 0.0


def _linear(request: ControlRequest) -> ControlRequest:
    """A like problem whose answer does not depend on the phases, and so is quick and exact."""
    if request.controller.is_feedback:
        return request
    if request.pto.kind == "direct":  # with no limits, nothing would bound its motion
        return request.replace(controller="spring_damper")
    assert request.mechanics
    free = [s.replace(force_limit=None, stroke_limit=None) for s in request.mechanics.strokes]
    return request.replace(
        mechanics=request.mechanics.replace(strokes=free, drag=()),
        force_limit_n=None,
        relative_motion_limit_drafts=None,
        substeps=1,
    )


def _scattering(study: Study, frequency_hz: Reals, power_w: Reals, variance_m2: Reals) -> Reals:
    """A point absorber that takes all it can, a crest of 1 / k, sends out a wave of 1/2. A body
    that only stands in the way scatters as (k r)^2."""
    k = waves.wavenumber(frequency_hz, study.site.depth_m)
    speed = waves.group_velocity(frequency_hz, study.site.depth_m)
    flux_w_m = study.site.density_kg_m3 * waves.GRAVITY_M_S2 * speed * variance_m2
    absorbing = k * power_w / np.maximum(flux_w_m, 1e-300)
    return np.minimum(absorbing / 2 + (k * reach_m(study.farm)) ** 2 / 4, 1)
