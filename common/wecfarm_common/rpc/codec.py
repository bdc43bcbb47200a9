"""Values to protobuf messages and back. A message's fields are named like its value's.

Only the representation differs: arrays are RealArray, ComplexArray or repeated Position, literals
are enums, a tagged union is a oneof named after its tag, and a dictionary is a list of names and
values, which keeps its order.
"""

import math
import re
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
from google.protobuf.descriptor import Descriptor, EnumDescriptor, FieldDescriptor
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from wecfarm_common.errors import InputError
from wecfarm_common.values import Value, frozen

_M = TypeVar("_M", bound=Message)
_V = TypeVar("_V", bound=Value)

_LENGTH_DELIMITED = 2  # the wire type of bytes and of packed numbers alike
_ARRAYS = ("RealArray", "ComplexArray")
_BULKY_BYTES = 2**16

_Pieces = list[bytes | memoryview]


def encode(value: Value, kind: type[_M]) -> _M:
    message = kind()
    _fill(message, value)
    return message


def serialize(value: Value | dict[str, Any], kind: type[Message]) -> bytes:
    """A message's bytes, from a value or from some of its fields. Large arrays are copied once,
    where protobuf would copy them into the message and then several times out of it."""
    return b"".join(_pieces(kind(), value))


def as_bytes(message: Message | bytes) -> bytes:
    return message if isinstance(message, bytes) else message.SerializeToString()


def decode(message: Message, kind: type[_V], **given: Any) -> _V:
    """Raises `InputError`, with the path to the field, if the message is not a valid value.

    `given` fields take the place of the message's.
    """
    return kind(**_fields(message) | given)


def _pieces(message: Any, value: Any) -> _Pieces:
    """Fields may come in any order, so the bulky ones follow a message that holds the rest."""
    descriptor = message.DESCRIPTOR
    if descriptor.name in _ARRAYS:
        return _array_pieces(message, np.asarray(value))
    if _tag(descriptor):
        _fill(message, value)
        return [message.SerializeToString()]
    bulk: _Pieces = []
    for field, content in _contents(descriptor, value):
        inner, holds_values = field.message_type, not field.is_repeated or isinstance(content, list)
        if inner and holds_values and _is_bulky(content):
            kind = GetMessageClass(inner)
            for entry in content if field.is_repeated else [content]:
                bulk += _framed(field, _pieces(kind(), entry))
        else:
            _fill_field(message, field, content)
    return [message.SerializeToString(), *bulk]


def _array_pieces(message: Any, array: np.ndarray) -> _Pieces:
    """Packed doubles are raw bytes on the wire."""
    is_real = message.DESCRIPTOR.name == "RealArray"
    parts = {"values": array} if is_real else {"real": array.real, "imag": array.imag}
    pieces: _Pieces = [type(message)(shape=array.shape).SerializeToString()]
    for name, part in parts.items():
        raw = np.ascontiguousarray(part, "<f8").reshape(-1).view(np.uint8).data
        pieces += _framed(message.DESCRIPTOR.fields_by_name[name], [raw])
    return pieces


def _framed(field: FieldDescriptor, pieces: _Pieces) -> _Pieces:
    tag, length = field.number << 3 | _LENGTH_DELIMITED, sum(map(len, pieces))
    return [_varint(tag) + _varint(length), *pieces]


def _varint(number: int) -> bytes:
    rest, low = divmod(number, 128)
    return bytes([low | 128]) + _varint(rest) if rest else bytes([low])


def _is_bulky(content: Any) -> bool:
    if isinstance(content, np.ndarray):
        return content.nbytes > _BULKY_BYTES
    if isinstance(content, Value):
        content = vars(content)
    if isinstance(content, dict):
        content = list(content.values())
    return isinstance(content, list) and any(map(_is_bulky, content))


def _contents(descriptor: Descriptor, value: Any) -> list[tuple[FieldDescriptor, Any]]:
    """The fields that are present."""
    get = value.get if isinstance(value, dict) else partial(getattr, value)
    contents = ((field, get(field.name)) for field in descriptor.fields)
    return [(field, content) for field, content in contents if content is not None]


def _fill(message: Any, value: Any) -> None:
    descriptor = message.DESCRIPTOR
    message.SetInParent()
    if descriptor.name in _ARRAYS:  # parsing is far faster than appending floats
        message.MergeFromString(b"".join(_array_pieces(message, np.asarray(value))))
    elif tag := _tag(descriptor):
        _fill(getattr(message, getattr(value, tag)), value)
    else:
        for field, content in _contents(descriptor, value):
            _fill_field(message, field, content)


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
        return frozen(_array(message.shape, message.values))
    if descriptor.name == "ComplexArray":
        amplitudes = _array(message.shape, message.real).astype(complex)
        amplitudes.imag = _array(message.shape, message.imag)
        return frozen(amplitudes)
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
        if field.message_type.name == "Position" and field.is_repeated:
            return [(position.x_m, position.y_m) for position in content]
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
