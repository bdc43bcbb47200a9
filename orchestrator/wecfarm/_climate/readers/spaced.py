"""Rows of a table whose cells are separated by spaces."""

import re
from collections.abc import Callable, Iterator
from itertools import islice

from wecfarm._climate.table import Column, number
from wecfarm._climate.vocabulary import sense

# A date and its time stay one cell, and so do a name and its bracketed unit.
# SWAN writes `[ ]` for no unit.
WORD = re.compile(r"\d+[-/.]\d+[-/.]\d+ \d+:\S+|#*\[ +\]|\S+(?: [(\[][^()\[\] ][^()\[\]]*[)\]])?")
PHRASE = re.compile(r"\S+(?: \S+)*")

_HEAD_LINES = 340
_WIDEST = 200  # columns; more are not matched by where they stand
_SPACED_MARK = re.compile(r"^[#%] +")

Span = tuple[int, int]


def spaced_rows(lines: Callable[[], Iterator[str]], cell: re.Pattern[str]) -> Iterator[list[str]]:
    """Where the table lines up under its header, a blank is a missing value, and a short row's
    cells go to the columns that they stand under. Elsewhere a short row stays short."""
    head = [_joined_to_mark(line) for line in islice(lines(), _HEAD_LINES)]
    columns = _columns_if_aligned(head, cell)
    plain = cell is WORD and not any(" " in text for line in head for text in cell.findall(line))
    for line in map(_joined_to_mark, lines()):
        row = line.split() if plain else cell.findall(line)
        if 0 < len(row) < len(columns):
            row = _under(columns, line, cell) or row
        yield row or [""]


def _joined_to_mark(line: str) -> str:
    """`# time hs` as `##time hs`, so that a comment's mark is not a cell of its own."""
    return _SPACED_MARK.sub(lambda mark: "#" * len(mark[0]), line) if line[0] in "#%" else line


def _columns_if_aligned(head: list[str], cell: re.Pattern[str]) -> list[Span]:
    def recognised(line: str) -> int:
        return sum(sense(Column(text)) is not None for text in cell.findall(line))

    def is_data(line: str) -> bool:
        return 2 * sum(number(text) is not None for text in cell.findall(line)) > len(line.split())

    data = list(filter(is_data, head))
    if not any("  " in line.strip() for line in data):
        return []  # single spaces can line up by chance; padding shows that they were meant to
    header = max((line for line in head if not is_data(line)), key=recognised, default="")
    columns = [match.span() for match in cell.finditer(header)]
    if len(columns) > _WIDEST:
        return []
    columns = _widened(columns, {match.span() for line in data for match in cell.finditer(line)})
    aligned = sum(_under(columns, line, cell) is not None for line in data) >= 0.95 * len(data)
    return columns if aligned else []


def _widened(columns: list[Span], cells: set[Span]) -> list[Span]:
    """Each name's span, with those of the cells under it. A short number may miss the name."""
    widened = list(columns)
    for start, end in cells:
        touched = [i for i, (left, right) in enumerate(columns) if start < right and left < end]
        if len(touched) == 1:
            left, right = widened[touched[0]]
            widened[touched[0]] = min(left, start), max(right, end)
    return widened


def _under(columns: list[Span], line: str, cell: re.Pattern[str]) -> list[str] | None:
    row = [""] * len(columns)
    for match in cell.finditer(line):
        overlap = [min(match.end(), end) - max(match.start(), start) for start, end in columns]
        if max(overlap, default=0) <= 0 or row[column := overlap.index(max(overlap))]:
            return None
        row[column] = match[0]
    return row
