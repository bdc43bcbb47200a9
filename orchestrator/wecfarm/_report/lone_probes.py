"""One device of a farm, with no neighbours: its response, and its power matrix for SAM."""

from dataclasses import dataclass

import numpy as np

from wecfarm._evaluation.calls import realisations_to_cover, solved_control
from wecfarm._evaluation.chain import solved_alone
from wecfarm._evaluation.findings import Findings, TypicalSea
from wecfarm._evaluation.frequencies import carrying_hz, energy_period_ratio
from wecfarm._evaluation.requests import control_request, hydro_request
from wecfarm._evaluation.response import evenly, respond
from wecfarm._report.probes import Surface
from wecfarm._study.farm import some_devices
from wecfarm._study.model import Methods, Study
from wecfarm._wiring import Services
from wecfarm_common.contracts.drivetrain import Controller
from wecfarm_common.contracts.waves import GRAVITY_M_S2, group_velocity
from wecfarm_common.values import Reals

# The bins of the power matrices in NREL's System Advisor Model.
_SAM_HEIGHTS_M, _SAM_PERIODS_S = np.arange(0.25, 10, 0.5), np.arange(0.5, 21, 1)
_STEEPEST = 0.1  # Hs over the length of a wave of period Te; no sea is steeper
_REALISATIONS = 2
_WAVES = 48
_LONGEST = 0.5  # of the typical sea's peak frequency


@dataclass(frozen=True)
class ResponseCurves:
    """In regular waves of one height. `motion` is [frequency, mode], per metre of amplitude."""

    height_m: float
    frequency_hz: Reals
    motion: Reals
    capture_width_m: Reals
    has_fixed_gains: bool


class LoneProbes:
    def __init__(self, findings: Findings, services: Services) -> None:
        solved, self._services = findings.solved, services
        assert solved.frequencies
        self.hydro = solved_alone(solved, services)
        self._sea = TypicalSea.of(findings.outcome.plan)
        self._top_hz = min(
            carrying_hz(solved.site, findings.outcome.plan), self.hydro.one.frequency_hz[-1]
        )
        grid = solved.frequencies
        least = 1 if solved.controller.is_feedback or grid.combs > 1 else _REALISATIONS
        repeats = max(least, realisations_to_cover(grid))
        self._study: Study = solved.replace(
            farm=some_devices(solved.farm, [0]),
            frequencies=grid.replace(first=(grid.combs + 1) // 2),
            methods=Methods(),
            numerics=solved.numerics.replace(
                realisations=repeats, sea_states=None, max_sea_states=None
            ),
        )

    @property
    def is_irregular(self) -> bool:
        return self._study.site.spectrum.kind != "regular" and len(self.hydro.one.frequency_hz) > 1

    def sam_matrix(self) -> Surface:
        """Electrical power over energy period (x) and height (y), at the mean heading."""
        te_s, hs_m = np.meshgrid(_SAM_PERIODS_S, _SAM_HEIGHTS_M)
        occurs = hs_m <= _STEEPEST * GRAVITY_M_S2 * te_s**2 / (2 * np.pi)
        tp_s = te_s[occurs] / energy_period_ratio(self._study.site.spectrum)
        states = self._sea.varied(hs_m=hs_m[occurs], tp_s=tp_s, seed=self._study.numerics.seed)
        power_w = np.zeros_like(hs_m)
        response, _ = respond(self._study, evenly(states), self.hydro, self._services.control)
        power_w[occurs] = response.power_w
        return Surface(_SAM_PERIODS_S, _SAM_HEIGHTS_M, power_w)

    def response_curves(self) -> ResponseCurves:
        """The waves have the typical sea's energy."""
        study, sea, site = self._study, self._sea, self._study.site
        frequency_hz = self._top_hz / _WAVES * np.arange(1, _WAVES + 1)
        shown = np.flatnonzero(frequency_hz >= min(_LONGEST / sea.tp_s, self._top_hz / 2))
        height_m, controller = sea.hs_m / np.sqrt(2), self._typical_gains()
        waves = sea.varied(hs_m=height_m, tp_s=1 / frequency_hz[shown])
        hydro = self.hydro.solve(hydro_request(study, waves.heading_deg[:1], frequency_hz))
        request = control_request(study, hydro, waves).replace(
            spectrum={"kind": "regular"}, controller=controller, responses=True, substeps=1
        )
        result = solved_control(self._services.control, request)
        assert result.responses is not None
        energy_j_m2 = site.density_kg_m3 * GRAVITY_M_S2 * height_m**2 / 8
        flux_w_m = energy_j_m2 * group_velocity(frequency_hz[shown], site.depth_m)
        motion = np.abs(result.responses[np.arange(len(shown)), shown])
        fixed = controller.damping is not None
        return ResponseCurves(
            height_m, frequency_hz[shown], motion, result.power_w.clip(0) / flux_w_m, fixed
        )

    def _typical_gains(self) -> Controller:
        """The controller as it is tuned in the typical sea, where one pair of gains can say so."""
        study, controller = self._study, self._study.controller
        if not controller.is_feedback or len(study.farm.built.drivetrains) > 1:
            return controller
        plan = evenly(self._sea.varied())
        response, _ = respond(
            study.replace(limits=study.limits.replace(cut_out_hs_m=None)),
            plan,
            self.hydro,
            self._services.control,
        )
        if response.parked.any():
            return controller
        stiffness = response.stiffness.item() if controller.kind == "spring_damper" else None
        return controller.replace(damping=response.damping.item(), stiffness=stiffness)
