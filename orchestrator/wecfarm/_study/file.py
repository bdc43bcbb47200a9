"""Studies as YAML files."""

import io
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ruamel.yaml import YAML, nodes
from ruamel.yaml.error import YAMLError

from wecfarm._io.files import FileError, decode_text, is_in_a_code_page, read_bytes
from wecfarm._study.model import STUDY_VERSION, Study
from wecfarm._wiring import Services
from wecfarm_common.errors import FieldPath, InputError

if TYPE_CHECKING:
    from wecfarm._climate.records import Records

_log = logging.getLogger(__name__)

_MAX_FILE_BYTES = 2**20
_MAX_VALUES = 200_000  # with aliases expanded


def load_study(path: str | os.PathLike[str], *, services: Services | None = None) -> Study:
    """Read a study file. Raises `InputError`, naming the file, line and key, if it is wrong.

    A `climate` that names records is fitted here, so the study no longer needs those files.
    """
    return load_with_records(Path(path), services)[0]


def load_with_records(path: Path, services: Services | None) -> tuple[Study, "Records | None"]:
    with blamed_on(path):
        fields, records = _fields(_root(path)), None
        if block := _records_block(fields):
            from wecfarm._climate.fitting import fit_block

            try:
                fields["site"]["climate"], records = fit_block(block, path.parent, services)
            except FileError:
                raise
            except InputError as error:
                raise error.under("site", "climate") from None
        study = Study(**fields)
        if not study.name.isascii() and is_in_a_code_page(read_bytes(path, _MAX_FILE_BYTES)):
            _log.warning(
                "Warning: %s is not UTF-8, so its name was read as Windows-1252: %r. If that is "
                "wrong, save the file as UTF-8.",
                path,
                study.name,
            )
        return study, records


def parse_study(text: str) -> Study:
    """A study that came as text. It can name no file."""
    if len(text) > _MAX_FILE_BYTES:
        raise InputError(f"is larger than the limit of {_MAX_FILE_BYTES >> 20} MiB")
    fields = _fields(_compose(text, "the study"))
    if _records_block(fields):
        problem = "a server reads no files; send the block that `wecfarm climate` prints"
        raise InputError(problem, "site", "climate", "records")
    return Study(**fields)


def _fields(root: nodes.Node | None) -> dict[str, Any]:
    fields = _plain(root, (), iter(range(_MAX_VALUES)))
    if not isinstance(fields, dict):
        raise InputError("is not a study; `wecfarm init` writes one to start from")
    if isinstance(version := fields.get("version"), int) and version > STUDY_VERSION:
        raise InputError(f"{version} was written for a newer wecfarm; upgrade it", "version")
    return fields


def _records_block(fields: dict[str, Any]) -> dict[str, Any] | None:
    match fields:
        case {"site": {"climate": {"records": _} as block}}:
            return dict(block)
    return None


def dump_study(study: Study) -> str:
    """YAML that loads as an equal study."""
    return dump_yaml(study.model_dump(mode="json"))


def dump_yaml(fields: dict[str, Any]) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.width = 100
    yaml.dump(fields, text)
    return text.getvalue().replace(", \n", ",\n")


@contextmanager
def blamed_on(path: Path) -> Iterator[None]:
    """Name the study file, and the line in it, in any `InputError` raised inside."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        line = _line(path, error.path) if error.path else None
        place = f"{path}, line {line}" if line else str(path)
        raise FileError(place, error.problem, *error.path) from None


def _root(path: Path) -> nodes.Node | None:
    # Word processors and web pages indent with no-break spaces, which YAML takes for text.
    return _compose(decode_text(read_bytes(path, _MAX_FILE_BYTES)).replace("\xa0", " "), str(path))


def _compose(text: str, source: str) -> nodes.Node | None:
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


def _line(path: Path, field: FieldPath) -> int | None:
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
