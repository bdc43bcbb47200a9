"""Where a design breaks the study's limits, or where its power is not what it seems."""

from collections.abc import Iterator

import numpy as np

from wecfarm._evaluation.chain import Outcome, on_plan, reference_plan
from wecfarm._evaluation.isolated import IsolatedHydro
from wecfarm._evaluation.objectives import counted_power_w
from wecfarm._evaluation.warnings.linear_theory import Peaks, linear_theory_warnings
from wecfarm._numbers import figure, stroke_units
from wecfarm._study.drivetrains import saturates, stroke_limits
from wecfarm._study.farm import neutral_spring, reach_m, some_devices
from wecfarm._study.goals import Bounds
from wecfarm._study.model import Limits, Study, region
from wecfarm._study.resolved import ResolvedStudy
from wecfarm._study.site import in_degrees
from wecfarm._wiring import Services
from wecfarm_common.contracts.placement import separations
from wecfarm_common.geometry.statics import statics

_NOTABLE_PROBABILITY = 0.01
_MOSTLY = 0.5
_BREAKING = {"regular": 0.78, "irregular": 0.6}  # height over depth
_POOR_R2 = 0.6
_SLACK = 1e-4  # a limit that is met exactly is met
_LOSES_MOST = 0.4
_OFTEN_CLIPPED, _NEAR_ITS_LIMIT = 0.1, 0.7  # of the time; of the stroke's limit


def design_warnings(study: Study, outcome: Outcome) -> Iterator[str]:
    yield from linear_theory_warnings(study, Peaks.of(outcome))
    yield from _outcome_warnings(study, outcome)
    yield from _limit_warnings(study, outcome)
    yield from _drift_warnings(study, outcome)
    yield from _sea_warnings(study, outcome)
    yield from _device_warnings(study)
    yield from _layout_warnings(study)


def _device_warnings(study: Study) -> Iterator[str]:
    farm, density = study.farm, study.site.density_kg_m3
    yield from statics(farm.built, density).warnings
    softest = min(farm.pto_stiffness_nm_per_rad)
    if study.pto.kind == "generator" and softest < 0 and not study.controller.is_feedback:
        neutral = neutral_spring(farm.built, density) / study.pto.gearing
        if softest <= neutral:  # feedback control would refuse this, or tune its spring to hold it
            yield (
                f"The farm is not statically stable: with a generator stiffness of {softest:.4g} "
                "N m/rad, a displaced device would not return. Keep farm.pto_stiffness_nm_per_rad "
                f"above {neutral:.4g}."
            )
    if farm.profile and (keel := min(farm.profile[0], farm.profile[-1], key=lambda p: p[1]))[0]:
        yield (
            f"The profile starts at a radius of {keel[0]:g}, so it was closed with a flat bottom "
            "and the hull is solid. If that is right, start it on the axis. For a ring or a "
            "moonpool, give the whole outline as a body's profile_m in farm.device."
        )
    if farm.volume_m3 > (study.limits.max_volume_m3 or np.inf) * (1 + _SLACK):
        yield f"The volume, {figure(farm.volume_m3)} m3, is above limits.max_volume_m3."


def _layout_warnings(study: Study) -> Iterator[str]:
    positions, radius_m = np.array(study.farm.positions_m), reach_m(study.farm)
    closest = separations(positions).min() / radius_m
    if closest < (study.limits.spacing_radii or 0) * (1 - _SLACK):
        yield (
            f"Two devices stand {closest:.3g} radii apart, closer than limits.spacing_radii "
            f"({study.limits.spacing_radii:g})."
        )
    if (trespass_m := region(study).trespass_m(positions, radius_m)).any():
        yield (
            f"Device {trespass_m.argmax()} reaches {trespass_m.max():.3g} m over the site's "
            "boundary or into an exclusion zone."
        )
    if study.site.exclusions_m and (why := in_degrees(list(study.site.exclusions_m), radius_m)):
        yield f"site.exclusions_m {why}. Give metres, or make the zones holes in site.lease."


def _sea_warnings(study: Study, outcome: Outcome) -> list[str]:
    depth_m, regular = study.site.depth_m or np.inf, study.site.spectrum.kind == "regular"
    highest_m = _BREAKING["regular" if regular else "irregular"] * depth_m
    breaking = outcome.plan.sea_states.hs_m > highest_m
    share = (outcome.plan.weights * (1 - outcome.response.cut_out)) @ breaking
    if share < _NOTABLE_PROBABILITY:
        return []
    if study.site.sea_state:
        where, remedy = "this sea is higher", "Check site.depth_m and the sea's hs_m"
    else:
        where = f"this site has them for {share:.0%} of the time"
        remedy = f"Check site.depth_m, or set limits.cut_out_hs_m to {highest_m:.2g} or less"
    return [
        f"Waves higher than about {highest_m:.2g} m break in {depth_m:g} m of water, and {where}. "
        f"Linear theory does not hold there. {remedy}."
    ]


def _limit_warnings(study: Study, outcome: Outcome) -> Iterator[str]:
    """Where given gains pass a limit, and where the default force limit sets the power."""
    weights, response = outcome.plan.weights * (1 - outcome.response.cut_out), outcome.response
    if study.controller.damping is not None:
        force = "force", response.past_force_limit, "`wecfarm simulate` clips the force"
        motion = "motion", response.past_motion_limit, "tuned gains would keep to it"
        for name, past, remedy in [motion] if saturates(study) else [force, motion]:
            if (share := (weights @ past).max()) >= _NOTABLE_PROBABILITY:
                yield (
                    f"With the given gains a device passes its {name} limit for {share:.0%} of the "
                    f"time. The power takes no account of that; {remedy}."
                )
    default_n, farm = Limits().force_n or 0, study.farm
    own = all(drivetrain.force_limit for drivetrain in farm.built.drivetrains)
    if study.limits.force_n == default_n and not own and reach_m(farm) > Bounds().radius_m[1]:
        binding = response.max_force_n.max(axis=1) > 0.99 * default_n
        if weights @ (binding | (response.parked > 0)) > _MOSTLY:
            unit = stroke_units(farm.built)["force"]
            yield (
                f"The default force limit, {figure(default_n)} {unit}, holds this device back for "
                f"most of the time, so it sets the power. Set limits.force_n, in {unit}."
            )


def _drift_warnings(study: Study, outcome: Outcome) -> Iterator[str]:
    """A stroke whose force is clipped wanders slowly, which the spectral model leaves out."""
    if not (saturates(study) and (limits := list(filter(None, stroke_limits(study))))):
        return
    response = outcome.response
    is_near = response.max_stroke > _NEAR_ITS_LIMIT * min(limits)
    at_risk = (is_near & (response.past_force_limit > _OFTEN_CLIPPED)).any(axis=1)
    if (share := outcome.plan.weights @ at_risk) >= _NOTABLE_PROBABILITY:
        yield (
            f"In {share:.0%} of the sea states, the force is often at its limit while the stroke "
            "is near its own. A stroke can then drift further than this model shows. Check it "
            "with `wecfarm simulate`."
        )


def _outcome_warnings(study: Study, outcome: Outcome) -> Iterator[str]:
    weights, response, fit = outcome.plan.weights, outcome.response, outcome.fit
    if (parked := weights @ response.parked) >= _NOTABLE_PROBABILITY:
        who = "On average a device" if np.ptp(response.device_parked, axis=1).any() else "The farm"
        yield (
            f"{who} is parked at 0 W for {parked:.0%} of the time: in those seas the limits "
            "cannot be held, or holding them takes more power than the waves give."
        )
    if parked > _MOSTLY and outcome.mean_power_w and study.methods.uq == "quadrature" and fit:
        yield (
            "The mean comes from the few sea states that are not parked, and may be very wrong. "
            "Use methods.uq: sobol for this design."
        )
    if outcome.mean_power_w < (floor := study.limits.min_farm_power_w or -np.inf):
        yield (
            f"The mean power, {figure(outcome.mean_power_w)} W, is below "
            f"limits.min_farm_power_w ({figure(floor)} W)."
        )
    if counted_power_w(study.search.risk, outcome) <= 0 < outcome.mean_power_w:
        is_tail = study.search.risk.measure == "cvar"
        remedy = "Raise search.risk.tail" if is_tail else "Lower search.risk.k"
        yield (
            "The risk measure counts no power from this farm, so its objective means little. "
            f"{remedy}."
        )
    if fit and study.methods.uq == "paper" and fit.r2 < study.numerics.min_r2:
        yield (
            f"The expansion failed its validation (R2 {fit.r2:.2f}), so the mean is the plain "
            f"mean of {len(weights)} random sea states."
        )
    elif fit and study.methods.uq == "quadrature" and fit.r2 < _POOR_R2:
        yield (
            f"The expansion fits poorly (R2 {fit.r2:.2f}), so the quantiles and Sobol indices are "
            "rough; the mean is not affected. Raise numerics.max_sea_states to refine it."
        )


def generator_warnings(
    study: ResolvedStudy, isolated_w: float, lone: IsolatedHydro, services: Services
) -> list[str]:
    """Compares the generator with a lossless drivetrain under feedback, within the same limits."""
    if study.pto.kind != "generator" or study.controller.damping is not None:
        return []
    unstable = statics(study.farm.built, study.site.density_kg_m3).unstable_modes
    is_damper = study.controller.kind == "damping" and not unstable
    ideal = study.replace(
        farm=some_devices(study.farm, [0]).replace(pto_inertia_kg_m2=0, pto_stiffness_nm_per_rad=0),
        pto={"kind": "direct"},
        controller="damping" if is_damper else "spring_damper",
        limits=study.limits.replace(
            relative_motion_drafts=study.limits.relative_motion_drafts or 1
        ),
        frequencies=None,
        methods=study.methods.replace(control="qp"),
        bounds={},
    ).at(frequencies=study.resolution.frequencies.replace(combs=1), realisations=1)
    possible_w = on_plan(ideal, reference_plan(study, services), services, lone).mean_power_w
    given_w = isolated_w / len(study.farm.positions_m)
    if not 0 < given_w < _LOSES_MOST * possible_w:
        return []
    return [
        "The generator sets this power, not the hull or the sea: it gives "
        f"{100 * given_w / possible_w:.2g}% of the {figure(possible_w)} W that one device could "
        "give through a lossless drivetrain. Set pto.torque_constant_nm_per_a, pto.resistance_ohm "
        "and pto.gear_ratio_rad_m for your generator, or use pto: {kind: direct, efficiency: 0.8}."
    ]
