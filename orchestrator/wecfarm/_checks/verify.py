"""The fast methods beside whole-array Capytaine and WecOptTool, on one mesh and the same seas."""

from dataclasses import dataclass

import numpy as np

from wecfarm._evaluation.calls import solved_control
from wecfarm._evaluation.chain import reference_plan, settled
from wecfarm._evaluation.requests import control_request, hydro_request
from wecfarm._study.model import Methods, Study
from wecfarm._wiring import Services
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.control import ControlMethod
from wecfarm_common.contracts.hydro import Mesh
from wecfarm_common.contracts.uq import Plan
from wecfarm_common.contracts.waves import SeaStates
from wecfarm_common.values import Complexes, Reals

# Whole-array Capytaine could not afford the default mesh, and the methods must share one.
_SHARED_MESH = Mesh(sectors=20, rings=10, extrapolate=False)
_COEFFICIENT_TOLERANCE, _CONTROL_TOLERANCE, _POWER_TOLERANCE = 3e-3, 1e-4, 3e-3


@dataclass(frozen=True)
class Difference:
    """The largest difference over the largest of the peer's values."""

    quantity: str
    against: str
    difference: float
    tolerance: float


def verify(study: Study, services: Services, sea_states: int) -> list[Difference]:
    numerics = study.numerics.replace(
        mesh=study.numerics.mesh or _SHARED_MESH, interpolate_hull=False
    )
    study = settled(study.replace(methods=Methods(), numerics=numerics), services)
    states = _spread(reference_plan(study, services), sea_states)

    def power_w(hydro: HydroResult, method: ControlMethod) -> Reals:
        request = control_request(study, hydro, states).replace(method=method)
        return solved_control(services.control, request).device_power_w

    request = hydro_request(study, np.unique(states.heading_deg))
    fast = services.hydro.solve(request)
    dense = services.hydro.solve(request.replace(method="dense"))
    peer_power_w = power_w(dense, "wecopttool")
    names = {
        "added mass": "added_mass_kg",
        "damping": "damping_n_s_m",
        "excitation": "excitation_n_m",
    }
    return [
        *(
            Difference(
                label,
                "Capytaine",
                _relative(getattr(fast, name), getattr(dense, name)),
                _COEFFICIENT_TOLERANCE,
            )
            for label, name in names.items()
        ),
        Difference(
            "power, same coefficients",
            "WecOptTool",
            _relative(power_w(dense, "qp"), peer_power_w),
            _CONTROL_TOLERANCE,
        ),
        Difference(
            "power, end to end",
            "both",
            _relative(power_w(fast, "qp"), peer_power_w),
            _POWER_TOLERANCE,
        ),
    ]


def _spread(plan: Plan, count: int) -> SeaStates:
    """Sea states at even steps through the site's wave energy, so that limits come into play."""
    states = plan.sea_states
    order = np.argsort(states.hs_m)
    energy = np.cumsum((plan.weights * states.hs_m**2)[order])
    chosen = np.unique(
        order[np.searchsorted(energy, energy[-1] * (np.arange(count) + 0.5) / count)]
    )
    return SeaStates(
        hs_m=states.hs_m[chosen],
        tp_s=states.tp_s[chosen],
        heading_deg=states.heading_deg[chosen],
        phase_seed=[states.phase_seed[index] for index in chosen],
    )


def _relative(ours: Complexes, theirs: Complexes) -> float:
    return float(np.abs(ours - theirs).max() / (np.abs(theirs).max() or 1))
