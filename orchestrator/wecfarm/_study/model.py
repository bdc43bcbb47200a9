"""The blocks of a study. docs/study-file.md describes every key."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from wecfarm._study.farm import Coordinate, Farm
from wecfarm._study.layout import Region, open_layout
from wecfarm_common.climate import Climate
from wecfarm_common.control import ControlMethod, Pto, Substeps
from wecfarm_common.errors import InputError
from wecfarm_common.hydro import (
    MAX_DRAFT_RADII,
    MIN_DRAFT_RADII,
    Aca,
    HydroMethod,
    Mesh,
    check_clearance,
)
from wecfarm_common.sizes import MAX_FREQUENCIES, MAX_SEA_STATES
from wecfarm_common.uq import Sampling, SeaStateCount, UqMethod
from wecfarm_common.values import Integer, NonNegative, Number, Positive, Seed, Value
from wecfarm_common.waves import Spectrum

STUDY_VERSION = 1

_TWO = Field(min_length=2, max_length=2)
Variable = Literal[
    "radius_m", "draft_m", "positions_m", "pto_inertia_kg_m2", "pto_stiffness_nm_per_rad"
]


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
    count: Annotated[Integer, Field(ge=1, le=MAX_FREQUENCIES)]


class Limits(Value):
    """`None` switches a limit off."""

    force_n: Positive | None = 2.6e5
    relative_motion_drafts: Positive | None = 1.0
    static_stability: StrictBool | None = True
    spacing_radii: Annotated[Number, Field(ge=2)] | None = 5.0
    min_farm_power_w: NonNegative | None = None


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


class Bounds(Value):
    """The lowest and highest value that a search gives each variable."""

    radius_m: Annotated[tuple[Annotated[Number, Field(ge=1e-3, le=1e3)], ...], _TWO] = (0.5, 2.5)
    draft_radii: Annotated[
        tuple[Annotated[Number, Field(ge=MIN_DRAFT_RADII, le=MAX_DRAFT_RADII)], ...], _TWO
    ] = (0.1, 2.0)
    x_m: Annotated[tuple[Coordinate, ...], _TWO] = (-200.0, 200.0)
    y_m: Annotated[tuple[Coordinate, ...], _TWO] = (-200.0, 200.0)
    pto_inertia_kg_m2: Annotated[tuple[NonNegative, ...], _TWO] = (0.0, 260.0)
    pto_stiffness_nm_per_rad: Annotated[tuple[Number, ...], _TWO] = (-150.0, 150.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, (low, high) in vars(self).items():
            if low > high:
                raise InputError(f"should be [lowest, highest], not [{low:g}, {high:g}]", name)
        return self


class Search(Value):
    objective: Literal["power_per_volume", "power"] = "power_per_volume"
    population: Annotated[Integer, Field(ge=4, le=10_000)] = 50
    generations: Annotated[Integer, Field(ge=1, le=100_000)] = 198
    seed: Seed = 1
    sigma: Annotated[Number, Field(gt=0, le=1)] = 0.25
    tolerance: NonNegative = 1e-3
    fixed: tuple[Variable, ...] = ()
    final_sea_states: Annotated[Integer, Field(ge=1024, le=MAX_SEA_STATES)] = 1024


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

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            check_clearance(self.farm.draft_m, self.site.depth_m)
        except InputError as error:
            raise error.under("farm") from None
        try:
            sampling(self)
        except InputError as error:
            raise error.under("numerics") from None
        if self.farm.devices is not None:
            spacing_m = spacing_radii(self) * self.farm.radius_m
            positions = self.farm.positions_m or open_layout(
                self.farm.devices, spacing_m, region(self)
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
    return Region(study.bounds.x_m, study.bounds.y_m)
