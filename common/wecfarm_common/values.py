"""Immutable, self-checking values: the base of every request, result and study block."""

import difflib
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Annotated, Any, Literal, Self, get_args, get_origin

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)

from wecfarm_common.errors import InputError, under

Reals = NDArray[np.floating[Any]]
Complexes = NDArray[np.inexact[Any]]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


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


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Give up a new array, so that a value can hold it without a copy."""
    for each in (array, array.base):
        if isinstance(each, np.ndarray):
            each.flags.writeable = False
    return array


def _is_frozen(value: Any) -> bool:
    """Whether it is the whole of an array that is read-only, as another value's is."""
    owner = value if getattr(value, "base", None) is None else value.base
    if not (isinstance(value, np.ndarray) and isinstance(owner, np.ndarray)):
        return False
    is_whole = owner.flags.owndata and owner.nbytes == value.nbytes
    return is_whole and not (owner.flags.writeable or value.flags.writeable)


def _array(dtype: type, axes: int) -> Callable[[Any], NDArray[Any]]:
    def convert(value: Any) -> NDArray[Any]:
        try:
            array: NDArray[Any] = np.asarray(value).astype(
                dtype, order="C", casting="same_kind", copy=not _is_frozen(value)
            )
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


# A message cannot tell an empty list from an absent one.
EMPTY_IS_ABSENT = BeforeValidator(
    lambda value: None if isinstance(value, list | tuple) and not value else value
)
OptionalVector = Annotated[Vector | None, EMPTY_IS_ABSENT]
# Several steps may notice the same thing, and it is said once.
Warnings = Annotated[tuple[str, ...], AfterValidator(lambda texts: tuple(dict.fromkeys(texts)))]


def optional(default: Any = None) -> Any:
    """A field that is left out of a dump while it has its default."""
    return Field(default=default, exclude_if=lambda value: same(value, default))


def by_name(kind: type["Value"], most: int) -> BeforeValidator:
    """For a block of named values, so that a fault's path holds the name."""

    def build(name: str, fields: Any) -> Any:
        with under(name):
            if isinstance(fields, dict):
                return kind(**{str(key): value for key, value in fields.items()})
            if not isinstance(fields, kind):
                raise InputError("should be a block of keys and values")
            return fields

    def convert(block: Any) -> Any:
        if not isinstance(block, dict) or not block:
            raise InputError("should be a block that names each one, and has at least one")
        if len(block) > most:
            raise InputError(f"has {len(block):,} entries and the limit is {most:,}")
        return {str(name): build(str(name), fields) for name, fields in block.items()}

    return BeforeValidator(convert)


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
    def _read_keys(cls, fields: Any) -> Any:
        """Refuses an unknown key, and takes a name such as `CYLINDER` in any case."""
        if not isinstance(fields, dict):
            return fields
        names = _names(cls)
        for key in fields:
            if key not in names:
                raise InputError(f"unknown key; {suggestion(str(key), list(names))}", str(key))
        return {k: _spelt(value, names[k]) if names[k] else value for k, value in fields.items()}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            map(same, vars(self).values(), vars(other).values())
        )

    def __hash__(self) -> int:
        return hash(
            tuple(tuple(v.items()) if isinstance(v, dict) else v for v in vars(self).values())
        )

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, checked like a new value."""
        return type(self)(**{**vars(self), **changes})

    def updated(self, changes: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """A copy with some keys changed, at any depth. All other keys keep their values.

        A list is replaced as a whole, and so is a block that names its `distribution`.
        """
        if not isinstance(changes, Mapping | None):
            raise InputError('give the changes by key, as in {"limits": {"force_n": 1e6}}')
        return self.replace(**_merged(vars(self), {**(changes or {}), **more}))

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


class KindOrBlock(Value):
    """A block for which a bare word stands for its `kind`."""

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, fields: Any) -> Any:
        return {"kind": fields.lower()} if isinstance(fields, str) else fields


def _merged(fields: Mapping[str, Any], changes: Mapping[Any, Any]) -> dict[str, Any]:
    """The new value of each field that `changes` names."""
    merged = {}
    for key, change in changes.items():
        old = fields.get(key)
        with under(key):
            # The other keys of a distribution, or of GeoJSON, depend on which one it is.
            if isinstance(change, Mapping) and not change.keys() & {"distribution", "type"}:
                if isinstance(old, Value):
                    change = old.updated(change)
                elif isinstance(old, dict):
                    change = old | _merged(old, change)
        merged[str(key)] = change
    return merged


def same(mine: Any, theirs: Any) -> bool:
    if mine is theirs:
        return True
    if isinstance(mine, np.ndarray) or isinstance(theirs, np.ndarray):
        return np.array_equal(mine, theirs)
    # Named modes in another order are another device.
    return mine == theirs and not (isinstance(mine, dict) and list(mine) != list(theirs))


@cache
def _names(kind: type[Value]) -> dict[str, dict[str, str]]:
    """For each field, the names that it may take, keyed by their lower case."""

    def literals(annotation: Any) -> list[str]:
        if get_origin(annotation) is Literal:
            return [name for name in get_args(annotation) if isinstance(name, str)]
        return [name for part in get_args(annotation) for name in literals(part)]

    return {
        key: {name.lower(): name for name in literals(field.annotation)}
        for key, field in kind.model_fields.items()
    }


def _spelt(value: Any, names: dict[str, str]) -> Any:
    if isinstance(value, list | tuple):
        return [_spelt(entry, names) for entry in value]
    return names.get(value.lower(), value) if isinstance(value, str) else value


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
        "dict_type": "should be a block of keys and values",
        "tuple_type": "should be a list",
        "float_parsing": "should be a number",
    }.get(fault["type"], fault["msg"].removeprefix("Input "))
    found = "empty" if fault["input"] is None else f"{fault['input']!r:.60}"
    return InputError(f"{wanted}, not {found}", *path)
