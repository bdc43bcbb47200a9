"""Plain warnings: where a design leaves the model's range or the study's limits."""

import numpy as np

from wecfarm._evaluation.chain import Outcome
from wecfarm._evaluation.objectives import counted_power_w
from wecfarm._study.model import Study, region
from wecfarm_common.contracts.hull import hull_shape, waterplane_area
from wecfarm_common.contracts.hydro import separations
from wecfarm_common.contracts.waves import GRAVITY_M_S2, WATER_DENSITY_KG_M3

_NOTABLE_PROBABILITY = 0.01
_MOSTLY_PARKED = 0.5
_ROUGH_R2 = 0.6
_SLACK = 1e-4  # a limit that is met exactly is met


def neutral_stiffness(study: Study, radius_m: float) -> float:
    """The drivetrain stiffness, in N m/rad, that cancels a hull's buoyancy."""
    area_m2 = waterplane_area(hull_shape(study.farm.shape, study.farm.profile), radius_m)
    buoyancy_n_m = WATER_DENSITY_KG_M3 * GRAVITY_M_S2 * area_m2
    return -buoyancy_n_m / study.pto.gear_ratio_rad_m**2


def design_warnings(study: Study) -> list[str]:
    farm, warnings = study.farm, []
    neutral = neutral_stiffness(study, farm.radius_m)
    if min(farm.pto_stiffness_nm_per_rad) <= neutral:
        warnings.append(
            f"The farm is not statically stable: a drivetrain stiffness of "
            f"{min(farm.pto_stiffness_nm_per_rad):.4g} N m/rad cancels the hull's buoyancy, so the "
            f"device would not return to its waterline. Keep it above {neutral:.4g}."
        )
    closest = separations(np.array(farm.positions_m)).min() / farm.radius_m
    if closest < (study.limits.spacing_radii or 0) * (1 - _SLACK):
        warnings.append(
            f"Two devices stand {closest:.3g} radii apart, closer than limits.spacing_radii "
            f"({study.limits.spacing_radii:g})."
        )
    if (trespass_m := region(study).trespass_m(np.array(farm.positions_m), farm.radius_m)).any():
        warnings.append(
            f"Device {trespass_m.argmax()} reaches {trespass_m.max():.3g} m over the site's "
            "boundary or into an exclusion zone."
        )
    if farm.volume_m3 > (study.limits.max_volume_m3 or np.inf) * (1 + _SLACK):
        warnings.append(f"The volume, {farm.volume_m3:,.1f} m3, is above limits.max_volume_m3.")
    return warnings


def outcome_warnings(study: Study, outcome: Outcome) -> list[str]:
    weights, response, warnings = outcome.plan.weights, outcome.response, []
    motion = response.max_relative_motion_drafts.max(axis=1)
    if motion.max() > 1 + _SLACK:
        share = max(weights @ (motion > 1 + _SLACK), _NOTABLE_PROBABILITY)
        warnings.append(
            f"The design leaves linear theory: a hull moves up to {motion.max():,.1f} drafts "
            f"relative to the water, and more than one draft in up to {share:.0%} of the sea "
            "states. Its power is not to be believed; set limits.relative_motion_drafts to 1."
        )
    if (parked := weights @ response.parked) >= _NOTABLE_PROBABILITY:
        warnings.append(
            f"The farm is parked at 0 W for {parked:.0%} of the time: in those seas the limits "
            "cannot be held, or holding them takes more power than the waves give."
        )
    if (
        parked > _MOSTLY_PARKED
        and outcome.mean_power_w
        and study.methods.uq == "quadrature"
        and outcome.fit
    ):
        warnings.append(
            "The mean rests on the few sea states that are not parked, and may be far out. "
            "Use methods.uq: sobol for this design."
        )
    if outcome.mean_power_w < (floor := study.limits.min_farm_power_w or -np.inf):
        warnings.append(
            f"The mean power, {outcome.mean_power_w:,.0f} W, is below limits.min_farm_power_w "
            f"({floor:,.0f} W)."
        )
    if counted_power_w(study.search.risk, outcome) <= 0 < outcome.mean_power_w:
        warnings.append(
            "The risk measure counts no power from this farm, so its objective means little and "
            "it has no cost of energy at that risk. Lower search.risk.k, or raise search.risk.tail."
        )
    fit = outcome.fit
    if fit and study.methods.uq == "paper" and fit.r2 < study.numerics.min_r2:
        warnings.append(
            f"The expansion failed its validation (R2 {fit.r2:.2f}), so the mean is the plain "
            f"mean of {len(weights)} random sea states."
        )
    elif fit and study.methods.uq == "quadrature" and fit.r2 < _ROUGH_R2:
        warnings.append(
            f"The expansion fits poorly (R2 {fit.r2:.2f}), so the quantiles and Sobol indices are "
            "rough; the mean does not rest on it. Raise numerics.max_sea_states to refine it."
        )
    return warnings
