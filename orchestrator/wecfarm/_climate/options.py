"""What a user can tell the reader, and the questions it asks when a file does not say."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool

from wecfarm_common.errors import InputError
from wecfarm_common.values import Number, Value

PeriodKind = Literal["peak", "energy", "mean", "zero_crossing"]
Convention = Literal["from", "to", "heading"]
_Name = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
_Point = Annotated[tuple[Number, ...], Field(min_length=2, max_length=2)]


class ReadOptions(Value):
    """Each overrides what the reader would take from the file. docs/climate.md describes them."""

    hs_column: _Name | None = None
    period_column: _Name | None = None
    direction_column: _Name | None = None
    hs_unit: Literal["m", "cm", "mm", "ft"] | None = None
    period_unit: Literal["s", "Hz"] | None = None
    direction_unit: Literal["deg", "rad"] | None = None
    period_kind: PeriodKind | None = None
    convention: Convention | None = None
    from_deg: Number | None = None
    station: _Name | None = None
    point: _Point | Literal["all"] | None = None
    sheet: _Name | None = None
    missing: tuple[Number, ...] = ()
    balance_seasons: StrictBool = False


def setting(key: str, value: str = "") -> str:
    """How to give an option, on the command line and in a study."""
    flag = f"--{key.replace('_', '-')} {value}".strip()
    return f"{flag} (`{key}` in a study)"


def question(fact: str, key: str, value: str) -> InputError:
    return InputError(f"{fact}; give {setting(key, value)}")
