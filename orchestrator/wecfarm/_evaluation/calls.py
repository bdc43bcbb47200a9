"""A study as requests to the hydro and control disciplines.

A solver's errors come back in the words of the study, whose user never sees a request.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from wecfarm._study.drivetrains import saturates, stroke_limits
from wecfarm._study.farm import per_device, some_devices
from wecfarm._study.model import Study
from wecfarm._study.resolved import ResolvedStudy, harmonics
from wecfarm_common.contracts.bands import FarmRequest, SweepPlan, SweepRequest
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.control import Control, ControlRequest, ControlResult
from wecfarm_common.contracts.hydro import HydroRequest
from wecfarm_common.contracts.mechanics import Mechanics
from wecfarm_common.contracts.placement import device_keys
from wecfarm_common.contracts.waves import SeaStates, is_spread
from wecfarm_common.errors import FieldPath, InputError, SolverError
from wecfarm_common.geometry.mechanics import mechanics
from wecfarm_common.values import Reals

_USUAL_HEADINGS = 73  # for measured spreading in a study that was resolved without any
_EXACT = 1e-7  # a tolerance, where the study sets none
_DRIVETRAIN = ("pto_inertia_kg_m2", "pto_stiffness_nm_per_rad")
_STUDY_KEYS: dict[FieldPath, FieldPath] = {
    ("frequency_hz",): ("frequencies",),
    ("sea_states", "tp_s"): ("frequencies", "step_hz"),
    ("mesh",): ("numerics", "mesh"),
    ("device",): ("farm", "device"),
    ("positions_m",): ("farm", "positions_m"),
    ("pto_stiffness_nm_per_rad",): ("farm", "pto_stiffness_nm_per_rad"),
}


def hydro_request(study: Study, heading_deg: Reals, frequency_hz: Reals) -> HydroRequest:
    farm = study.farm
    return HydroRequest(
        **device_keys(farm.built),
        positions_m=farm.positions_m,
        yaw_deg=per_device(farm, farm.yaw_deg) if any(farm.yaw_deg) else None,
        frequency_hz=frequency_hz,
        heading_deg=heading_deg,
        depth_m=study.site.depth_m,
        density_kg_m3=study.site.density_kg_m3,
        method=study.methods.hydro,
        mesh=study.numerics.mesh,
        aca=study.numerics.aca,
        interpolate_hull=bool(study.numerics.interpolate_hull),
    )


def array_request(study: ResolvedStudy, heading_deg: Reals) -> HydroRequest:
    """At the resolution's frequencies and tolerance."""
    request = hydro_request(study, heading_deg, harmonics(study.resolution.frequencies))
    return request.replace(tolerance=study.resolution.solver_tolerance)


def control_request(study: Study, hydro: HydroResult, states: SeaStates) -> ControlRequest:
    """`hydro` may be at any rising frequencies that the study's controller accepts."""
    farm, geared = study.farm, study.pto.kind == "generator"
    return ControlRequest(
        hydro=hydro,
        sea_states=states,
        pto_inertia_kg_m2=per_device(farm, farm.pto_inertia_kg_m2) if geared else None,
        pto_stiffness_nm_per_rad=per_device(farm, farm.pto_stiffness_nm_per_rad)
        if geared
        else None,
        pto=study.pto,
        spectrum=study.site.spectrum,
        force_limit_n=study.limits.force_n,
        relative_motion_limit_drafts=study.limits.relative_motion_drafts,
        substeps=study.numerics.substeps,
        method=study.methods.control,
        controller=study.controller,
        mechanics=_mechanics(study),
        peak_factor=study.limits.peak_factor,
        saturation=saturates(study),
        bandwidth_hz=_bandwidths_hz(hydro.frequency_hz),
    )


def _mechanics(study: Study) -> Mechanics:
    own = mechanics(study.farm.built, study.site.density_kg_m3)
    limited = zip(own.strokes, stroke_limits(study), strict=True)
    return own.replace(strokes=[stroke.replace(stroke_limit=limit) for stroke, limit in limited])


def farm_request(study: ResolvedStudy, device: HydroResult, states: SeaStates) -> FarmRequest:
    """For feedback control by bands. `device` holds the coefficients of one alone."""
    farm, tolerance = study.farm, study.resolution.solver_tolerance
    drivetrains = _DRIVETRAIN if study.pto.kind == "generator" else ()
    return FarmRequest(
        device=control_request(one_device(study), device, states),
        positions_m=farm.positions_m,
        yaw_deg=per_device(farm, farm.yaw_deg) if any(farm.yaw_deg) else None,
        tolerance=tolerance / 2 if tolerance else _EXACT,
        **{name: per_device(farm, getattr(farm, name)) for name in drivetrains},
    )


def one_device(study: Study) -> Study:
    """With only its first device. The rules of its layout are not checked again."""
    return study.model_copy(update={"farm": some_devices(study.farm, [0])})


def _bandwidths_hz(frequency_hz: Reals) -> Reals | None:
    are_harmonics = np.allclose(frequency_hz / frequency_hz[0], np.arange(len(frequency_hz)) + 1)
    return None if are_harmonics else np.gradient(frequency_hz)


def headings(study: Study, states: SeaStates, count: int | None) -> Reals:
    """The headings at which these sea states need the coefficients: `count` of them, if spread."""
    if not is_spread(states, study.site.spectrum):
        return np.unique(states.heading_deg)
    return np.linspace(0, 360, count or _USUAL_HEADINGS, endpoint=False)


@contextmanager
def study_keys() -> Iterator[None]:
    """Indices are dropped, since a request may hold only some of the study's devices or seas."""
    try:
        yield
    except InputError as error:
        for field, key in _STUDY_KEYS.items():
            if error.path[: len(field)] == field:
                rest = (part for part in error.path[len(field) :] if isinstance(part, str))
                raise InputError(error.problem, *key, *rest) from None
        raise


def planned_sweep(control: Control, request: SweepRequest) -> SweepPlan:
    """Its errors name the fields that those of one whole request would."""
    try:
        return control.plan_sweep(request)
    except InputError as error:
        match error.path:
            case ("farm", "device", *path):
                raise InputError(error.problem, *path) from None
            case ("farm",):
                raise InputError(error.problem, "positions_m") from None
        raise


def solved_control(control: Control, request: ControlRequest) -> ControlResult:
    """A solver's failure is an error, never 0 W."""
    with study_keys():
        result, states = control.solve(request), request.sea_states
    if result.failures:
        first = result.status.index("failed")
        raise SolverError(
            f"the control solve failed in {len(result.failures)} of {len(states)} sea states, "
            f"first at Hs {states.hs_m[first]:.3g} m, Tp {states.tp_s[first]:.3g} s: "
            f"{result.failures[0]}"
        )
    return result
