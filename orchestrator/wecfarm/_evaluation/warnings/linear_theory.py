"""Warnings for motions that are too large for linear theory.

It takes every rotation to be small, and every body to keep the wetted surface that it has at rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import ConvexHull

from wecfarm._evaluation.chain import Outcome
from wecfarm._study.model import Study
from wecfarm_common.contracts.device import Device
from wecfarm_common.contracts.simulation import Load, SimulationResult
from wecfarm_common.geometry.mending import Shell
from wecfarm_common.geometry.scaling import is_angle
from wecfarm_common.geometry.solids import Solid, solids, stands_on_seabed
from wecfarm_common.values import Reals

_LARGE_ROTATION_DEG = 30.0  # the sine is then 5% less than the angle
_NOTABLE = 0.01  # of the time, or of the energy
_SLACK = 1e-4  # a limit that is met exactly is met
_TUNING_SLACK = 0.25  # gains are tuned for a lone device, and in a farm it may move more


@dataclass(frozen=True)
class Peaks:
    """The farm's largest motions in each sea state, and that sea's share of the time and energy.

    `motion` is [sea state, mode]. `drafts` is the motion of a floating body relative to the water.
    """

    hs_m: Reals
    time: Reals
    energy: Reals
    motion: Reals
    drafts: Reals

    @classmethod
    def of(cls, outcome: Outcome) -> Self:
        weights, response = outcome.plan.weights, outcome.response
        return cls(
            outcome.plan.sea_states.hs_m,
            weights * (1 - response.cut_out - response.parked),
            weights * response.power_w / (weights @ response.power_w or 1),
            response.max_motion.max(axis=1),
            response.max_relative_motion_drafts.max(axis=1),
        )

    @classmethod
    def simulated(cls, study: Study, hs_m: float, result: SimulationResult) -> Self:
        """Measured as the spectral model's are, since a record's extreme grows with its length."""

        def peak(load: Load) -> Reals:
            is_regular = study.site.spectrum.kind == "regular"
            gaussian = np.inf if is_regular else study.limits.peak_factor * load.rms
            return np.minimum(load.peak, gaussian).max(axis=0)  # an end stop cuts a peak short

        drafts = peak(result.relative_motion).max() if result.relative_motion else 0.0
        whole = np.ones(1)
        return cls(hs_m * whole, whole, whole, peak(result.motion)[None], drafts * whole)


class _Check(NamedTuple):
    """`values` [sea state] should stay within `allowed`. The largest completes `fault`."""

    values: Reals
    allowed: float
    fault: str
    remedy: str


def linear_theory_warnings(study: Study, peaks: Peaks) -> list[str]:
    """One for each kind of fault, about the mode or the body that shows it most."""
    warnings = []
    for kind in (_leaving_the_water, _rotations, _breaking_the_surface, _reaching_the_seabed):
        found = []
        for check in kind(study, peaks):
            past = (check.values > check.allowed * (1 + _SLACK)) & (peaks.time > 0)
            if max(peaks.time @ past, peaks.energy @ past) >= _NOTABLE:
                found.append((check.values[past].max(), peaks.time @ past, check))
        if found:
            largest, share, check = max(found, key=lambda each: each[0] / each[2].allowed)
            when = f"in {max(share, _NOTABLE):.0%} of the sea states, " * (len(peaks.time) > 1)
            warnings.append(
                f"The design leaves linear theory: {when}{check.fault % largest}. "
                f"Do not trust its power. {check.remedy}."
            )
    return warnings


def _leaving_the_water(study: Study, peaks: Peaks) -> Iterator[_Check]:
    limit, controller = study.limits.relative_motion_drafts or np.inf, study.controller
    is_held = limit <= 1 and controller.damping is None
    remedy = "Lower limits.relative_motion_drafts" + ("" if is_held else " to 1")
    if limit == np.inf:
        remedy = "Set limits.relative_motion_drafts to 1"
    yield _Check(
        peaks.drafts,
        1 + _TUNING_SLACK * (is_held and controller.is_feedback),
        "a hull leaves the water; it moves up to %.1f drafts relative to the surface",
        remedy if controller.damping is None else "Raise controller.damping",
    )


def _rotations(study: Study, peaks: Peaks) -> Iterator[_Check]:
    for (name, mode), peak in zip(study.farm.built.modes.items(), peaks.motion.T, strict=False):
        if mode.is_rotation:
            yield _Check(
                np.degrees(peak),
                _LARGE_ROTATION_DEG,
                f"the mode {_quoted(name)} turns by more than {_LARGE_ROTATION_DEG:g} degrees, and "
                "up to %.0f degrees",
                _restraint(study, [name]),
            )


def _breaking_the_surface(study: Study, peaks: Peaks) -> Iterator[_Check]:
    """Whatever its phase, a body comes out of a trough that falls further than the body does."""
    device, is_regular = study.farm.built, study.site.spectrum.kind == "regular"
    trough_m = peaks.hs_m * (1 / 2 if is_regular else study.limits.peak_factor / 4)
    for solid in solids(device):
        if (cover_m := -solid.top_m) > _SLACK * solid.size_m:
            points_m = _points_m(solid)
            rise_m = _vertical_m(device, solid, points_m, peaks)
            reach_m = np.maximum(rise_m, trough_m[:, None] - rise_m) + points_m[:, 2] + cover_m
            yield _Check(
                reach_m.max(axis=1),
                cover_m,
                f"the body {_quoted(solid.name)} breaks the surface; its top is {cover_m:.3g} m "
                "under water, and would need to be %.3g m under",
                "Place it deeper with offset_m, or limit its motion",
            )


def _reaching_the_seabed(study: Study, peaks: Peaks) -> Iterator[_Check]:
    device, depth_m = study.farm.built, study.site.depth_m
    for solid in solids(device):
        if depth_m is not None and not stands_on_seabed(solid, depth_m):
            points_m, gap_m = _points_m(solid), depth_m - solid.draft_m
            fall_m = _vertical_m(device, solid, points_m, peaks) - points_m[:, 2] - solid.draft_m
            body = f"the body {_quoted(solid.name)}" if study.farm.device else "a hull"
            lifting = [name for name, mode in device.modes.items() if solid.name in mode.bodies]
            yield _Check(
                fall_m.max(axis=1),
                gap_m,
                f"{body} reaches the seabed; it has {gap_m:.3g} m of water under it, and moves "
                "down by up to %.3g m",
                _restraint(study, lifting) if study.farm.device else "Use a smaller draft_m",
            )


def _restraint(study: Study, modes: list[str]) -> str:
    """How this study can lessen the motion of these modes."""
    device = study.farm.built
    driving = [part for part in device.drivetrains if any(map(part.stroke.get, modes))]
    if not driving:
        return "Give the mode the drag, damping or mooring that the real device has"
    if study.controller.damping is not None:
        return "Raise controller.damping"
    if study.limits.stroke_m and not driving[0].stroke_limit:
        return "Lower limits.stroke_m"
    change = "Lower the" if driving[0].stroke_limit else "Set a"
    unit = "radians" if is_angle(device, driving[0].stroke) else "metres"
    return f"{change} stroke_limit on its drivetrain, in {unit}"


def _points_m(solid: Solid) -> Reals:
    """Points [point, 3] that outline the wetted surface."""
    if isinstance(solid.shape, Shell):
        points = solid.shape.corners.reshape(-1, 3)
    else:
        radius, z = np.concatenate(solid.shape).T
        turned = np.outer([1, 1j, -1, -1j], radius).ravel()
        points = np.column_stack([turned.real, turned.imag, np.tile(z, 4)])
    return points[ConvexHull(points).vertices] * solid.scale + solid.shift_m


def _vertical_m(device: Device, solid: Solid, points_m: Reals, peaks: Peaks) -> Reals:
    """Peaks [sea state, point], as if the modes moved independently."""
    rise = np.array(
        [
            mode.displacement(points_m)[:, 2] * (solid.name in mode.bodies)
            for mode in device.modes.values()
        ]
    )
    return np.sqrt(peaks.motion**2 @ rise**2)


def _quoted(name: str) -> str:
    return repr(name).replace("%", "%%")
