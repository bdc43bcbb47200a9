"""A candidate farm's score, the trial that records it, and a generation of trials."""

from dataclasses import dataclass, field

from wecfarm._evaluation.chain import Outcome
from wecfarm._evaluation.objectives import objective, utility
from wecfarm._search.space.design import AnyStudy
from wecfarm._study.drivetrains import with_force_limit
from wecfarm._study.farm import Farm
from wecfarm._study.model import Study
from wecfarm_common.contracts.drivetrain import Controller
from wecfarm_common.errors import InputError, SolverError

FARM_STAGE = 0

# What a solver raises about a design. A service that is down raises neither, and stops the search.
REFUSALS = (InputError, SolverError)


@dataclass(frozen=True)
class Score:
    """`violation` is 0 for a feasible farm, up to 1 below the power floor, and above 1 for a
    design that could not be solved at all, which has no other figures. `error` is the solver's,
    if one refused it."""

    violation: float
    objective: float | None = None
    mean_power_w: float | None = None
    error: InputError | SolverError | None = field(default=None, compare=False)

    @classmethod
    def of(cls, study: Study, outcome: Outcome) -> "Score":
        floor = study.limits.min_farm_power_w
        shortfall = min(1, max(0, 1 - outcome.mean_power_w / floor)) if floor else 0
        return cls(shortfall, objective(study, outcome), outcome.mean_power_w)

    @classmethod
    def refused(cls, broken: dict[str, float]) -> "Score":
        """For a design that breaks these rules, by so much."""
        return cls(violation=1 + sum(broken.values()))

    @classmethod
    def failed(cls, error: InputError | SolverError) -> "Score":
        """For a design that keeps the rules, but that a solver refused."""
        return cls(violation=2, error=error.with_traceback(None))


@dataclass(frozen=True)
class Trial:
    """A stage other than the farm's tunes one device. Its generation 0 holds its starts.

    `force_n` is the force limit, if the study gives it bounds.
    """

    stage: int
    generation: int
    candidate: int
    vector: tuple[float, ...]
    farm: Farm | None
    controller: Controller | None
    score: Score
    force_n: float | None = None

    def study(self, like: AnyStudy) -> AnyStudy:
        assert self.farm
        study = like.replace(farm=self.farm, controller=self.controller or like.controller)
        return with_force_limit(study, self.force_n)


@dataclass(frozen=True)
class Generation:
    """`best` is its stage's best so far. One that was read wholly from the store is `replayed`."""

    number: int
    trials: list[Trial]
    best: Trial
    converged: bool
    replayed: bool


def rank(study: Study, trial: Trial) -> tuple[float, float]:
    """Sorts the best trial first."""
    return trial.score.violation, -utility(study, trial.score.objective)
