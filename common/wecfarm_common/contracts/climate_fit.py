"""Fitting a climate to samples: what the uncertainty discipline takes and returns."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from wecfarm_common.contracts.climate import Climate, Marginal
from wecfarm_common.contracts.sizes import MAX_RECORDS
from wecfarm_common.errors import InputError
from wecfarm_common.values import Number, Value, Vector, suggestion

Family = Literal[
    "auto", "rayleigh", "weibull", "shifted_weibull", "lognormal", "truncated_normal", "empirical"
]

_LEAST_SAMPLES = 10
_NAMED = {
    "auto": {},
    "paper": {
        "hs_m": "rayleigh",
        "tp_s": "weibull",
        "heading_deg": "truncated_normal",
        "dependence": "gaussian",
    },
}


class Families(Value):
    """What to fit to each variable, and between them. The words `auto` and `paper` set all four."""

    hs_m: Family = "auto"
    tp_s: Family = "auto"
    heading_deg: Family = "auto"
    dependence: Literal["auto", "gaussian"] = "auto"

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, fields: Any) -> Any:
        if isinstance(fields, str) and fields not in _NAMED:
            raise InputError(f"{fields!r} is unknown; {suggestion(fields, list(_NAMED))}")
        return _NAMED[fields] if isinstance(fields, str) else fields

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.heading_deg not in ("auto", "truncated_normal", "empirical"):
            raise InputError("should be auto, truncated_normal or empirical", "heading_deg")
        return self


class ClimateFitRequest(Value):
    """One entry for each sea state that was observed. `weights` need not sum to 1."""

    hs_m: Vector
    tp_s: Vector
    heading_deg: Vector
    weights: Vector
    families: Families = Field(default_factory=Families)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_at_most("hs_m", MAX_RECORDS)
        if len(self.hs_m) < _LEAST_SAMPLES:
            raise InputError(
                f"too few records: a climate needs at least {_LEAST_SAMPLES} records, "
                f"not {len(self.hs_m)}"
            )
        for field in ("tp_s", "heading_deg", "weights"):
            self._require_shape(field, records=len(self.hs_m))
        for field in ("hs_m", "tp_s", "weights"):
            self._require_positive(field)
        return self


class Candidate(Value):
    """One family's best fit. `distance` is the largest gap between its CDF and the samples'."""

    variable: str
    family: Family
    marginal: Marginal
    distance: Number
    chosen: bool


class ClimateFit(Value):
    climate: Climate
    candidates: tuple[Candidate, ...]
