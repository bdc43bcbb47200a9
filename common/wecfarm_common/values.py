"""Immutable, self-checking values: the base of every request, result and study block."""

import difflib
import re
from collections.abc import Callable
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)

from wecfarm_common.errors import InputError

Reals = NDArray[np.floating[Any]]
Complexes = NDArray[np.inexact[Any]]


def _plain_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"should be a number, not {str(value).lower()}")
    if isinstance(value, str) and re.fullmatch(r"-?[\d.]+,[\d,.]+", value):
        raise InputError(f"{value!r} is not a number; write decimals with a point, and no commas")
    return value


Number = Annotated[float, BeforeValidator(_plain_number)]
Integer = Annotated[int, BeforeValidator(_plain_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_plain_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_plain_number)]
Seed = Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_plain_number)]


def _array(dtype: type, axes: int) -> Callable[[Any], NDArray[Any]]:
    def convert(value: Any) -> NDArray[Any]:
        try:
            array: NDArray[Any] = np.asarray(value).astype(dtype, order="C", casting="same_kind")
        except (TypeError, ValueError):
            raise InputError("should be a rectangular array of numbers") from None
        if array.size == 0:
            raise InputError("should not be empty")
        if array.ndim != axes:
            raise InputError(f"should have {axes} axes, not {array.ndim}")
        if not np.isfinite(array).all():
            raise InputError("should hold finite numbers, not NaN or infinity")
        array.flags.writeable = False
        return array

    return convert


_AS_LIST = PlainSerializer(np.ndarray.tolist, when_used="json")
Vector = Annotated[Reals, PlainValidator(_array(np.float64, 1)), _AS_LIST]
Matrix = Annotated[Reals, PlainValidator(_array(np.float64, 2)), _AS_LIST]
Cube = Annotated[Reals, PlainValidator(_array(np.float64, 3)), _AS_LIST]
ComplexGrids = Annotated[Complexes, PlainValidator(_array(np.complex128, 4))]
ComplexCube = Annotated[Complexes, PlainValidator(_array(np.complex128, 3))]


class Value(BaseModel):
    """A frozen record that checks its fields and reports the first fault as an `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise _first_fault(error) from None

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, fields: Any) -> Any:
        known = list(cls.model_fields)
        for key in fields if isinstance(fields, dict) else ():
            if key not in known:
                raise InputError(f"unknown key; {suggestion(str(key), known)}", str(key))
        return fields

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(mine, theirs) if isinstance(mine, np.ndarray) else mine == theirs
            for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)
        )

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, checked like a new value."""
        return type(self)(**{**vars(self), **changes})

    def _require_shape(self, field: str, **axes: int) -> None:
        shape = np.shape(getattr(self, field))
        if shape != tuple(axes.values()):
            wanted = " x ".join(f"{size} {name}" for name, size in axes.items())
            found = " x ".join(map(str, shape))
            raise InputError(f"should hold values for {wanted}, but holds {found}", field)

    def _require_positive(self, field: str) -> None:
        values = getattr(self, field)
        if (values <= 0).any():
            index = int(np.argmax(values <= 0))
            raise InputError(f"should be greater than 0, not {values[index]:g}", field, index)

    def _require_at_most(self, field: str, limit: int) -> None:
        count = len(getattr(self, field))
        if count > limit:
            raise InputError(f"has {count:,} entries and the limit is {limit:,}", field)


def suggestion(word: str, choices: list[str]) -> str:
    """The nearest of `choices`, or all of them when none is near."""
    nearest = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.5)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"


def _first_fault(error: ValidationError) -> InputError:
    fault = error.errors()[0]
    # Nested values report their own fields, so any name after the first is a union's tag.
    path = [*fault["loc"][:1], *(part for part in fault["loc"][1:] if isinstance(part, int))]
    context = fault.get("ctx", {})
    if isinstance(context.get("error"), InputError):
        return context["error"].under(*path)
    if fault["type"] == "missing":
        return InputError("is required", *path)
    if fault["type"] in ("union_tag_invalid", "union_tag_not_found"):
        tag = context["discriminator"].strip("'")
        if "tag" not in context:
            return InputError("is required", *path, tag)
        choices = re.findall(r"'(\w+)'", context["expected_tags"])
        return InputError(
            f"{context['tag']!r} is unknown; {suggestion(context['tag'], choices)}", *path, tag
        )
    if fault["type"] in ("too_long", "too_short"):
        bound = "at most" if fault["type"] == "too_long" else "at least"
        limit = context.get("max_length", context.get("min_length"))
        return InputError(f"should have {bound} {limit} entries, not {len(fault['input'])}", *path)
    wanted = {
        "model_type": "should be a block of keys and values",
        "model_attributes_type": "should be a block of keys and values",
        "tuple_type": "should be a list",
        "float_parsing": "should be a number",
    }.get(fault["type"], fault["msg"].removeprefix("Input "))
    found = "empty" if fault["input"] is None else f"{fault['input']!r:.60}"
    return InputError(f"{wanted}, not {found}", *path)
