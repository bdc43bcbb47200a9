"""Pseudo-spectral optimal control as a quadratic programme, for all sea states at once.

Power is a concave quadratic in the current i, harmonic by harmonic:

    P = kappa/2 Re(i^H v0) - 1/2 i^H H i,    H = kappa^2 (Y + Y^H)/2 + R

with Y the plant's admittance and v0 its velocity at zero current. With H = L L^H, the current
i* + L^-H w gives P* - |w|^2 / 2. So a sea state that breaks a limit at the free optimum i* needs
the shortest w that restores it, under a constraint matrix that all sea states share.
"""

import numpy as np

from wecfarm_common.contracts.control import ControlRequest, ControlStatus
from wecfarm_common.errors import InputError
from wecfarm_common.values import Complexes
from wecfarm_control.blocks import per_harmonic
from wecfarm_control.forcing import Forcing
from wecfarm_control.optimal.periodic import time_series
from wecfarm_control.optimal.projection import Flags, shortest_correction
from wecfarm_control.plant import Motion, Plant


def optimal_current(
    request: ControlRequest, plant: Plant, forcing: Forcing
) -> tuple[Complexes, list[ControlStatus]]:
    """The current [sea state, harmonic, device] that generates most power within the limits."""
    whitening = _whitening(plant)
    gradient = plant.drivetrain.kappa / 2 * per_harmonic(plant.admittance, forcing.force_n)
    free = per_harmonic(whitening @ whitening.mT.conj(), gradient)
    if request.force_limit_n is None and request.relative_motion_limit_drafts is None:
        return free, ["unconstrained"] * len(free)

    def signals(current: Complexes) -> Complexes:
        motion = plant.motion(plant.velocity(forcing.force_n, current), current)
        return _over_limit(request, motion, forcing.elevation_m)

    per_variable = whitening.transpose(2, 0, 1)
    calm = np.zeros_like(per_variable)
    response = plant.motion(plant.velocity(calm, per_variable), per_variable)
    gain = np.moveaxis(_over_limit(request, response, calm), 0, -1)
    at_free = signals(free)

    # A limit joins a sea state's QP only once it is broken, which halves most of the QPs.
    current, feasible = free.copy(), np.ones(len(free), bool)
    enforced = np.zeros((len(free), at_free.shape[-1]), bool)
    broken = _broken(at_free, request.instants)
    while broken.any():
        enforced |= broken
        pending = broken.any(axis=1)
        for limits in np.unique(enforced[pending], axis=0):
            group = pending & (enforced == limits).all(axis=1)
            correction, feasible[group] = shortest_correction(
                at_free[group][..., limits], gain[:, :, limits], request.instants
            )
            current[group] = free[group] + per_harmonic(whitening, correction)
        broken = _broken(signals(current), request.instants) & ~enforced & feasible[:, None]
    return current, [
        "infeasible" if not exists else "constrained" if limited else "unconstrained"
        for exists, limited in zip(feasible, map(any, enforced), strict=True)
    ]


def _whitening(plant: Plant) -> Complexes:
    """L^-H [harmonic, device, device]."""
    hermitian = (plant.admittance + plant.admittance.mT.conj()) / 2
    resistance = plant.winding.real[..., None] * np.eye(hermitian.shape[-1])
    try:
        factor = np.linalg.cholesky(plant.drivetrain.kappa**2 * hermitian + resistance)
    except np.linalg.LinAlgError:
        raise InputError(
            "some motion of the array loses no energy, so its power has no maximum; give the "
            "drivetrain some friction or resistance, and check that the damping is passive",
            "pto",
        ) from None
    return np.linalg.inv(factor).mT.conj()


def _over_limit(request: ControlRequest, motion: Motion, elevation_m: Complexes) -> Complexes:
    """Each limited signal over its limit, [batch, harmonic, device, limit]."""
    signals = []
    if request.force_limit_n is not None:
        signals.append(motion.force_n / request.force_limit_n)
    if request.relative_motion_limit_drafts is not None:
        stroke_m = request.relative_motion_limit_drafts * request.hydro.draft_m
        signals.append((motion.heave_m - elevation_m) / stroke_m)
    return np.stack(signals, axis=-1)


def _broken(signals: Complexes, instants: int) -> Flags:
    """[sea state, limit]: whether any device passes that limit."""
    peaks = [
        np.abs(time_series(one, instants)).max(axis=(1, 2)) for one in np.moveaxis(signals, -1, 0)
    ]
    return np.column_stack(peaks) > 1
