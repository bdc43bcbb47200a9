"""Scoring one candidate farm."""

from dataclasses import dataclass

from wecfarm._evaluation.chain import Outcome, propagate
from wecfarm._study.farm import Farm
from wecfarm._study.model import Study
from wecfarm._wiring import Services


@dataclass(frozen=True)
class Score:
    """`violation` is 0 for a feasible farm, up to 1 below the power floor, and above 1 for a
    design that could not be solved at all, which has no other figures."""

    violation: float
    objective: float | None = None
    mean_power_w: float | None = None


@dataclass(frozen=True)
class Trial:
    """Generation 0 holds the start alone."""

    stage: int
    generation: int
    candidate: int
    vector: tuple[float, ...]
    farm: Farm | None
    score: Score


def objective(study: Study, outcome: Outcome) -> float:
    power_w = outcome.mean_power_w
    return power_w if study.search.objective == "power" else power_w / study.farm.volume_m3


def cost(study: Study, score: Score) -> float:
    """The objective as something to minimise."""
    return -(score.objective or 0.0)


def score(study: Study, services: Services) -> Score:
    outcome = propagate(study, services)
    floor = study.limits.min_farm_power_w
    shortfall = min(1, max(0, 1 - outcome.mean_power_w / floor)) if floor else 0
    return Score(shortfall, objective(study, outcome), outcome.mean_power_w)
