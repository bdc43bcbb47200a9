"""The shapes that a table takes in JSON: records, lists of values, or names above rows."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from wecfarm._climate.table import Column
from wecfarm._climate.vocabulary import role_of
from wecfarm_common.errors import InputError

BANDS = ("frequency", "varianceDensity", "direction", "a1", "b1")  # a Spotter buoy's spectra

_WRAPPERS = {"properties", "data", "value", "values", "fields", "attributes", "parameters"}
_INHERITED = ("station", "latitude", "longitude")
_MOST_KEYS = 500
_SAMPLE = 50


@dataclass
class Block:
    """Lists of equal length, by name. `name` is the key under which they were found."""

    name: str
    values: dict[str, list[Any]]
    units: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    def banded(self) -> set[str]:
        return set(BANDS) if "varianceDensity" in self.values else set()


def blocks(node: Any, name: str = "top", above: dict[str, Any] | None = None) -> Iterator[Block]:
    """Every table in a document. `above` holds the entries of the objects that enclose `node`."""
    above = (above or {}) | (_context(node) if isinstance(node, dict) else {})
    values = _of_object(node) if isinstance(node, dict) else _of_list(node)
    if values:
        block = Block(name, values, _units(node, name, above))
        roles = {role_of(Column(key)) for key in values}
        for key, value in above.items():
            if role_of(Column(key)) in set(_INHERITED) - roles and key not in values:
                block.values[key] = [value] * len(block)
        if _holds_waves(block):
            yield block
            return
        if "hs" not in roles:
            yield block
    children = node.items() if isinstance(node, dict) else ((name, item) for item in node)
    for key, child in children:
        if _holds_containers(child):
            yield from blocks(child, key, above)


def _holds_containers(node: Any) -> bool:
    items = node.values() if isinstance(node, dict) else node[:1] if isinstance(node, list) else ()
    return any(isinstance(item, dict | list) for item in items)


def _holds_waves(block: Block) -> bool:
    """A height has to be a number, because a block of units has the same keys."""
    heights = [values for key, values in block.values.items() if role_of(Column(key)) == "hs"]
    return bool(block.banded()) or any(
        value is None or any(map(str.isdigit, str(value)))
        for values in heights
        for value in values[:_SAMPLE]
    )


def _context(node: dict[str, Any]) -> dict[str, Any]:
    """What an object says of the tables inside it: their place, and their units."""
    if len(node) > _MOST_KEYS:
        return {}
    return {
        key: value
        for key, value in node.items()
        if (key.lower().endswith("units") and isinstance(value, dict))
        or (isinstance(value, str | int | float) and role_of(Column(key)) in _INHERITED)
    }


def _units(node: Any, name: str, above: dict[str, Any]) -> dict[str, str]:
    if isinstance(node, dict) and _is_row(node.get("columnUnits")):
        stated = dict(
            zip(map(str, node.get("columnNames") or ()), node["columnUnits"], strict=False)
        )
    else:
        stated = above.get(f"{name}_units") or above.get("units") or {}
    return {key: unit for key, unit in stated.items() if isinstance(unit, str)}


def _of_list(items: Any) -> dict[str, list[Any]]:
    if not isinstance(items, list) or not items:
        return {}
    if isinstance(items[0], dict):
        return _of_records(items)
    named = _is_row(items[0]) and all(isinstance(cell, str) for cell in items[0])
    return _of_rows(items[0], items[1:]) if named else {}


def _of_object(node: dict[str, Any]) -> dict[str, list[Any]]:
    for names, rows in (("columnNames", "rows"), ("columns", "data")):  # ERDDAP, and pandas
        if _is_row(node.get(names)) and isinstance(node.get(rows), list):
            values, index = _of_rows(node[names], node[rows]), node.get("index")
            dated = values and _is_row(index) and len(node["index"]) == len(node[rows])
            return values | ({_label(node["index"]): node["index"]} if dated else {})
    lists = {key: value for key, value in node.items() if _is_row(value)}
    if len(lists) > 1:
        lengths = {key: len(value) for key, value in lists.items()}
        waves = {size for key, size in lengths.items() if role_of(Column(key))}
        if len(waves) > 1 and any(role_of(Column(key)) == "hs" for key in lists):
            raise InputError(f"was read as JSON, but its lists differ in length ({lengths})")
        length = max(waves or lengths.values())
        return {key: value for key, value in lists.items() if len(value) == length}
    inner = list(node.values())
    if len(inner) < 2 or not all(isinstance(value, dict) and value for value in inner):
        return {}
    if any(role_of(Column(key)) == "hs" for key in list(node)[:_MOST_KEYS]):
        index = list(inner[0])  # pandas' default: each variable's values by their row's label
        columns = {key: [cells.get(label) for label in index] for key, cells in node.items()}
        return columns | {_label(index): index}
    labelled = all(key[:1].isdigit() for key in node)
    return _of_records(inner) | {_label(list(node)): list(node)} if labelled else {}


def _label(index: list[Any]) -> str:
    """The name for rows' labels. pandas writes times as milliseconds."""
    return "time" if str(index[0]).isdigit() and len(str(index[0])) >= 10 else "index"


def _is_row(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not isinstance(value[0], dict | list)


def _of_rows(names: list[Any], rows: list[Any]) -> dict[str, list[Any]]:
    whole = [
        r if isinstance(r, list) and len(r) == len(names) else ["?"] * len(names) for r in rows
    ]
    return dict(zip(map(str, names), map(list, zip(*whole, strict=True)), strict=False))


def _of_records(records: list[Any]) -> dict[str, list[Any]]:
    flat = [dict(_entries(record)) if isinstance(record, dict) else {} for record in records]
    names = dict.fromkeys(key for record in flat for key in record)
    return {} if len(names) > _MOST_KEYS else {n: [row.get(n) for row in flat] for n in names}


def _entries(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A record's values, with nested ones named as in `wave.height`."""
    for key, value in record.items():
        if not isinstance(value, dict):
            if not isinstance(value, list) or (key in BANDS and "varianceDensity" in record):
                yield prefix + key, value
        elif "value" in value and (unit := value.get("unit", value.get("units"))):
            yield prefix + key, None if value["value"] is None else f"{value['value']} {unit}"
        elif value.get("type") == "Point" and _is_row(value.get("coordinates")):  # GeoJSON
            yield from zip(("longitude", "latitude"), value["coordinates"], strict=False)
        else:
            yield from _entries(value, prefix if key in _WRAPPERS else f"{prefix}{key}.")
