"""The blocks that say what a search may change, and what it aims for."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from wecfarm._study.farm import Coordinate, Scale
from wecfarm_common.contracts.hull import MAX_DRAFT_RADII, MIN_DRAFT_RADII
from wecfarm_common.contracts.sizes import MAX_SEA_STATES
from wecfarm_common.errors import InputError
from wecfarm_common.values import Integer, NonNegative, Number, Positive, Seed, Value, optional

Objective = Literal["power_per_volume", "power", "lcoe"]
Variable = Literal[
    "radius_m",
    "draft_m",
    "positions_m",
    "pto_inertia_kg_m2",
    "pto_stiffness_nm_per_rad",
    "yaw_deg",
    "scale",
    "rated_power_w",
    "force_n",
]
_TWO = Field(min_length=2, max_length=2)
_Fraction = Annotated[Number, Field(gt=0, le=1)]


class Bounds(Value):
    """The lowest and highest value that a search gives each variable.

    Without `x_m` or `y_m`, centres range over the site's boundary, or 200 m either way. A
    variable from `yaw_deg` on is searched only if it has bounds here. `force_n` is the limit of
    the first drivetrain, and any others keep their ratio to it.
    """

    radius_m: Annotated[tuple[Annotated[Number, Field(ge=1e-3, le=1e3)], ...], _TWO] = (0.5, 2.5)
    draft_radii: Annotated[
        tuple[Annotated[Number, Field(ge=MIN_DRAFT_RADII, le=MAX_DRAFT_RADII)], ...], _TWO
    ] = (0.1, 2.0)
    x_m: Annotated[tuple[Coordinate, ...], _TWO] | None = None
    y_m: Annotated[tuple[Coordinate, ...], _TWO] | None = None
    pto_inertia_kg_m2: Annotated[tuple[NonNegative, ...], _TWO] = (0.0, 260.0)
    pto_stiffness_nm_per_rad: Annotated[tuple[Number, ...], _TWO] = (-150.0, 150.0)
    yaw_deg: Annotated[tuple[Number, ...], _TWO] | None = optional()
    scale: Annotated[tuple[Scale, ...], _TWO] | None = optional()
    rated_power_w: Annotated[tuple[Positive, ...], _TWO] | None = optional()
    force_n: Annotated[tuple[Positive, ...], _TWO] | None = optional()
    controller_damping: Annotated[tuple[NonNegative, ...], _TWO] | None = optional()
    controller_stiffness: Annotated[tuple[Number, ...], _TWO] | None = optional()

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, ends in vars(self).items():
            if ends and ends[0] > ends[1]:
                raise InputError(f"should be [lowest, highest], not {list(ends)}", name)
        return self


class Risk(Value):
    """The power that the objective counts: the mean, the mean less `k` standard deviations, or the
    mean over the worst `tail` of the sea states."""

    measure: Literal["mean", "mean_minus_std", "cvar"] = "mean"
    k: NonNegative = 1.0
    tail: _Fraction = 0.25


class Losses(Value):
    """The shares of the generated energy that are left after downtime, and after the cables."""

    availability: _Fraction = 1.0
    transmission: _Fraction = 1.0


class Costs(Value):
    """Prices in any one currency. Without a rating, one is taken as the mean power over
    `capacity_factor`. `per_force_n` and `per_stroke_m` are for the limits of the drivetrains, and
    `per_m2` is for the hulls' plating, which reaches `freeboard_m` above the water."""

    currency: Annotated[str, Field(max_length=20)] = "USD"
    per_m3: NonNegative = 0.0
    per_device: NonNegative = 0.0
    per_rated_kw: NonNegative = 0.0
    per_cable_m: NonNegative = 0.0
    per_farm: NonNegative = 0.0
    operation_per_year: NonNegative = 0.0
    fixed_charge_rate: _Fraction
    capacity_factor: _Fraction = 0.3
    operation_per_device_year: NonNegative = optional(0.0)
    per_force_n: NonNegative = optional(0.0)
    per_stroke_m: NonNegative = optional(0.0)
    per_m2: NonNegative = optional(0.0)
    freeboard_m: NonNegative | None = optional()

    @model_validator(mode="after")
    def _check(self) -> Self:
        yearly = self.operation_per_year or self.operation_per_device_year
        by_size = self.per_m3 or self.per_m2 or self.per_force_n or self.per_stroke_m
        if not (by_size or self.per_device or self.per_farm or yearly):
            raise InputError("should give per_m3, per_device, per_farm or operation_per_year")
        return self


class Search(Value):
    objective: Objective = "power_per_volume"
    risk: Risk = Field(default_factory=Risk)
    strategy: Literal["staged", "paper", "gradient"] = "staged"
    population: Annotated[Integer, Field(ge=4, le=10_000)] = 50
    generations: Annotated[Integer, Field(ge=1, le=100_000)] = 198
    seed: Seed = 1
    sigma: _Fraction = 0.25
    tolerance: NonNegative = 1e-3
    fixed: tuple[Variable, ...] = ()
    shared_drivetrain: StrictBool = False
    final_sea_states: Annotated[Integer, Field(ge=1024, le=MAX_SEA_STATES)] = 1024
    layout: Literal["free", "grid"] = optional("free")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.layout == "grid" and "positions_m" in self.fixed:
            raise InputError("cannot be grid while positions_m is fixed", "layout")
        return self
