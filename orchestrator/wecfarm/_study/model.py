"""The blocks of a study. docs/study-file.md describes every key."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from wecfarm._study.drivetrains import force_limits, stroke_limits
from wecfarm._study.farm import Farm, laid_out, needs_layout, reach_m
from wecfarm._study.goals import Bounds, Costs, Losses, Search
from wecfarm._study.layout import Region, open_layout
from wecfarm._study.site import Site, boundary_parts, check_metres
from wecfarm_common.contracts.control import ControlMethod, PeakFactor, Substeps
from wecfarm_common.contracts.drivetrain import Controller, Pto
from wecfarm_common.contracts.hydro import Aca, HydroMethod, Mesh
from wecfarm_common.contracts.placement import check_clearance
from wecfarm_common.contracts.sizes import MAX_FREQUENCIES, MAX_HARMONICS
from wecfarm_common.contracts.uq import Sampling, SeaStateCount, UqMethod
from wecfarm_common.errors import InputError, under
from wecfarm_common.geometry.scaling import is_angle
from wecfarm_common.geometry.solids import require_above_seabed
from wecfarm_common.values import (
    Integer,
    NonNegative,
    Number,
    Positive,
    Reals,
    Seed,
    Value,
    optional,
)

STUDY_VERSION = 1

_USUAL_REACH_M = 200.0


class Frequencies(Value):
    """The multiples of `step_hz`, from `first` to `count`.

    Optimal control takes every `combs`-th of them in one solve, and the others in other solves.
    Of each two realisations, one has `variance_swing` more of the waves' variance, as a share, and
    the other as much less. That stands for the wave groups that few harmonics cannot form.
    """

    step_hz: Positive
    count: Annotated[Integer, Field(ge=1, le=MAX_FREQUENCIES)]
    first: Annotated[Integer, Field(ge=1)] = optional(1)
    combs: Annotated[Integer, Field(ge=1, le=64)] = optional(1)
    variance_swing: Annotated[Number, Field(ge=0, le=0.75)] = optional(0.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.first + self.combs - 1 > self.count:
            raise InputError("is too small for first and combs", "count")
        return self


class Limits(Value):
    """`None` switches a limit off."""

    force_n: Positive | None = 2.6e5
    relative_motion_drafts: Positive | None = 1.0
    static_stability: StrictBool | None = True
    spacing_radii: Annotated[Number, Field(ge=2)] | None = 5.0
    min_farm_power_w: NonNegative | None = None
    max_volume_m3: Positive | None = None
    peak_factor: PeakFactor = optional(2.0)
    cut_out_hs_m: Positive | None = optional()
    saturation: StrictBool = optional(False)
    stroke_m: Positive | None = optional()


class Methods(Value):
    hydro: HydroMethod = "interaction"
    control: ControlMethod = "qp"
    uq: UqMethod = "quadrature"


class Numerics(Value):
    """`None` leaves a setting to wecfarm, which aims at a relative error of `tolerance` in the
    mean power."""

    mesh: Mesh | None = None
    interpolate_hull: StrictBool | None = None
    aca: Aca = Field(default_factory=Aca)
    substeps: Substeps = 4
    sea_states: SeaStateCount | None = None
    max_sea_states: SeaStateCount | None = None
    min_r2: Annotated[Number, Field(ge=0, le=1)] = 0.9
    realisations: Annotated[Integer, Field(ge=1, le=1024)] | None = None
    seed: Seed = 0
    headings: Annotated[Integer, Field(ge=8, le=1440)] | None = optional()
    tolerance: Annotated[Number, Field(ge=0.001, le=0.05)] = optional(0.005)


class Study(Value):
    """A farm at a site, how to solve it, and how to search for a better one."""

    version: Annotated[Integer, Field(ge=1)] = STUDY_VERSION
    name: Annotated[str, Field(max_length=200, coerce_numbers_to_str=True)] = ""
    farm: Farm
    site: Site
    frequencies: Frequencies | None = None
    pto: Pto = Field(default_factory=Pto)
    limits: Limits = Field(default_factory=Limits)
    methods: Methods = Field(default_factory=Methods)
    numerics: Numerics = Field(default_factory=Numerics)
    bounds: Bounds = Field(default_factory=Bounds)
    search: Search = Field(default_factory=Search)
    costs: Costs | None = None
    controller: Controller = optional(Controller())
    losses: Losses = optional(Losses())

    @model_validator(mode="after")
    def _check(self) -> Self:
        with under("farm"):
            check_clearance(self.farm.built, self.site.depth_m)
            if self.farm.device:
                require_above_seabed(self.farm.built, self.site.depth_m)
        with under("site"):
            check_metres(self.site, reach_m(self.farm))
        with under("numerics"):
            sampling(self)
        if self.search.objective == "lcoe" and self.costs is None:
            raise InputError("lcoe needs a costs block", "search", "objective")
        _check_control(self)
        _check_variables(self)
        _check_prices(self)
        if needs_layout(self.farm):
            count, radius_m = self.farm.devices or len(self.farm.positions_m), reach_m(self.farm)
            positions = open_layout(count, radius_m, spacing_radii(self) * radius_m, region(self))
            vars(self)["farm"] = laid_out(self.farm, positions, radius_m)
        elif self.farm.devices is not None:
            vars(self)["farm"] = self.farm.replace(devices=None)
        return self


def _check_control(study: Study) -> None:
    """Refuse keys that the controller or the drivetrain would have to ignore."""
    grid = study.frequencies
    if study.controller.is_feedback:
        if study.methods.control != "qp":
            raise InputError("applies only to the optimal controller", "methods", "control")
    elif grid and grid.count // grid.combs > MAX_HARMONICS:
        problem = f"should be at most {MAX_HARMONICS * grid.combs} under optimal control"
        raise InputError(f"{problem}, not {grid.count}", "frequencies", "count")
    for name in ("pto_inertia_kg_m2", "pto_stiffness_nm_per_rad"):
        unused = {0.0, *Farm.model_fields[name].default}
        if study.pto.kind == "direct" and not set(getattr(study.farm, name)) <= unused:
            problem = "applies only to pto.kind: generator; a direct drivetrain has none"
            raise InputError(problem, "farm", name)


def _check_variables(study: Study) -> None:
    """Refuse bounds on something that the study does not have."""
    kind, is_device = study.controller.kind, study.farm.device is not None
    needs = {
        "scale": (is_device, "farm.device; a plain hull has radius_m and draft_radii"),
        "yaw_deg": (is_device, "farm.device; a plain hull is the same from every side"),
        "force_n": (bool(study.farm.built.drivetrains), "a drivetrain in farm.device"),
        "controller_damping": (kind != "optimal", "controller.kind: damping or spring_damper"),
        "controller_stiffness": (kind == "spring_damper", "controller.kind: spring_damper"),
    }
    for name, (is_met, need) in needs.items():
        if getattr(study.bounds, name) and not is_met:
            raise InputError(f"applies only with {need}", "bounds", name)


def _check_prices(study: Study) -> None:
    """A drivetrain is priced by its limits, so it needs them, and all in one unit."""
    device = study.farm.built
    priced = {
        "per_force_n": (force_limits(study), "force", "force_n"),
        "per_stroke_m": (stroke_limits(study), "stroke", "stroke_m"),
    }
    for price, (limits, quantity, key) in priced.items():
        if not (study.costs and getattr(study.costs, price)):
            continue
        if not all(limits):
            own = f", or give each drivetrain a {quantity}_limit" if study.farm.device else ""
            problem = f"needs a {quantity} limit to price; set limits.{key}{own}"
            raise InputError(problem, "costs", price)
        if len({is_angle(device, part.stroke) for part in device.drivetrains}) > 1:
            problem = "cannot price both a slide and a hinge, whose units differ; use per_device"
            raise InputError(problem, "costs", price)


def sampling(study: Study) -> Sampling:
    numerics = study.numerics
    return Sampling(
        method=study.methods.uq,
        sea_states=numerics.sea_states,
        max_sea_states=numerics.max_sea_states,
        min_r2=numerics.min_r2,
        seed=numerics.seed,
    )


def spacing_radii(study: Study) -> float:
    """The least distance between centres. With the limit off, hulls must still not touch."""
    return max(study.limits.spacing_radii or 0, 2.05)


def is_anchored(study: Study) -> bool:
    """Whether a search keeps the first device in one place, since moving the whole farm changes
    nothing. A grid is laid out about the middle of its area instead."""
    search, site = study.search, study.site
    from_a_grid = search.strategy == "gradient" or search.layout == "grid"
    is_mapped = site.boundary_m or site.lease or site.exclusions_m
    return not is_mapped and not (from_a_grid and len(study.farm.positions_m) > 1)


def region(study: Study) -> Region:
    site, bounds, parts = study.site, study.bounds, boundary_parts(study.site)
    corners = np.vstack([part[0] for part in parts]) if parts else _usual_area(study)
    x_m, y_m = map(tuple, np.array([corners.min(axis=0), corners.max(axis=0)]).T.tolist())
    return Region(bounds.x_m or x_m, bounds.y_m or y_m, parts, site.exclusions_m)


def _usual_area(study: Study) -> Reals:
    """Two opposite corners: about the origin, or about a farm that stands elsewhere on a map."""
    area, positions = np.full((2, 2), [[-_USUAL_REACH_M], [_USUAL_REACH_M]]), study.farm.positions_m
    if positions and np.abs(positions).min(axis=0).max() > area.max():
        return area + np.quantile(positions, [0, 1], axis=0)
    return area


def require_drivetrain(study: Study) -> None:
    """A device with none has coefficients and a free decay, but no power."""
    if not study.farm.built.drivetrains:
        raise InputError("needs at least one to give power", "farm", "device", "drivetrains")
