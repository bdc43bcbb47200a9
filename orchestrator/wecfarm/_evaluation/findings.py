"""An evaluated farm, with all that went into it."""

from dataclasses import dataclass

import numpy as np

from wecfarm._evaluation.chain import Outcome
from wecfarm._evaluation.summary import Evaluation
from wecfarm._study.model import Study
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import SeaStates
from wecfarm_common.values import Reals


@dataclass(frozen=True)
class Findings:
    """`solved` is the settled study that gave the outcome; `given` is the user's own."""

    given: Study
    solved: Study
    outcome: Outcome
    evaluation: Evaluation


@dataclass(frozen=True)
class TypicalSea:
    hs_m: float
    tp_s: float
    heading_deg: float

    @classmethod
    def of(cls, plan: Plan) -> "TypicalSea":
        """The mean height, period and direction."""
        states, weights = plan.sea_states, plan.weights
        heading = np.angle(weights @ np.exp(1j * np.radians(states.heading_deg)), deg=True)
        return cls(float(weights @ states.hs_m), float(weights @ states.tp_s), float(heading))

    def varied(self, seed: int = 0, **changes: Reals | float) -> SeaStates:
        """This sea with some variables changed. All have the same phases, so curves are smooth."""
        variables = np.broadcast_arrays(*map(np.atleast_1d, (vars(self) | changes).values()))
        named = dict(zip(vars(self), variables, strict=True))
        return SeaStates(**named, phase_seed=[seed] * len(variables[0]))
