"""One tolerant reader for tables in text or in a worksheet, whoever wrote them."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from wecfarm._climate.options import ReadOptions, question
from wecfarm._climate.readers.scatter import scatter_table
from wecfarm._climate.readers.spaced import PHRASE, WORD, spaced_rows
from wecfarm._climate.table import Cells, Column, Table, check_length, number
from wecfarm._climate.vocabulary import sense, unit_of_text, words
from wecfarm_common.errors import InputError

Row = list[str]
Rows = Callable[[], Iterable[Row]]

_HEAD_ROWS = 300  # the header must be among these
_SAMPLE_ROWS = 40
_ROWS_UNDER_A_HEADER = 4
_LONGEST_LINE = 100_000
_LINE = re.compile(r"[^\n]+")
_COMMENT = ("#", "%", "!", "//")


class NoTableError(InputError):
    """Nothing in the file looks like wave data."""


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

    readings: list[Rows] = [partial(separated, delimiter) for delimiter in "\t;,|"]
    readings += [partial(spaced_rows, lines, cell) for cell in (WORD, PHRASE)]
    return rows_table(readings, options)


def rows_table(readings: Sequence[Rows], options: ReadOptions) -> Table:
    """The table in the first way of reading the rows that shows one."""
    for rows in readings:
        head = list(islice(_filled(rows()), _HEAD_ROWS + _SAMPLE_ROWS))
        if table := scatter_table(head):
            return table
        for index in range(min(len(head), _HEAD_ROWS)):
            if header := _header(head[index : index + _SAMPLE_ROWS], options):
                columns, skipped, height = header
                dropped: Counter[str] = Counter()
                return Table(
                    columns, partial(_cells, rows, index, skipped, height, dropped), dropped
                )
    if not head:
        raise NoTableError("is empty")
    first = " ".join(head[0])[:80]
    wanted = f"the column {options.hs_column!r}" if options.hs_column else "a wave height column"
    fact = (
        f"has no header with {wanted} above rows of as many cells, nor a scatter table with "
        f"nothing but bins, in order, along its top and left (it begins {first!r})"
    )
    raise NoTableError(question(fact, "hs_column", "NAME").problem)


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if row[0].strip() or "".join(row).strip())


def _header(rows: list[Row], options: ReadOptions) -> tuple[list[Column], int, int] | None:
    """If the first row is the header: its columns, the rows before the data, and Hs's index."""
    names = [cell.strip(" \t\xa0'\"") for cell in rows[0]]
    names[0] = names[0].lstrip("#%!/ ")
    height = next((index for index, name in enumerate(names) if _is_height(name, options)), None)
    if height is None or sum(map(bool, names)) < 2:
        return None
    below = [row if len(row) > height and _fits(row, names) else [] for row in rows[1:]]
    is_data = [bool(row) and number(row[height]) is not None and _has_digits(row) for row in below]
    first = is_data.index(True) if any(is_data) else len(rows)
    if first > _ROWS_UNDER_A_HEADER or 2 * sum(is_data) < len(is_data[first:]):
        return None
    if any(_recognised(row) > _recognised(names) for row in below[:first]):
        return None  # a title that mentions wave height, above the real header
    while first and _is_spoilt_record(below[first - 1]):
        first -= 1
    units = next((row for row in below[:first] if any(map(unit_of_text, row))), [])
    columns = [
        Column(name, unit.strip())
        for name, unit in zip(names, units + [""] * len(names), strict=False)
    ]
    return columns, 1 + first, height


def _has_digits(row: Row) -> bool:
    return not row[0].startswith(_COMMENT) and any(map(str.isdigit, "".join(row)))


def _is_spoilt_record(row: Row) -> bool:
    """Whether a row with no readable height is data, and so must be counted when it is dropped."""
    has_number = any(np.isfinite(value) for value in map(number, row) if value is not None)
    return has_number and _has_digits(row) and not any(map(unit_of_text, row))


def _recognised(row: Row) -> int:
    return sum(sense(Column(cell)) is not None for cell in row)


def _is_height(name: str, options: ReadOptions) -> bool:
    if options.hs_column:
        return is_called(name, options.hs_column)
    return (found := sense(Column(name))) is not None and found.role == "hs"


def is_called(name: str, wanted: str) -> bool:
    return wanted.strip().lower() in (name.lower(), re.split(r"\s*[(\[]", name)[0].lower())


def _fits(row: Row, header: Row) -> bool:
    """Whether the row has the header's cells, give or take empty ones at the end of either."""
    return len(row) == len(header) or not "".join(row[len(header) :] + header[len(row) :]).strip()


def _cells(
    rows: Rows, start: int, skipped: int, height: int, dropped: Counter[str], wanted: Sequence[int]
) -> list[Cells]:
    remaining = islice(_filled(rows()), start, None)
    opening = list(islice(remaining, skipped))
    header, last = opening[0], max(wanted)
    name, kept = header[height], []
    shared: dict[str, str] = {}  # most cells repeat, and need not each be an object
    for row in remaining:
        if row[0].lstrip().startswith(_COMMENT) or name in row or row in opening:
            _refuse_another_table(row, header, name)
        elif len(row) > last and _fits(row, header):
            kept.extend([shared.setdefault(row[index], row[index]) for index in wanted])
            if len(kept) % 2**16 < len(wanted):
                check_length(len(kept) // len(wanted))
        else:
            dropped["not as many cells as the header"] += 1
    return list(np.array(kept, object).reshape(-1, len(wanted)).T)


def _refuse_another_table(row: Row, header: Row, name: str) -> None:
    if name in row and len(row) > 2 and words(" ".join(row)) != words(" ".join(header)):
        raise InputError("has a second header with other columns; give its parts as separate files")
