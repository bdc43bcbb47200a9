"""A farm as its lone devices times an array factor.

A lone device is cheap to solve, and its power has all the corners: tuning, limits and parking. A
device's power in the array, over its power alone, is smooth in the sea state. So the lone devices
are solved in every sea state and the array in a few, the nodes, between which the logarithm of
that ratio is interpolated. The rating and the cut-out come afterwards.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy.special import erfc, erfcinv

from wecfarm._evaluation.interpolation import (
    candidate_states,
    interpolation_weights,
    leave_one_out,
    nearest_node,
    representative_states,
)
from wecfarm._evaluation.refinement import refine
from wecfarm._evaluation.response import (
    FLOWS,
    PEAKS,
    SHARES,
    Response,
    WholeFarm,
    capped_w,
    summed,
)
from wecfarm._study.drivetrains import force_limits, saturates
from wecfarm._study.farm import FOR_EACH_DEVICE, kinds_of_device, mode_count, some_devices
from wecfarm._study.model import Study
from wecfarm._study.resolved import ResolvedStudy, phases_matter
from wecfarm._wiring import Services
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import is_spread
from wecfarm_common.values import Indices, Reals

# The fewest modes for which the factor saves time: if one lone device stands for all, and if not.
_MODES_IF_ALIKE, _MODES = 8, 21
# In long-crested seas the factor is rough in the heading, and a few nodes may agree by chance.
_NODE_COUNTS, _FEWER_IF_SPREAD = (24, 32, 48, 64, 96, 128, 192, 256), (6, 8, 12, 16)
_LOAD_RATIOS = 1e-3, 2.0  # a load that hardly exists on the lone device has no useful ratio
_NEARLY_ALWAYS = 1 - 1e-9  # a load that is always past its limit would have no finite size


def takes_array_factor(study: Study) -> bool:
    """Where phases matter, the limits tie the devices together, and a lone one says too little."""
    methods = study.methods
    if study.site.sea_state or phases_matter(study) or methods.uq == "paper":
        return False
    may_differ = study.pto.kind == "generator" or study.bounds.yaw_deg
    are_alike = not may_differ and len(kinds_of_device(study.farm)[0]) == 1
    is_large = mode_count(study.farm) >= (_MODES_IF_ALIKE if are_alike else _MODES)
    return is_large and len(study.farm.positions_m) > 1 and methods.control == "qp"


class LoneDevices:
    """A farm's devices with no neighbours, in every sea state. One of each kind is solved."""

    def __init__(self, study: ResolvedStudy, plan: Plan, services: Services) -> None:
        first, self._kind = kinds_of_device(study.farm)
        alone = (study.replace(farm=some_devices(study.farm, [device])) for device in first)
        self._solved = [WholeFarm.in_every_sea_state(one, plan, services) for one in alone]
        self._tolerance = study.resolution.solver_tolerance or 0
        kinds = Response.side_by_side([one.response for one in self._solved])
        self.response, self.warnings = kinds.of_devices(self._kind), self._solved[0].warnings

    def vjp(self, weights: Reals) -> dict[str, Reals]:
        """As for a `WholeFarm`. A lone device's power does not depend on its position."""
        return summed(
            self._of_pattern(one, pattern, shares)
            for kind, one in enumerate(self._solved)
            for pattern, shares in self._patterns(weights * (self._kind == kind))
        )

    def _patterns(self, weights: Reals) -> Iterator[tuple[Reals, Reals]]:
        """The weights of like devices are nearly alike, so few singular vectors span them all."""
        used = weights.any(axis=0)
        by_state, sizes, by_device = np.linalg.svd(weights[:, used], full_matrices=False)
        for rank in np.flatnonzero(sizes > self._tolerance / 10 * sizes.max(initial=0)):
            shares = np.zeros(weights.shape[1])
            shares[used] = sizes[rank] * by_device[rank]
            yield by_state[:, rank], shares

    @staticmethod
    def _of_pattern(one: WholeFarm, pattern: Reals, shares: Reals) -> dict[str, Reals]:
        return {
            name: derivative * (shares if name in FOR_EACH_DEVICE else shares.sum())
            for name, derivative in one.vjp(pattern[:, None]).items()
            if name != "positions_m"
        }


class FactoredFarm:
    """`nodes` are places in the plan. Without them, it takes as many as the tolerance needs.

    `error` is that of the interpolation, as a share of the mean power.
    """

    def __init__(
        self, study: ResolvedStudy, plan: Plan, services: Services, nodes: tuple[int, ...] = ()
    ) -> None:
        assert study.resolution.array
        self._study, self._states = study, plan.sea_states
        self._lone = LoneDevices(study.at(array=None), plan, services)
        self.isolated = self._lone.response
        self._importance = _importance(plan, self.isolated)

        # The ratio's two sides have the same resolution, so most of its error cancels.
        running = study.for_the_array().updated(limits={"cut_out_hs_m": None})
        self._candidates = np.sort(nodes) if nodes else candidate_states(self._importance)
        few = Plan(
            sea_states=self._states[self._candidates], weights=plan.weights[self._candidates]
        )
        self._array = WholeFarm(running, few, services)
        self._alone = LoneDevices(running, few, services)
        self.warnings = tuple(dict.fromkeys((*self._lone.warnings, *self._array.warnings)))

        self.nodes: Indices = np.zeros(0, int)
        levels = [self._candidates] if nodes else self._more_and_more_nodes()
        _, self.error = refine(levels, self._error_with, study.resolution.array.tolerance)
        self._kriging = list(self._kriging_by_device())
        self.response = self._response()

    def vjp(self, weights: Reals, *, of_lone_devices: bool = True) -> dict[str, Reals]:
        """As for a `WholeFarm`. Only the derivatives by position hold without `of_lone_devices`."""
        array_w, alone_w = self._powers_at_nodes()
        by_log_factor = weights * self.response.generated_w.mean(axis=1)
        by_log_ratio = np.zeros_like(array_w)
        for usable, devices, kriging in self._kriging:
            by_log_ratio[np.ix_(usable, devices)] = kriging.T @ by_log_factor[:, devices]
        parts = [self._array.vjp(_ratio(by_log_ratio, array_w, 0))]
        if of_lone_devices:
            by_alone = np.zeros((len(self._candidates), weights.shape[1]))
            by_alone[self._rows] = -_ratio(by_log_ratio, alone_w, 0)
            by_lone = _ratio(by_log_factor, self.isolated.generated_w.mean(axis=1), 0)
            parts += [self._alone.vjp(by_alone), self._lone.vjp(by_lone)]
        return summed(parts)

    def _more_and_more_nodes(self) -> Iterator[Indices]:
        ranked, nodes = representative_states(self._states, self._importance), list[int]()
        fewer = _FEWER_IF_SPREAD if is_spread(self._states, self._study.site.spectrum) else ()
        for count in (*fewer, *_NODE_COUNTS):
            nodes += islice(ranked, count - len(nodes))
            yield np.sort(nodes)

    def _error_with(self, nodes: Indices) -> float:
        """Solves the array at those nodes that are new. Each node's error, when it is left out, is
        taken for that of all the sea states near it, and as independent of the others."""
        if len(new := np.setdiff1d(nodes, self.nodes)):
            self._array.add(self._candidates.searchsorted(new))
        self.nodes = nodes
        if len(nodes) >= np.count_nonzero(self._importance):
            return 0.0
        array_w, alone_w = (each.sum(axis=1) for each in self._powers_at_nodes())
        if (usable := array_w * alone_w > 0).sum() < 2:
            return float(self.isolated.power_w.any())
        log_ratio = np.log(array_w[usable] / alone_w[usable])
        shares = np.bincount(
            nearest_node(self._states, nodes[usable]), self._importance, usable.sum()
        )
        return float(np.linalg.norm(shares * leave_one_out(self._states, nodes[usable], log_ratio)))

    @property
    def _rows(self) -> Indices:
        """The nodes' places among the candidates."""
        return self._candidates.searchsorted(self.nodes)

    def _powers_at_nodes(self) -> tuple[Reals, Reals]:
        """In the array and alone, [node, device]."""
        alone_w = self._alone.response.generated_w[self._rows]
        return self._array.response.generated_w.mean(axis=1), alone_w.mean(axis=1)

    def _kriging_by_device(self) -> Iterator[tuple[Indices, Indices, Reals]]:
        """Nodes, the devices that run at just those, and the weights [sea state, those nodes]."""
        array_w, alone_w = self._powers_at_nodes()
        patterns, pattern = np.unique((array_w > 0) & (alone_w > 0), axis=1, return_inverse=True)
        for index, usable in enumerate(map(np.flatnonzero, patterns.T)):
            if len(usable):
                kriging = interpolation_weights(self._states, self.nodes[usable])
                yield usable, np.flatnonzero(pattern.ravel() == index), kriging

    def _factor(self, ratio: Reals) -> Reals:
        """[sea state, device, ...] from [node, device, ...]."""
        log_factor = np.zeros((len(self._states), *ratio.shape[1:]))
        for usable, devices, kriging in self._kriging:
            log_factor[:, devices] = np.tensordot(kriging, np.log(ratio[usable][:, devices]), 1)
        return np.exp(log_factor)

    def _response(self) -> Response:
        lone, alone = self.isolated, self._alone.response.in_sea_states(self._rows)

        def scaled(of_lone: Reals, in_array: Reals, of_alone: Reals) -> Reals:
            return of_lone * self._factor(_ratio(in_array, of_alone, 1).clip(*_LOAD_RATIOS))

        sides = [vars(each) for each in (lone, self._array.response, alone)]
        loads = {name: scaled(*(side[name] for side in sides)) for name in (*FLOWS, *PEAKS)}
        if saturates(self._study):
            highest = max(limit or np.inf for limit in force_limits(self._study))
            loads["max_force_n"] = np.minimum(loads["max_force_n"], highest)
        for name in SHARES:
            with np.errstate(divide="ignore"):
                loads[name] = erfc(1 / scaled(*(_gaussian_size(side[name]) for side in sides)))
        generated_w = lone.generated_w * self._factor(_ratio(*self._powers_at_nodes(), 1))[:, None]
        power_w = capped_w(self._study, generated_w) * (1 - lone.cut_out[:, None])
        return replace(lone, **loads, generated_w=generated_w, device_power_w=power_w)


def _gaussian_size(share: Reals) -> Reals:
    """In proportion to the standard deviation of a Gaussian load that is past its limit for this
    share of the time. For a force that saturates, the load is what the controller asks for."""
    return 1 / erfcinv(np.minimum(share, _NEARLY_ALWAYS))


def _importance(plan: Plan, lone: Response) -> Reals:
    """Each sea state's share of the energy; or of the time, if there is no energy."""
    energy = plan.weights * lone.power_w
    return energy / energy.sum() if energy.any() else plan.weights


def _ratio(numerator: Reals, denominator: Reals, otherwise: float) -> Reals:
    out = np.full(numerator.shape, float(otherwise))
    return np.divide(numerator, denominator, out=out, where=denominator > 0)
