"""One tolerant reader for tables in text or in a worksheet, whoever wrote them."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from operator import itemgetter

import numpy as np

from wecfarm._climate.columns import position
from wecfarm._climate.options import ReadOptions
from wecfarm._climate.readers.headers import (
    COMMENT,
    HEAD_ROWS,
    SAMPLE_ROWS,
    Layout,
    Row,
    fits,
    named_layout,
    numeric_layout,
)
from wecfarm._climate.readers.refusals import (
    SPOILT_SCATTER,
    header_fault,
    no_table,
    refuse_other_spectra,
)
from wecfarm._climate.readers.scatter import is_spoilt_scatter, scatter_table
from wecfarm._climate.readers.spaced import PHRASE, WORD, spaced_rows
from wecfarm._climate.table import WRONG_WIDTH, Cells, NoTableError, Table, check_length
from wecfarm._climate.units import words
from wecfarm_common.errors import InputError

Rows = Callable[[], Iterable[Row]]

_LONGEST_LINE = 100_000
_LINE = re.compile(r"[^\n]+")
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}


def text_table(text: str, options: ReadOptions) -> Table:
    def lines() -> Iterator[str]:
        return (match[0][:_LONGEST_LINE] for match in _LINE.finditer(text))

    def separated(delimiter: str) -> Iterator[Row]:
        for line in lines():  # line by line, so that a stray quote spoils one row and no more
            quoted = '"' in line and "\0" not in line
            yield (
                next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                if quoted
                else line.split(delimiter)
            )

    readings: dict[str, Rows] = {
        name: partial(separated, delimiter) for delimiter, name in _SEPARATORS.items()
    }
    readings["spaces"] = partial(spaced_rows, lines, WORD)
    readings["two or more spaces"] = partial(spaced_rows, lines, PHRASE)
    return rows_table({f"a table split by {n}": rows for n, rows in readings.items()}, options)


def rows_table(readings: dict[str, Rows], options: ReadOptions) -> Table:
    """The table in the first way of reading the rows that shows one. The keys describe them.

    Failing a header that names a wave height, any rows of numbers will do. The user is then asked
    which columns to take.
    """
    heads: dict[str, list[Row]] = {}
    for kind, rows in readings.items():
        head = heads[kind] = list(islice(_filled(rows()), HEAD_ROWS + SAMPLE_ROWS))
        if table := scatter_table(head, options, named=True):
            return table
        if layout := named_layout(head, options):
            return _table(kind, rows, layout)
    for head in heads.values():
        refuse_other_spectra(head)
        if not options.hs_column and (table := scatter_table(head, options, named=False)):
            return table
    if not options.hs_column and any(map(is_spoilt_scatter, heads.values())):
        raise NoTableError(SPOILT_SCATTER)
    if position(options.hs_column) is None and (fault := header_fault(heads, options)):
        raise fault
    found = {kind: scored for kind, head in heads.items() if (scored := numeric_layout(head))}
    if not found:
        raise header_fault(heads, options) or no_table(next(iter(heads.values())))
    kind = max(found, key=lambda kind: found[kind][1])
    return _table(kind, readings[kind], found[kind][0])


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if row[0].strip() or "".join(row).strip())


def _table(kind: str, rows: Rows, layout: Layout) -> Table:
    dropped: Counter[str] = Counter()
    kind += ", with no header that fits its rows" * (layout.start == layout.first)
    return Table(kind, layout.columns, partial(_cells, rows, layout, dropped), dropped)


def _cells(rows: Rows, layout: Layout, dropped: Counter[str], wanted: Sequence[int]) -> list[Cells]:
    remaining = islice(_filled(rows()), layout.start, None)
    opening = list(islice(remaining, layout.first - layout.start))
    names = [column.name for column in layout.columns]
    header = opening[0] if opening else []
    key = header[layout.key] if layout.key < len(header) and header[layout.key].strip() else None
    kept: list[str] = []
    shared: dict[str, str] = {}  # most cells repeat, and need not each be an object
    pick = itemgetter(*wanted) if len(wanted) > 1 else itemgetter(slice(wanted[0], wanted[0] + 1))
    for row in remaining:
        if row[0].lstrip().startswith(COMMENT) or key in row or row in opening:
            _refuse_another_table(row, header, key)
        elif len(row) == len(names) or fits(row, names):
            if len(row) < len(names):
                row += [""] * (len(names) - len(row))
            cells = pick(row)
            kept.extend(map(shared.setdefault, cells, cells))
            if len(kept) % 2**16 < len(wanted):
                check_length(len(kept) // len(wanted))
        else:
            dropped[WRONG_WIDTH] += 1
    return list(np.fromiter(kept, object, len(kept)).reshape(-1, len(wanted)).T)


def _refuse_another_table(row: Row, header: Row, key: str | None) -> None:
    if key in row and len(row) > 2 and words(" ".join(row)) != words(" ".join(header)):
        raise InputError(
            "has a second header with other columns. Save each of its tables as a separate file."
        )
