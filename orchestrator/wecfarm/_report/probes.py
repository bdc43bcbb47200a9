"""The few further solves that explain a farm in its report."""

from dataclasses import dataclass

import numpy as np

from wecfarm._evaluation.findings import Findings, TypicalSea
from wecfarm._evaluation.response import control_request, hydro_request, respond
from wecfarm._study.model import Methods
from wecfarm._wiring import Services
from wecfarm_common.contracts.hydro import WaveFieldRequest
from wecfarm_common.contracts.waves import SeaStates
from wecfarm_common.values import Reals

_REALISATIONS = 4
_MATRIX_STEPS = 8
_HEADINGS = np.arange(0.0, 360, 10)
_FIELD_SIDE, _FIELD_WORK = 150, 400_000  # points along a side, and points times devices
_MOST_DEVICES_IN_A_FIELD = 150


@dataclass(frozen=True)
class Surface:
    """Values [y, x] on a grid."""

    x: Reals
    y: Reals
    values: Reals


class Probes:
    """Further solves of the farm, by the fast methods."""

    def __init__(self, findings: Findings, services: Services) -> None:
        numerics = findings.solved.numerics.replace(
            realisations=_REALISATIONS, sea_states=None, max_sea_states=None
        )
        self._study = findings.solved.replace(methods=Methods(), numerics=numerics)
        self._services = services
        self.sea = TypicalSea.of(findings.outcome.plan)
        frequency_hz = hydro_request(self._study, np.zeros(1)).frequency_hz
        self.field_period_s = 1 / float(
            frequency_hz[np.abs(frequency_hz * self.sea.tp_s - 1).argmin()]
        )

    def power_matrix(self) -> Surface | None:
        """Farm power over period (x) and height (y), at the mean heading."""
        if self._study.site.spectrum.kind == "regular":
            return None
        heights = _round_steps(0, 2.5 * self.sea.hs_m)
        periods = _round_steps(0.35 * self.sea.tp_s, 1.6 * self.sea.tp_s)
        tp_s, hs_m = np.meshgrid(periods, heights)
        power_w = self._power_w(hs_m.ravel(), tp_s.ravel(), self.sea.heading_deg)
        return Surface(periods, heights, power_w.reshape(hs_m.shape))

    def power_by_heading(self) -> tuple[Reals, Reals]:
        return _HEADINGS, self._power_w(self.sea.hs_m, self.sea.tp_s, _HEADINGS)

    def wave_field(self) -> Surface | None:
        """Wave height over the undisturbed one, in a regular wave with the mean sea's energy."""
        farm = self._study.farm
        if len(farm.positions_m) > _MOST_DEVICES_IN_A_FIELD:
            return None
        array = hydro_request(self._study, np.array([self.sea.heading_deg]))
        array = array.replace(frequency_hz=[1 / self.field_period_s])
        regular = self._study.site.spectrum.kind == "regular"
        height_m = self.sea.hs_m / (1 if regular else np.sqrt(2))
        wave = SeaStates(hs_m=[height_m], tp_s=[self.field_period_s], heading_deg=array.heading_deg)
        request = control_request(self._study, self._services.hydro.solve(array), wave)
        series = self._services.control.solve(
            request.replace(spectrum={"kind": "regular"}, trajectories=True)
        ).trajectories
        assert series
        phase = np.exp(2j * np.pi * series.time_s / self.field_period_s)
        heave = 2 * (series.heave_m * phase).mean(axis=-1) / (height_m / 2)

        low, high = np.min(farm.positions_m, axis=0), np.max(farm.positions_m, axis=0)
        half_m = 0.75 * (high - low).max() + 12 * farm.radius_m
        side = min(_FIELD_SIDE, int(np.sqrt(_FIELD_WORK / len(farm.positions_m))))
        x_m, y_m = np.linspace((low + high) / 2 - half_m, (low + high) / 2 + half_m, side).T
        field = self._services.hydro.wave_field(
            WaveFieldRequest(array=array, x_m=x_m, y_m=y_m, heave_m=heave[None])
        )
        return Surface(x_m, y_m, np.where(field.water, np.abs(field.total_m[0, 0]), np.nan))

    def _power_w(self, *variables: Reals | float) -> Reals:
        """Every point has the same phases, so that the curves are smooth."""
        hs_m, tp_s, heading_deg = np.broadcast_arrays(*variables)
        seeds = [self._study.numerics.seed] * len(hs_m)
        states = SeaStates(hs_m=hs_m, tp_s=tp_s, heading_deg=heading_deg, phase_seed=seeds)
        return respond(self._study, states, self._services.hydro, self._services.control)[0].power_w


def _round_steps(low: float, high: float) -> Reals:
    """About eight round numbers above `low`, up to `high`."""
    rough = (high - low) / _MATRIX_STEPS
    steps = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 2.5, 5, 10])
    step = steps[np.abs(np.log(steps / rough)).argmin()]
    return step * np.arange(np.floor(low / step) + 1, np.ceil(high / step) + 1)
