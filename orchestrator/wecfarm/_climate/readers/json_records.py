"""Tables in JSON or JSON lines, wherever they are nested: Spotter, Open-Meteo, ERDDAP, pandas."""

import json
import re
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np

from wecfarm._climate.choice import has_height
from wecfarm._climate.options import ReadOptions, listing, question
from wecfarm._climate.readers.headers import SAMPLE_ROWS, with_dates
from wecfarm._climate.readers.json_shapes import BANDS, Block, blocks
from wecfarm._climate.spectra import ALSO_SPECTRA, Spectra, check_size, spectra_table
from wecfarm._climate.table import Cells, Column, NoTableError, Table, check_length
from wecfarm._climate.vocabulary import role_of
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals

_PREAMBLE = re.compile(r"(?:[ \t]*(?:(?:#|//|```).*)?\n)*+")  # comments, or a fence from Markdown
_OPENING = re.compile(r"\s*(\{\s*(\"|\}|$)|\[\s*([{\[\"\]]|$))")
_MOST_VALUES = 100_000_000  # rows times columns


def is_json(text: str) -> bool:
    return _OPENING.match(_body(text)) is not None


def json_table(text: str, options: ReadOptions) -> Table:
    dropped: Counter[str] = Counter()
    try:
        found: dict[str, list[Block]] = {}
        for block in blocks(_parsed(_body(text), dropped)):
            found.setdefault(block.name, []).append(block)
    except RecursionError:
        raise InputError("was read as JSON, but is nested too deeply") from None
    if not found:
        raise NoTableError(
            "was read as JSON, but has no rows. It needs a list of records, or a list of values "
            "for each variable."
        )
    whole = {name: _joined(parts) for name, parts in found.items()}
    spectral = [name for name, block in whole.items() if set(BANDS[:2]) <= block.values.keys()]
    tables = {name: _table(block) for name, block in whole.items()}
    name = _choice(tables, spectral, whole, options)
    with_heights = has_height(tables[name], options) and not options.use_spectra
    table = (
        _spectra(whole[name], tables[name])
        if name in spectral and not with_heights
        else tables[name]
    )
    table.dropped = dropped
    table.notes += [f"Read the JSON list {name!r}."] * (len(tables) > 1)
    if spectral and table.spectra is None:
        table.notes.append(ALSO_SPECTRA)
    return table


def _body(text: str) -> str:
    preamble = _PREAMBLE.match(text)
    body = text[preamble.end() if preamble else 0 :]
    return body.rstrip().removesuffix("```") if text.startswith("```") else body


def _parsed(text: str, dropped: Counter[str]) -> Any:
    """One document, or a list of those on each line."""
    try:
        return json.loads(text)
    except ValueError as error:
        fault = error
    lines, documents = [line for line in text.split("\n") if line.strip()], []
    for line in lines:
        with suppress(ValueError):
            if isinstance(document := json.loads(line), dict | list):
                documents.append(document)
    if 2 * len(documents) <= len(lines):
        raise InputError(f"was read as JSON, but is damaged or cut short ({fault})")
    dropped.update(["unreadable line"] * (len(lines) - len(documents)))
    return documents


def _joined(parts: list[Block]) -> Block:
    """The same list for several places or pages, as one."""
    if len(parts) == 1:
        return parts[0]
    names = dict.fromkeys(name for part in parts for name in part.values)
    count = sum(map(len, parts))
    if count * len(names) > _MOST_VALUES:
        raise InputError("was read as JSON, but has too many different keys to be a table")
    values = {
        name: [value for part in parts for value in part.values.get(name, [None] * len(part))]
        for name in names
    }
    for name in names:
        if len({part.units[name] for part in parts if name in part.units}) > 1:
            raise InputError(f"gives {name} in several units. Convert it to one of them.")
    return Block(parts[0].name, values, {n: u for part in parts for n, u in part.units.items()})


def _choice(
    tables: dict[str, Table], spectral: list[str], whole: dict[str, Block], options: ReadOptions
) -> str:
    if options.sheet:
        if options.sheet not in tables:
            fact = f"has no list {options.sheet!r}. Its lists are {listing(list(tables))}"
            raise question(fact, "sheet", "NAME", "choose one")
        return options.sheet
    waves = [name for name, table in tables.items() if has_height(table, options)]
    names = (options.use_spectra and spectral) or waves or spectral
    if len(names) > 1:
        fact = f"was read as JSON, and has waves in the lists {listing(names)}"
        raise question(fact, "sheet", "NAME", "choose one")
    return names[0] if names else max(whole, key=lambda name: len(whole[name]))


def _table(block: Block) -> Table:
    check_length(len(block))
    plain = {name: values for name, values in block.values.items() if name not in block.banded()}
    held = list(plain.values())
    sample = list(zip(*(_cells(values[:SAMPLE_ROWS]) for values in held), strict=True))
    columns = [Column(name, block.units.get(name, "")) for name in plain]
    return Table(
        "JSON",
        with_dates(columns, [list(map(str, row)) for row in sample]),
        lambda wanted: [_cells(held[index]) for index in wanted],
    )


def _cells(values: list[Any]) -> Cells:
    return np.array(["" if value is None else str(value) for value in values], object)


def _spectra(block: Block, table: Table) -> Table:
    """As a Spotter buoy gives them: m^2/Hz, and directions that the waves come from."""
    grids = [grid for grid in block.values["frequency"] if isinstance(grid, list) and grid]
    if not grids or any(grid != grids[0] for grid in grids):
        raise InputError("was read as JSON spectra, but its records differ in their frequencies")
    width = len(grids[0])
    check_size(len(block) * width)

    def bands(name: str) -> Reals:
        rows = block.values.get(name, [None] * len(block))
        return np.array([_numbers(row, width) for row in rows])

    from_deg = bands("direction") if "direction" in block.values else None
    r1 = np.hypot(bands("a1"), bands("b1"))
    spectra = Spectra(_numbers(grids[0], width), bands("varianceDensity"), from_deg, r1)
    roles = ("time", "station", "latitude", "longitude")
    wanted = [index for index, column in enumerate(table.columns) if role_of(column) in roles]
    labels = {table.columns[i]: cells for i, cells in zip(wanted, table.read(wanted), strict=True)}
    return spectra_table("JSON spectra", spectra, labels)


def _numbers(row: Any, width: int) -> Reals:
    try:
        values = np.array(row, float)
    except (TypeError, ValueError, OverflowError):
        return np.full(width, np.nan)
    return values if values.shape == (width,) else np.full(width, np.nan)
