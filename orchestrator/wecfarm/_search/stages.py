"""The staged strategy: tune one device alone, then search the farm from an array of them.

Devices interact weakly, so most of a farm's merit is set by the four variables of one device. Plain
CMA-ES has to find that narrow optimum for every device at once, among the positions.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wecfarm._evaluation.objectives import merit
from wecfarm._search.evolution import Evolution, Generation
from wecfarm._search.pool import Scorer
from wecfarm._search.rules import Design
from wecfarm._search.space import DesignSpace
from wecfarm._search.store import RunStore
from wecfarm._search.trials import FARM_STAGE, Trial, rank
from wecfarm._study.farm import Farm
from wecfarm._study.model import Study
from wecfarm_common.values import Reals

_TUNING_SHARE = 0.3  # of the generations, at most
_LEAST_TUNING = 6  # generations; fewer would tune nothing
_RESTART_WITH = 20  # generations left
_NEAR_BEST = 0.02
_LEAST_STEP = 1e-4
_DEVICE_KEYS = ("radius_m", "draft_m", "pto_inertia_kg_m2", "pto_stiffness_nm_per_rad")


def generations(study: Study, store: RunStore, scorer: Scorer) -> Iterator[Generation]:
    """Every stage's generations in turn, within the study's budget. The farm's stage is last."""
    space, budget = DesignSpace(study), study.search.generations
    starts, steps = [space.start()], np.full(len(space), study.search.sigma)
    tuning: list[Trial] = []
    for generation in _tune(study, store, scorer):
        budget -= bool(generation.number)
        tuning += generation.trials
        yield generation
    if tuning:
        best = min(tuning, key=lambda trial: rank(study, trial))
        assert best.farm
        starts.append(space.vector(_design_of_copies(study, best.farm)))
        spread = _spread(one_device(study), tuning, best)
        steps = np.array([spread.get(name, study.search.sigma) for name in space.names])
    yield from Evolution(study, FARM_STAGE, store, scorer).generations(starts, steps, budget)


def one_device(study: Study) -> Study:
    """The study of a farm's first device alone, with its share of the limits and the costs."""
    farm, limits, costs = study.farm, study.limits, study.costs
    devices = len(farm.positions_m)

    def share(value: float | None) -> float | None:
        return value and value / devices

    return study.replace(
        farm=farm.replace(
            positions_m=[[0, 0]],
            pto_inertia_kg_m2=farm.pto_inertia_kg_m2[0],
            pto_stiffness_nm_per_rad=farm.pto_stiffness_nm_per_rad[0],
        ),
        site=study.site.replace(boundary_m=None, exclusions_m=()),
        bounds=study.bounds.replace(radius_m=[study.bounds.radius_m[0], _largest_radius(study)]),
        limits=limits.replace(
            min_farm_power_w=share(limits.min_farm_power_w),
            max_volume_m3=share(limits.max_volume_m3),
        ),
        costs=costs
        and costs.replace(
            per_farm=share(costs.per_farm), operation_per_year=share(costs.operation_per_year)
        ),
    )


def copies(study: Study, device: Farm) -> Farm:
    """The study's farm made of one device, rearranged only if it then breaks a rule."""
    return _design_of_copies(study, device).farm(study.farm)


def _design_of_copies(study: Study, device: Farm) -> Design:
    given, one = Design.of(study.farm), Design.of(device)
    changes = {key: getattr(one, key) for key in _DEVICE_KEYS if key not in study.search.fixed}
    for key in set(changes) & set(_DEVICE_KEYS[2:]):
        changes[key] = changes[key].repeat(len(given.positions_m))
    space = DesignSpace(study)
    return space.design(space.start(replace(given, **changes)))


def _largest_radius(study: Study) -> float:
    """About the largest hull of which the whole farm fits its site."""
    space, radius_m = DesignSpace(study), study.bounds.radius_m[1]
    widest = replace(
        Design.of(study.farm), radius_m=radius_m, draft_m=radius_m * study.bounds.draft_radii[0]
    )
    return max(space.design(space.start(widest)).radius_m, study.bounds.radius_m[0])


def _tune(study: Study, store: RunStore, scorer: Scorer) -> Iterator[Generation]:
    """CMA-ES on one device, restarted from random points while its share of the budget lasts."""
    search, left = study.search, int(_TUNING_SHARE * study.search.generations)
    if search.strategy == "paper" or len(study.farm.positions_m) == 1 or left < _LEAST_TUNING:
        return
    device = one_device(study)
    space, stage = DesignSpace(device), FARM_STAGE + 1
    start = space.start()
    while len(space) and (stage == FARM_STAGE + 1 or left >= _RESTART_WITH):
        steps = np.full(len(space), search.sigma)
        for generation in Evolution(device, stage, store, scorer).generations([start], steps, left):
            left -= bool(generation.number)
            yield generation
        stage += 1
        start = np.random.default_rng([search.seed, stage]).uniform(size=len(space))


def _spread(device: Study, trials: list[Trial], best: Trial) -> dict[str, float]:
    """How far each variable strayed among the devices nearly as good as the best."""
    top = merit(device, best.score.objective)
    near = [
        trial.vector
        for trial in trials
        if trial.score.violation <= best.score.violation + _NEAR_BEST * bool(best.score.violation)
        and merit(device, trial.score.objective) >= top - _NEAR_BEST * abs(top)
    ]
    ranked = sorted(trials, key=lambda trial: rank(device, trial))
    names = DesignSpace(device).names
    size = len(names)
    chosen = near if len(near) > 8 else [trial.vector for trial in ranked[:8]]
    vectors: Reals = np.array([vector[:size] for vector in chosen])
    strayed = np.sqrt(((vectors - best.vector[:size]) ** 2).mean(axis=0)).clip(
        _LEAST_STEP, device.search.sigma
    )
    return dict(zip(names, strayed.tolist(), strict=True))
