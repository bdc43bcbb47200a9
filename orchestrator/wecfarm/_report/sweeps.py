"""The whole farm in chosen seas: its power matrix, its power by heading, and its wave field."""

from typing import NamedTuple

import numpy as np

from wecfarm._evaluation.calls import control_request, hydro_request
from wecfarm._evaluation.chain import TypicalSea, equal_weight_plan, on_plan
from wecfarm._evaluation.response import Response
from wecfarm._evaluation.results import Results
from wecfarm._study.farm import reach_m
from wecfarm._study.model import Methods
from wecfarm._study.resolved import ResolvedStudy, harmonics, phases_matter, realisations_to_cover
from wecfarm._wiring import Services
from wecfarm_common.contracts.drivetrain import Controller
from wecfarm_common.contracts.hydro import WaveFieldRequest
from wecfarm_common.values import Reals

_REALISATIONS = 4
_MATRIX_STEPS = 8
_HEADINGS = np.arange(0.0, 360, 10)
_FIELD_SIDE, _FIELD_WORK = 150, 400_000  # points along a side, and points times devices
MOST_DEVICES_IN_A_FIELD = 150


class Grid(NamedTuple):
    """Values [y, x] at the given x and y."""

    x: Reals
    y: Reals
    values: Reals


class FarmSweeps:
    """Further solves of the farm, by the fast methods."""

    def __init__(self, results: Results, services: Services) -> None:
        least = _REALISATIONS if phases_matter(results.study) else 1
        self._study, self._services = for_sweeps(results.study, least), services
        self.sea = TypicalSea.of(results.outcome.plan)
        frequency_hz = harmonics(self._study.resolution.frequencies)
        self.field_period_s = 1 / float(
            frequency_hz[np.abs(frequency_hz * self.sea.tp_s - 1).argmin()]
        )

    def matrices(self) -> dict[str, Grid]:
        """Over period (x) and height (y), at the mean heading: the farm's power, and any gains that
        are tuned, of the first device's first drivetrain."""
        if self._study.site.spectrum.kind == "regular":
            return {}
        heights = _round_steps(0, 2.5 * self.sea.hs_m)
        periods = _round_steps(0.35 * self.sea.tp_s, 1.6 * self.sea.tp_s)
        tp_s, hs_m = np.meshgrid(periods, heights)
        response = self._respond(hs_m=hs_m.ravel(), tp_s=tp_s.ravel())
        found = {"power": response.power_w}
        running = np.where(response.power_w > 0, 1, np.nan)
        for name in tuned_gains(self._study.controller):
            found[name] = getattr(response, name)[:, 0, 0] * running
        return {name: Grid(periods, heights, v.reshape(hs_m.shape)) for name, v in found.items()}

    def power_by_heading(self) -> tuple[Reals, Reals]:
        return _HEADINGS, self._respond(tuple(range(len(_HEADINGS))), heading_deg=_HEADINGS).power_w

    def wave_field(self) -> Grid | None:
        """Wave height over the undisturbed one, in a regular wave with the mean sea's energy."""
        farm = self._study.farm
        if len(farm.positions_m) > MOST_DEVICES_IN_A_FIELD:
            return None
        array = hydro_request(
            self._study, *np.array([[self.sea.heading_deg], [1 / self.field_period_s]])
        )
        regular = self._study.site.spectrum.kind == "regular"
        height_m = self.sea.hs_m / (1 if regular else np.sqrt(2))
        wave = self.sea.varied(hs_m=height_m, tp_s=self.field_period_s)
        request = control_request(self._study, self._services.hydro.solve(array), wave)
        request = request.replace(spectrum={"kind": "regular"}, responses=True)
        motion = self._services.control.solve(request).responses

        low, high = np.min(farm.positions_m, axis=0), np.max(farm.positions_m, axis=0)
        half_m = 0.75 * (high - low).max() + 12 * reach_m(farm)
        side = min(_FIELD_SIDE, int(np.sqrt(_FIELD_WORK / len(farm.positions_m))))
        x_m, y_m = np.linspace((low + high) / 2 - half_m, (low + high) / 2 + half_m, side).T
        field = self._services.hydro.wave_field(
            WaveFieldRequest(array=array, x_m=x_m, y_m=y_m, heave_m=motion)
        )
        return Grid(x_m, y_m, np.where(field.water, np.abs(field.total_m[0, 0]), np.nan))

    def _respond(self, nodes: tuple[int, ...] = (), **changes: Reals) -> Response:
        """`nodes` are the sea states in which the array factor must not be interpolated."""
        plan = equal_weight_plan(self.sea.varied(self._study.numerics.seed, **changes))
        return on_plan(self._study, plan, self._services, nodes=nodes).response


def for_sweeps(solved: ResolvedStudy, least_realisations: int) -> ResolvedStudy:
    """A resolved study under the fast methods, for sea states that the caller chooses."""
    repeats = max(least_realisations, realisations_to_cover(solved.resolution.frequencies))
    numerics = solved.numerics.replace(sea_states=None, max_sea_states=None)
    return solved.replace(methods=Methods(), numerics=numerics).at(realisations=repeats)


def tuned_gains(controller: Controller) -> list[str]:
    names = {"optimal": [], "damping": ["damping"], "spring_damper": ["damping", "stiffness"]}
    return [name for name in names[controller.kind] if getattr(controller, name) is None]


def _round_steps(low: float, high: float) -> Reals:
    """About eight round numbers above `low`, up to `high`."""
    rough = (high - low) / _MATRIX_STEPS
    steps = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 2.5, 5, 10])
    step = steps[np.abs(np.log(steps / rough)).argmin()]
    return step * np.arange(np.floor(low / step) + 1, np.ceil(high / step) + 1)
