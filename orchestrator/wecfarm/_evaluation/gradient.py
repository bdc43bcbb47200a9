"""The exact gradient of a study's objective, by one backward pass through the disciplines."""

from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial

import numpy as np

from wecfarm._evaluation.array_factor import FactoredFarm
from wecfarm._evaluation.chain import Outcome, first_plan, frozen_sea_states, has_array_factor
from wecfarm._evaluation.objectives import objective, objective_partials
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._evaluation.response import WholeFarm
from wecfarm._study.file import StudyOrPath, as_study
from wecfarm._study.model import Study
from wecfarm._study.resolved import ResolvedStudy
from wecfarm._wiring import Services, provided
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.errors import InputError
from wecfarm_common.values import Matrix, Reals, Value, Vector

_NOT_OF_A_LONE_DEVICE = frozenset({"positions_m", "rated_power_w"})


class Gradient(Value):
    """The study's objective, and its derivative by each variable, for a unit of that variable.

    Positions are [device, 2], and the other arrays [device]. A gain or a rating that the study
    does not give has 0.
    """

    objective: float
    mean_power_w: float
    positions_m: Matrix
    yaw_deg: Vector
    pto_inertia_kg_m2: Vector
    pto_stiffness_nm_per_rad: Vector
    controller_damping: float
    controller_stiffness: float
    rated_power_w: float


def differentiate(study: StudyOrPath, *, services: Services | None = None) -> Gradient:
    """The gradient of `search.objective` at the study's own farm.

    The sea states, phases and frequencies are held. Give `frequencies` to hold them between calls.
    """
    with provided(services) as services:
        return ForwardPass(resolved_study(as_study(study, services), services), services).gradient()


class ForwardPass:
    """A study's outcome, and the way back from it to the farm's variables.

    By default it is in the study's own sea states. If `variables` are named, the derivatives by any
    others may be incomplete.
    """

    def __init__(
        self,
        study: ResolvedStudy,
        services: Services,
        plan: Plan | None = None,
        variables: Collection[str] | None = None,
    ) -> None:
        check_differentiable(study)
        nodes, plan = () if plan else frozen_sea_states(study), plan or first_plan(study, services)
        farm: WholeFarm | FactoredFarm
        self._back: Callable[[Reals], dict[str, Reals]]
        if has_array_factor(study):
            farm = FactoredFarm(study, plan, services, nodes)
            of_lone = variables is None or not _NOT_OF_A_LONE_DEVICE.issuperset(variables)
            self._back = partial(farm.vjp, of_lone_devices=of_lone)
        else:
            farm = WholeFarm.in_every_sea_state(study, plan, services)
            self._back = farm.vjp
        self.study, self.outcome = study, Outcome.of(plan, farm)

    def gradient(self) -> Gradient:
        if (value := objective(self.study, self.outcome)) is None:
            raise InputError("this farm has no power to cost", "search", "objective")
        return Gradient(
            objective=value, mean_power_w=self.outcome.mean_power_w, **self.derivatives()
        )

    def derivatives(self) -> dict[str, Reals]:
        """The objective's derivatives; the mean power's, where it has no value."""
        if objective(self.study, self.outcome) is None:
            return self.vjp(self.outcome.plan.weights)
        by_power, partials = objective_partials(self.study, self.outcome)
        found = self.vjp(by_power)
        return found | {name: found[name] + partial for name, partial in partials.items()}

    def vjp(self, weights: Reals) -> dict[str, Reals]:
        """Vector-Jacobian product: the derivatives of `weights` [sea state] @ the farm's power."""
        response = self.outcome.response
        running = (weights * (1 - response.cut_out))[:, None]
        capped = response.generated_w.mean(axis=1) > (self.study.farm.rated_power_w or np.inf)
        return self._back(running * ~capped) | {"rated_power_w": np.sum(running * capped)}


def is_differentiable(study: Study) -> bool:
    with suppress(InputError):
        check_differentiable(study)
        return True
    return False


def check_differentiable(study: Study) -> None:
    for name, needed in {"hydro": "interaction", "control": "qp"}.items():
        if getattr(study.methods, name) != needed:
            raise InputError(f"should be {needed} for a gradient", "methods", name)
    if study.methods.uq == "paper":
        raise InputError("should be quadrature or sobol for a gradient", "methods", "uq")
