"""How many sea states a study gets, and how many realisations of each."""

import math
from typing import NamedTuple

import numpy as np

from wecfarm._evaluation.chain import equal_weight_plan
from wecfarm._evaluation.resolution.single_device import SingleDeviceEstimate, relative_error
from wecfarm._evaluation.response import capped_w, cut_out
from wecfarm._study.model import Frequencies, Study, sampling
from wecfarm._study.resolved import Resolution, phases_matter, realisations_to_cover
from wecfarm_common.contracts.uq import LATTICE_POINTS, PlanRequest, Sampling
from wecfarm_common.values import Reals

_REFERENCE_STATES = 256, 1024  # the fewest and the most
_STANDARD_ERRORS, _STANDARD_ERRORS_OF_COPIES = 2, 3  # the lattice's copies are not independent
_FEWEST_SOLVES, _SOLVES_FOR_THE_NOISE, _MOST_REALISATIONS = 8, 32, 1024


class Sample(NamedTuple):
    """Absent `sea_states` are the study's own."""

    sea_states: int | None
    realisations: int


def samples(study: Study, grid: Frequencies, most_solves: float) -> list[Sample]:
    """In rising order. Each sea state has its own phases, so where the study leaves their number
    open, more sea states also do the work of more realisations."""
    numerics, states, repeats = study.numerics, _own_sea_states(study), grid.combs
    is_open = not numerics.realisations and study.methods.control == "qp"
    is_open &= not (study.site.climate and study.methods.uq == "paper")
    if phases_matter(study):
        repeats = 2 if grid.variance_swing and is_open else 1
        if states < _FEWEST_SOLVES and is_open:
            cover = realisations_to_cover(grid)
            repeats = cover * math.ceil(_FEWEST_SOLVES / cover)
    repeats = numerics.realisations or repeats
    doublings = range(max(1, int(math.log2(max(most_solves / states / repeats, 2))) + 1))
    is_counted = numerics.sea_states or numerics.max_sea_states or study.methods.uq != "quadrature"
    if study.site.climate and not is_counted:
        return [Sample(states << n, repeats) for n in doublings]
    if not (phases_matter(study) and is_open):
        return [Sample(numerics.sea_states, repeats)]
    most = max(repeats, min(most_solves / states, _MOST_REALISATIONS))
    return [Sample(numerics.sea_states, repeats << n) for n in doublings if repeats << n <= most]


def no_fewer(study: Study, sample: Sample, at_least: Resolution) -> Sample:
    """With as many sea states and solves, as far as the study leaves them open."""
    states, repeats = sample
    if states and not study.numerics.sea_states:
        states <<= max(0, math.ceil(math.log2((at_least.sea_states or 1) / states)))
    if phases_matter(study) and not study.numerics.realisations:
        solves = (at_least.sea_states or 1) * at_least.realisations
        repeats *= math.ceil(solves / repeats / (states or _own_sea_states(study)))
    return Sample(states, repeats)


class SamplingError:
    """Of the sea states and the phases. `scatter` is how much the interaction between the devices
    differs from one sea state to the next, as a share of the power."""

    def __init__(
        self, study: Study, lone: SingleDeviceEstimate, grid: Frequencies, scatter: float
    ) -> None:
        self._study, self._lone, self._scatter = study, lone, scatter
        self._generated_w: dict[str, Reals] = {}  # by method, [sea state, realisation, device]
        # Devices abreast meet the same waves, but each row meets other phases.
        rows = math.sqrt(len(study.farm.positions_m))
        self._noise = self._phase_noise(grid) / math.sqrt(rows) if phases_matter(study) else 0.0

    def __call__(self, sample: Sample) -> float:
        states = sample.sea_states or _own_sea_states(self._study)
        solves = states * sample.realisations / len(self._lone.plan.weights)
        phases = _STANDARD_ERRORS * self._noise / math.sqrt(solves)
        if self._study.site.climate is None:
            return phases
        own, count = sampling(self._study), int(np.clip(states, *_REFERENCE_STATES))
        reference = Sampling(sea_states=count - count % LATTICE_POINTS)
        if own.method == "quadrature":  # its own best is the reference
            plans = [Sampling(sea_states=min(states, count))]
        else:  # the expansion's fit decides how many are solved
            plans = [own, own.replace(sea_states=own.last_count)]
        # The reference is made of shifted copies of one lattice, whose scatter shows its own error.
        by_copy_w = self._weighted_w(reference).reshape(-1, LATTICE_POINTS).sum(axis=1)
        reference_w = float(by_copy_w.sum())
        device = max(relative_error(self._weighted_w(p).sum(), reference_w) for p in plans)
        standard_error = by_copy_w.std(ddof=1) * math.sqrt(len(by_copy_w)) / (reference_w or 1)
        reference_error = _STANDARD_ERRORS_OF_COPIES * standard_error
        reference_error *= min(1, math.sqrt(count / states))
        return math.hypot(device + reference_error, self._scatter / math.sqrt(states), phases)

    def _weighted_w(self, sampled: Sampling) -> Reals:
        """Each sea state's part of one device's mean power. All have the same phases here, so that
        the power is smooth. A plan begins with the sea states of every smaller one."""
        lone, climate = self._lone, self._study.site.climate
        assert climate
        plan = lone.services.uq.plan(PlanRequest(climate=climate, sampling=sampled))
        count, known = len(plan.weights), self._generated_w.get(sampled.method, np.zeros((0, 1, 1)))
        if count > len(known):
            new = plan.sea_states.replace(phase_seed=[0] * count)[len(known) :]
            more = lone.outcome(lone.coarse_grid, equal_weight_plan(new)).response.generated_w
            known = self._generated_w[sampled.method] = np.concatenate([known, more])
        running = plan.weights * (1 - cut_out(self._study, plan))
        return running * capped_w(self._study, known[:count])[:, 0]

    def _phase_noise(self, grid: Frequencies) -> float:
        """The standard deviation of one device's mean power between sets of phases, as a share."""
        weights = self._lone.plan.weights
        repeats = max(4, _SOLVES_FOR_THE_NOISE // len(weights))
        response = self._lone.outcome(
            grid.replace(variance_swing=0), self._lone.plan, repeats
        ).response
        each_w = response.generated_w[..., 0] * (1 - response.cut_out[:, None])
        mean_w = weights @ each_w.mean(axis=1)
        return float(np.linalg.norm(weights * each_w.std(axis=1, ddof=1)) / (mean_w or 1))


def has_corners(study: Study) -> bool:
    return bool(study.farm.rated_power_w or study.limits.cut_out_hs_m)


def _own_sea_states(study: Study) -> int:
    if records := study.site.representative_records:
        return len(records.weights)
    return sampling(study).first_count if study.site.climate else 1
