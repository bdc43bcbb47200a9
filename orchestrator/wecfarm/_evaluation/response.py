"""What a farm does in each sea state: its control, then parking, the rating and the cut-out."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace

import numpy as np

from wecfarm._evaluation.array import Controlled, SolvedArray, solved_arrays
from wecfarm._study.model import Study
from wecfarm._study.resolved import ResolvedStudy
from wecfarm_common.contracts.control import Control, ControlResult
from wecfarm_common.contracts.hydro import Coefficients
from wecfarm_common.contracts.uq import LATTICE_POINTS, Plan
from wecfarm_common.values import Indices, Reals

_PEAKS = ("max_force_n", "max_relative_motion_drafts", "max_stroke", "max_motion")
_SHARES = ("past_force_limit", "past_motion_limit")
_WITH_A_THIRD_AXIS = ("damping", "stiffness", "max_motion")


@dataclass(frozen=True)
class Response:
    """A farm in each sea state. Arrays are [sea state, device] unless they say otherwise.

    A realisation with no feasible control, or whose best power is negative, is parked at 0 W.
    `generated_w` [sea state, realisation, device] and the three flows before it come before the
    rating and the cut-out, and `device_power_w` after them. `parked` and `cut_out` [sea state]
    are shares of the time. The gains are [sea state, device, stroke], and 0 under optimal control.
    `max_motion` is [sea state, device, mode].
    """

    absorbed_w: Reals
    drag_w: Reals
    damping_w: Reals
    generated_w: Reals
    device_power_w: Reals
    parked: Reals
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

    def of_devices(self, rows: Indices) -> "Response":
        """With these devices, in this order."""
        chosen = {
            name: v[:, rows]
            for name, v in vars(self).items()
            if name != "generated_w" and v.ndim > 1
        }
        return replace(self, **chosen, generated_w=self.generated_w[..., rows])

    def in_sea_states(self, rows: Indices) -> "Response":
        return Response(**{name: values[rows] for name, values in vars(self).items()})

    @classmethod
    def joined(cls, parts: list["Response"]) -> "Response":
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def respond(
    study: ResolvedStudy, plan: Plan, hydro: Coefficients, control: Control, first: int = 0
) -> tuple[Response, tuple[str, ...]]:
    """The response in the plan's sea states from `first` on, and the hydrodynamics' warnings."""
    parts, warnings, cut = [], dict[str, None](), cut_out(study, plan)
    for array in solved_arrays(study, plan, first, hydro):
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
        for name, values in _figures(each.result).items():
            if name not in runs:
                runs[name] = np.zeros((len(cut) * repeats, *values.shape[1:]))
            runs[name][each.runs - repeats * array.served[0]] = values
    by_state = {name: v.reshape(len(cut), repeats, *v.shape[1:]) for name, v in runs.items()}
    peaks = {name: (by_state.pop(name).max(axis=1).T * (cut < 1)).T for name in _PEAKS}
    means = {name: values.mean(axis=1) for name, values in by_state.items()}
    rated_w = np.minimum(means["generated_w"], study.farm.rated_power_w or np.inf)
    means |= {"generated_w": by_state["generated_w"], "parked": means["parked"] * (1 - cut)}
    return Response(**peaks, **means, device_power_w=rated_w * (1 - cut[:, None]), cut_out=cut)


def _figures(result: ControlResult) -> dict[str, Reals]:
    """Each as [realisation, ...], and 0 where the farm is parked."""
    parked = (np.array(result.status) == "infeasible") | (result.power_w < 0)
    nothing = np.zeros_like(result.device_power_w)
    given = vars(result) | vars(result.flows or result) | vars(result.feedback or result)
    figures = {}
    for name in ("absorbed_w", "drag_w", "damping_w", "damping", "stiffness", *_SHARES, *_PEAKS):
        absent = nothing[..., None] if name in _WITH_A_THIRD_AXIS else nothing
        figures[name] = absent if given.get(name) is None else given[name]
    figures["generated_w"] = result.device_power_w
    return {name: (values.T * ~parked).T for name, values in figures.items()} | {"parked": parked}
