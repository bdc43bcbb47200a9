"""The blocks of a study. docs/study-file.md describes every key."""

from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from wecfarm._study.farm import Farm
from wecfarm._study.goals import Bounds, Costs, Search
from wecfarm._study.layout import Polygon, Region, open_layout
from wecfarm_common.contracts.climate import Climate
from wecfarm_common.contracts.control import ControlMethod, Pto, Substeps
from wecfarm_common.contracts.hydro import (
    Aca,
    HydroMethod,
    Mesh,
    check_clearance,
)
from wecfarm_common.contracts.sizes import MAX_HARMONICS
from wecfarm_common.contracts.uq import Sampling, SeaStateCount, UqMethod
from wecfarm_common.contracts.waves import Spectrum
from wecfarm_common.errors import InputError
from wecfarm_common.values import Integer, NonNegative, Number, Positive, Seed, Value

STUDY_VERSION = 1

_USUAL_AREA_M = ((-200.0, -200.0), (200.0, 200.0))


class SeaState(Value):
    hs_m: Positive
    tp_s: Positive
    heading_deg: Number = 0.0


class Site(Value):
    """The water, and either one sea state or a climate. No depth means deep water."""

    depth_m: Positive | None = None
    sea_state: SeaState | None = None
    climate: Climate | None = None
    spectrum: Spectrum = Field(default_factory=Spectrum)
    boundary_m: Polygon | None = None
    exclusions_m: Annotated[tuple[Polygon, ...], Field(max_length=100)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.sea_state is None) == (self.climate is None):
            raise InputError("should have either sea_state or climate, and not both")
        if self.climate is not None and self.spectrum.kind == "regular":
            raise InputError("a regular wave needs one sea_state, not a climate", "spectrum")
        return self


class Frequencies(Value):
    """The harmonics step, 2 step, ... count x step."""

    step_hz: Positive
    count: Annotated[Integer, Field(ge=1, le=MAX_HARMONICS)]


class Limits(Value):
    """`None` switches a limit off."""

    force_n: Positive | None = 2.6e5
    relative_motion_drafts: Positive | None = 1.0
    static_stability: StrictBool | None = True
    spacing_radii: Annotated[Number, Field(ge=2)] | None = 5.0
    min_farm_power_w: NonNegative | None = None
    max_volume_m3: Positive | None = None


class Methods(Value):
    hydro: HydroMethod = "interaction"
    control: ControlMethod = "qp"
    uq: UqMethod = "quadrature"


class Numerics(Value):
    """Resolution. `None` leaves a setting to the method."""

    mesh: Mesh | None = None
    interpolate_hull: StrictBool | None = None
    aca: Aca = Field(default_factory=Aca)
    substeps: Substeps = 4
    sea_states: SeaStateCount | None = None
    max_sea_states: SeaStateCount | None = None
    min_r2: Annotated[Number, Field(ge=0, le=1)] = 0.9
    realisations: Annotated[Integer, Field(ge=1, le=1024)] | None = None
    seed: Seed = 0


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

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            check_clearance(self.farm.built, self.site.depth_m)
        except InputError as error:
            raise error.under("farm") from None
        try:
            sampling(self)
        except InputError as error:
            raise error.under("numerics") from None
        if self.search.objective == "lcoe" and self.costs is None:
            raise InputError("lcoe needs a costs block", "search", "objective")
        if self.farm.devices is not None:
            spacing_m = spacing_radii(self) * self.farm.radius_m
            positions = self.farm.positions_m or open_layout(
                self.farm.devices, self.farm.radius_m, spacing_m, region(self)
            )
            vars(self)["farm"] = self.farm.replace(positions_m=positions, devices=None)
        return self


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


def region(study: Study) -> Region:
    site, bounds = study.site, study.bounds
    x_m, y_m = (
        (min(axis), max(axis)) for axis in zip(*site.boundary_m or _USUAL_AREA_M, strict=True)
    )
    return Region(bounds.x_m or x_m, bounds.y_m or y_m, site.boundary_m, site.exclusions_m)
