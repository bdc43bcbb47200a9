"""What a farm does in each sea state: its control, then parking, the rating and the cut-out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from wecfarm._evaluation.array import Controlled, SolvedArray, solved_arrays
from wecfarm._study.model import Study
from wecfarm._study.resolved import ResolvedStudy
from wecfarm._wiring import Services
from wecfarm_common.contracts.control import Control, ControlResult
from wecfarm_common.contracts.hydro import Coefficients
from wecfarm_common.contracts.uq import LATTICE_POINTS, Plan
from wecfarm_common.values import Indices, Reals

FLOWS = ("absorbed_w", "drag_w", "damping_w")
PEAKS = ("max_force_n", "max_relative_motion_drafts", "max_stroke", "max_motion")
SHARES = ("past_force_limit", "past_motion_limit")
_WITH_A_THIRD_AXIS = ("damping", "stiffness", "max_motion")


@dataclass(frozen=True)
class Response:
    """A farm in each sea state. Arrays are [sea state, device] unless they say otherwise.

    A device that cannot hold its limits, or whose best power is negative, is parked at 0 W. Optimal
    control treats the farm as one, and so parks all of it.

    `generated_w` [sea state, realisation, device] and the three flows before it come before the
    rating and the cut-out, and `device_power_w` after them. `device_parked` and `cut_out`
    [sea state] are shares of the time. The gains are [sea state, device, stroke], and 0 under
    optimal control. `max_motion` is [sea state, device, mode].
    """

    absorbed_w: Reals
    drag_w: Reals
    damping_w: Reals
    generated_w: Reals
    device_power_w: Reals
    device_parked: Reals
    cut_out: Reals
    max_force_n: Reals
    max_relative_motion_drafts: Reals
    max_stroke: Reals
    max_motion: Reals
    past_force_limit: Reals
    past_motion_limit: Reals
    damping: Reals
    stiffness: Reals

    @property
    def power_w(self) -> Reals:
        return self.device_power_w.sum(axis=1)

    @property
    def parked(self) -> Reals:
        """The mean over the devices, [sea state]."""
        return self.device_parked.mean(axis=1)

    def of_devices(self, rows: Indices) -> "Response":
        """With these devices, in this order."""
        return replace(
            self, **{n: vars(self)[n].take(rows, axis) for n, axis in _DEVICE_AXIS.items()}
        )

    def in_sea_states(self, rows: Indices) -> "Response":
        return Response(**{name: values[rows] for name, values in vars(self).items()})

    @classmethod
    def joined(cls, parts: list["Response"]) -> "Response":
        """One farm's, in successive sea states."""
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    @classmethod
    def side_by_side(cls, parts: list["Response"]) -> "Response":
        """Several farms' in the same sea states, as one farm's."""
        arrays = {
            name: np.concatenate([vars(part)[name] for part in parts], axis)
            for name, axis in _DEVICE_AXIS.items()
        }
        return replace(parts[0], **arrays)


_DEVICE_AXIS = {f.name: 1 for f in fields(Response) if f.name != "cut_out"} | {"generated_w": 2}


class WholeFarm:
    """A farm's coefficients for a plan, and its control in the sea states that were added so far.

    It keeps both, for a gradient. `response` is in the order of the plan.
    """

    def __init__(self, study: ResolvedStudy, plan: Plan, services: Services) -> None:
        self._services, self._cut_out = services, cut_out(study, plan)
        hydro, control = services.hydro, services.control
        self._arrays = list(solved_arrays(study, plan, 0, hydro, control, for_gradient=True))
        self._controlled: list[list[Controlled]] = [[] for _ in self._arrays]
        self._rows, self._repeats = np.zeros(0, int), study.resolution.realisations
        self.warnings = tuple(dict.fromkeys(w for array in self._arrays for w in array.warnings))

    @classmethod
    def in_every_sea_state(cls, study: ResolvedStudy, plan: Plan, services: Services) -> Self:
        farm = cls(study, plan, services)
        farm.add(np.arange(len(plan.weights)))
        return farm

    def add(self, rows: Indices) -> None:
        for array, controlled in self._serving(rows):
            controlled += array.controlled(self._services.control)
        self._rows = np.union1d(self._rows, rows)
        parts = self._serving(self._rows)
        self.response = Response.joined([response_of(a, self._cut_out, c) for a, c in parts])

    def vjp(self, weights: Reals) -> dict[str, Reals]:
        """The derivatives of the sum of `weights` [sea state, device] x the generated power."""
        seeds = np.zeros((len(self._cut_out), *self.response.generated_w.shape[1:]))
        seeds[self._rows] = weights[:, None] * (self.response.generated_w != 0) / self._repeats
        by_run = seeds.reshape(-1, weights.shape[1])
        return summed(a.vjp(self._services, c, by_run) for a, c in self._serving(self._rows))

    def _serving(self, rows: Indices) -> Iterator[tuple[SolvedArray, list[Controlled]]]:
        for array, controlled in zip(self._arrays, self._controlled, strict=True):
            if len(own := np.intersect1d(array.served, rows)):
                yield array.serving(own), controlled


def summed(gradients: Iterable[dict[str, Reals]]) -> dict[str, Reals]:
    """A derivative that is absent is 0."""
    total: dict[str, Reals] = {}
    for gradient in gradients:
        total |= {name: total.get(name, 0) + part for name, part in gradient.items()}
    return total


def respond(
    study: ResolvedStudy, plan: Plan, hydro: Coefficients, control: Control, first: int = 0
) -> tuple[Response, tuple[str, ...]]:
    """The response in the plan's sea states from `first` on, and the hydrodynamics' warnings."""
    parts, warnings, cut = [], dict[str, None](), cut_out(study, plan)
    for array in solved_arrays(study, plan, first, hydro, control):
        parts.append(response_of(array, cut, array.controlled(control)))
        warnings |= dict.fromkeys(array.warnings)
    return Response.joined(parts), tuple(warnings)


def cut_out(study: Study, plan: Plan) -> Reals:
    """The share of each sea state's time that lies above the cut-out height.

    A point of the quadrature stands for a range of heights, which the cut-out may divide.
    """
    heights, limit = plan.sea_states.hs_m, study.limits.cut_out_hs_m or np.inf
    if study.limits.cut_out_hs_m is None or not (study.site.climate and _is_quadrature(plan)):
        return (heights > limit).astype(float)
    levels, level = np.unique(np.log(heights), return_inverse=True)
    beyond = np.r_[2 * levels[0] - levels[1], levels, 2 * levels[-1] - levels[-2]]
    edges = (beyond[:-1] + beyond[1:]) / 2
    return np.clip((edges[1:] - np.log(limit)) / np.diff(edges), 0, 1)[level]


def _is_quadrature(plan: Plan) -> bool:
    distinct = len(np.unique(plan.sea_states.hs_m))
    return distinct % LATTICE_POINTS == 0 and bool(np.ptp(plan.weights))


def response_of(array: SolvedArray, cut_outs: Reals, solved: Iterable[Controlled]) -> Response:
    """In the sea states that the array serves. `cut_outs` is for all the plan's."""
    study, repeats, cut = array.study, array.study.resolution.realisations, cut_outs[array.served]
    runs: dict[str, Reals] = {}
    for each in solved:
        rows = repeats * array.served.searchsorted(each.runs // repeats) + each.runs % repeats
        for name, values in _figures(each.result).items():
            if name not in runs:
                runs[name] = np.zeros((len(cut) * repeats, *values.shape[1:]))
            runs[name][rows] = values
    by_state = {name: v.reshape(len(cut), repeats, *v.shape[1:]) for name, v in runs.items()}
    peaks = {name: (by_state.pop(name).max(axis=1).T * (cut < 1)).T for name in PEAKS}
    means = {name: values.mean(axis=1) for name, values in by_state.items()}
    generated_w, running = by_state["generated_w"], 1 - cut[:, None]
    means |= {"generated_w": generated_w, "device_parked": means["device_parked"] * running}
    return Response(
        **peaks, **means, device_power_w=capped_w(study, generated_w) * running, cut_out=cut
    )


def capped_w(study: Study, generated_w: Reals) -> Reals:
    """The mean over the realisations, at most the rating: [sea state, device]."""
    return np.minimum(generated_w.mean(axis=1), study.farm.rated_power_w or np.inf)


def _figures(result: ControlResult) -> dict[str, Reals]:
    """Each as [realisation, device, ...], and 0 where the device is parked."""
    power_w, parked = result.device_power_w, (np.array(result.status) == "infeasible")[:, None]
    if result.feedback and result.feedback.parked is not None:
        parked = (result.feedback.parked > 0) | (power_w < 0)
    else:
        parked = np.broadcast_to(parked | (result.power_w < 0)[:, None], power_w.shape)
    given = vars(result) | vars(result.flows or result) | vars(result.feedback or result)
    figures = {"generated_w": power_w}
    for name in (*FLOWS, *PEAKS, *SHARES, "damping", "stiffness"):
        absent = 0 * (power_w[..., None] if name in _WITH_A_THIRD_AXIS else power_w)
        figures[name] = absent if given.get(name) is None else given[name]
    return {name: (v.T * ~parked.T).T for name, v in figures.items()} | {"device_parked": parked}
