"""YAML as plain dictionaries, lists and scalars, with the line that each key stands on."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, nodes
from ruamel.yaml.error import YAMLError

from wecfarm._io.files import FileError, decode_text, read_bytes
from wecfarm_common.errors import FieldPath, InputError

MAX_YAML_BYTES = 16 * 2**20  # a study may hold its meshes
_MAX_PLAIN_BYTES = 2**20  # without them, since parsing takes seconds for each MiB
_PACKED = re.compile(r"[A-Za-z0-9+/]{1000,}")
_MAX_VALUES = 200_000  # with aliases expanded


def read_yaml(path: Path) -> Any:
    return _plain(_root(path), (), iter(range(_MAX_VALUES)))


def parse_yaml(text: str, source: str) -> Any:
    return _plain(_compose(text, source), (), iter(range(_MAX_VALUES)))


def dump_yaml(fields: dict[str, Any]) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.width = 100
    yaml.dump(fields, text)
    return text.getvalue().replace(", \n", ",\n")


def _root(path: Path) -> nodes.Node | None:
    # Word processors and web pages indent with no-break spaces, which YAML takes for text.
    return _compose(decode_text(read_bytes(path, MAX_YAML_BYTES)).replace("\xa0", " "), str(path))


def _compose(text: str, source: str) -> nodes.Node | None:
    if len(text) > MAX_YAML_BYTES or len(_PACKED.sub("", text)) > _MAX_PLAIN_BYTES:
        raise InputError(
            f"is larger than the limit of {_MAX_PLAIN_BYTES >> 20} MiB, or "
            f"{MAX_YAML_BYTES >> 20} MiB with meshes inside"
        )
    try:
        return YAML(typ="safe", pure=True).compose(text)
    except RecursionError:
        raise InputError("is nested too deeply to be a study") from None
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        hint = "; indent with spaces, not tabs" if "'\\t'" in problem else ""
        place = f"{source}, line {mark.line + 1}" if mark else source
        raise FileError(place, f"is not valid YAML: {problem}{hint}") from None


def _plain(node: nodes.Node | None, path: FieldPath, budget: Iterator[int]) -> Any:
    """The node as dicts, lists and scalars. YAML's tags, dates and objects are never built."""
    if next(budget, None) is None or len(path) > 20:
        raise InputError("is too large or too deeply nested to be a study")
    if isinstance(node, nodes.SequenceNode):
        return [_plain(entry, (*path, index), budget) for index, entry in enumerate(node.value)]
    if not isinstance(node, nodes.MappingNode):
        return node and _scalar(node)
    fields = {}
    for (key, value), before in zip(node.value, [None, *node.value], strict=False):
        name = key.value if isinstance(key.value, str) else "?"
        if name[:1].isdigit() and before and before[1].end_mark.index + 1 == key.start_mark.index:
            raise InputError("write decimals with a point, and no commas", *path, before[0].value)
        if name in fields:
            raise InputError(f"is given again on line {key.start_mark.line + 1}", *path, name)
        if isinstance(value, nodes.ScalarNode) and value.value == "" and not value.style:
            raise InputError(
                "has no value; give it one, write null, or remove the key", *path, name
            )
        fields[name] = _plain(value, (*path, name), budget)
    return fields


def _scalar(node: nodes.Node) -> Any:
    kind, text = str(node.tag).rpartition(":")[2], node.value
    if kind == "null":
        return None
    if kind == "bool":
        return text.lower() == "true"
    try:
        # Read as decimals, so that a heading of 045 is 45 whatever YAML makes of it.
        if kind == "int":
            return int(text)
        if kind == "float":
            return float(re.sub(r"(?i)\.(?=nan|inf)", "", text))
    except ValueError:
        pass
    return text


def line_of(path: Path, field: FieldPath) -> int | None:
    """The line of the field, or of the nearest block around it that the file has."""
    try:
        node, line = _root(path), None
    except InputError:
        return None
    for part in field:
        if isinstance(node, nodes.MappingNode):
            found = [(key, value) for key, value in node.value if key.value == part]
        elif isinstance(node, nodes.SequenceNode) and isinstance(part, int):
            found = [(entry, entry) for entry in node.value[part : part + 1]]
        else:
            break
        if not found:
            break
        line, node = found[0][0].start_mark.line + 1, found[0][1]
    return line
