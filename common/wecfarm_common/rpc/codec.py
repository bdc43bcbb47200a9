"""Values to protobuf messages and back. A message's fields are named like its value's.

Only the representation differs: arrays are RealArray, ComplexArray or repeated Position, literals
are enums, a tagged union is a oneof named after its tag, and a dictionary is a list of names and
values, which keeps its order.
"""

import math
import re
from functools import cache
from typing import Any, TypeVar

import numpy as np
from google.protobuf.descriptor import Descriptor, EnumDescriptor, FieldDescriptor
from google.protobuf.message import Message
from google.protobuf.wrappers_pb2 import BytesValue

from wecfarm_common.errors import InputError
from wecfarm_common.values import Value

_M = TypeVar("_M", bound=Message)
_V = TypeVar("_V", bound=Value)

_LENGTH_DELIMITED = 2  # the wire type of bytes and of packed numbers alike


def encode(value: Value, kind: type[_M]) -> _M:
    message = kind()
    _fill(message, value)
    return message


def decode(message: Message, kind: type[_V]) -> _V:
    """Raises `InputError`, with the path to the field, if the message is not a valid value."""
    return kind(**_fields(message))


def _fill(message: Any, value: Any) -> None:
    descriptor = message.DESCRIPTOR
    message.SetInParent()
    if descriptor.name in ("RealArray", "ComplexArray"):
        _fill_array(message, np.asarray(value))
    elif tag := _tag(descriptor):
        _fill(getattr(message, getattr(value, tag)), value)
    else:
        for field in descriptor.fields:
            if (content := getattr(value, field.name)) is not None:
                _fill_field(message, field, content)


def _fill_array(message: Any, array: np.ndarray) -> None:
    message.shape.extend(array.shape)
    is_real = message.DESCRIPTOR.name == "RealArray"
    for name, part in (
        {"values": array} if is_real else {"real": array.real, "imag": array.imag}
    ).items():
        # Packed doubles are raw bytes on the wire, and parse far faster than floats are appended.
        raw = BytesValue(value=part.astype("<f8").tobytes()).SerializeToString()[1:]
        tag = message.DESCRIPTOR.fields_by_name[name].number << 3 | _LENGTH_DELIMITED
        message.MergeFromString(bytes([tag]) + raw)


def _fill_field(message: Any, field: FieldDescriptor, content: Any) -> None:
    target = getattr(message, field.name)
    if isinstance(content, np.ndarray) and field.is_repeated:
        content = content.tolist()
    if field.message_type is None:
        if field.enum_type is not None:
            number = _enum_numbers(field.enum_type)
            content = [number[word] for word in content] if field.is_repeated else number[content]
        if field.is_repeated:
            target.extend(content)
        else:
            setattr(message, field.name, content)
    elif not field.is_repeated:
        _fill(target, content)
    elif field.message_type.name == "Position":
        for x_m, y_m in content:
            target.add(x_m=x_m, y_m=y_m)
    elif isinstance(content, dict):
        for name, value in content.items():
            entry = target.add(name=name)
            _fill_field(entry, entry.DESCRIPTOR.fields_by_name["value"], value)
    else:
        for entry in content:
            _fill(target.add(), entry)


def _fields(message: Any) -> Any:
    descriptor = message.DESCRIPTOR
    if descriptor.name == "RealArray":
        return _array(message.shape, message.values)
    if descriptor.name == "ComplexArray":
        return _array(message.shape, message.real) + 1j * _array(message.shape, message.imag)
    if descriptor.name == "Position":
        return message.x_m, message.y_m
    if tag := _tag(descriptor):
        chosen = message.WhichOneof(tag)
        return {tag: chosen, **_fields(getattr(message, chosen))} if chosen else {}
    fields = {}
    for field in descriptor.fields:
        if field.has_presence and not message.HasField(field.name):
            continue
        content = getattr(message, field.name)
        if field.enum_type is not None and content == 0:
            continue
        try:
            fields[field.name] = _field(field, content)
        except InputError as error:
            raise error.under(field.name) from None
    return fields


def _field(field: FieldDescriptor, content: Any) -> Any:
    if field.message_type is not None:
        if list(field.message_type.fields_by_name) == ["name", "value"]:
            named = {entry.name: _fields(entry).get("value") for entry in content}
            if len(named) < len(content):
                raise InputError("gives one name twice")
            return named
        return [_fields(entry) for entry in content] if field.is_repeated else _fields(content)
    if field.enum_type is not None:
        words = {number: word for word, number in _enum_numbers(field.enum_type).items()}
        try:
            return [words[number] for number in content] if field.is_repeated else words[content]
        except KeyError as number:
            raise InputError(f"{number} is not a {field.enum_type.name} known here") from None
    return content[:] if field.is_repeated else content


def _array(shape: Any, values: Any) -> np.ndarray:
    if len(shape) > 8 or math.prod(shape) != len(values) or not len(values):
        raise InputError(f"has shape {shape[:8]} but holds {len(values):,} values")
    return np.asarray(values, float).reshape(shape[:])


@cache
def _tag(descriptor: Descriptor) -> str | None:
    """The name of the message's oneof. Those that protoc makes for `optional` begin with `_`."""
    return next((oneof.name for oneof in descriptor.oneofs if oneof.name[0] != "_"), None)


@cache
def _enum_numbers(enum: EnumDescriptor) -> dict[str, int]:
    prefix = re.sub(r"(?<!^)(?=[A-Z])", "_", enum.name).upper() + "_"
    return {v.name.removeprefix(prefix).lower(): v.number for v in enum.values if v.number}
