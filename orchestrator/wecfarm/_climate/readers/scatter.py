"""Scatter tables: how often each pair of wave height and period occurs."""

import re
from collections.abc import Sequence

import numpy as np

from wecfarm._climate.table import Cells, Column, Table, number
from wecfarm._climate.vocabulary import sense
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals

_FIGURE = r"\d+(?:[.,]\d+)?"
_RANGE = re.compile(rf"[\[(]?\s*({_FIGURE})\s*(?:-|\u2013|\u2014|to|;|, )\s*({_FIGURE})\s*[\])]?")
_OPEN = re.compile(rf"[<>\u2264\u2265]=?\s*{_FIGURE}|{_FIGURE}\s*\+")
_TOTAL = re.compile(r"(sum|total|all|%|cum|mean|prob).*|", re.IGNORECASE)
_LEAST_BINS = 3
_TITLE_ROWS = 20

Bin = tuple[float, float]  # its centre, and its width or NaN


def scatter_table(rows: list[list[str]]) -> Table | None:
    """One row for each cell that is not zero, if the rows are a scatter table."""
    for index, row in enumerate(rows[:_TITLE_ROWS]):
        across = _bins(row[1:])
        if across is None or row[0].strip()[:1].isdigit():
            continue
        body = [cells for cells in rows[index + 1 :] if not _TOTAL.fullmatch(cells[0].strip())]
        labelled = [cells for cells in body if _bin(cells[0])]
        titles = [row[0], *(" ".join(cells) for cells in reversed(rows[:index]))]
        if len(labelled) >= _LEAST_BINS and (names := _axis_names(titles)):
            if (down := _bins([cells[0] for cells in body[: len(labelled)]])) is None or len(
                down
            ) < len(labelled):
                raise InputError("should hold one scatter table, with its rows in order")
            return _cells(names, down, across, _counts(labelled, len(across)))
    return None


def _bin(label: str) -> Bin | None:
    label = re.sub(r"\s*(m|s|ft|sec)$", "", label.partition("|")[0].strip(" \xa0'\""))
    if ends := _RANGE.fullmatch(label):
        low, high = (float(end.replace(",", ".")) for end in ends.groups())
        return (low + high) / 2, abs(high - low)
    if _OPEN.fullmatch(label):
        return float(re.findall(_FIGURE, label)[0].replace(",", ".")), -1
    value = number(label)
    return None if value is None or np.isnan(value) else (value, np.nan)


def _bins(labels: Sequence[str]) -> Reals | None:
    """[bin, (centre, width)], if the labels are bins in order with at most totals after them."""
    parsed = [*map(_bin, labels), None]
    count = parsed.index(None)
    if count < _LEAST_BINS or not all(_TOTAL.fullmatch(label.strip()) for label in labels[count:]):
        return None
    centre, width = np.array(parsed[:count]).T
    for end, inner in ((0, 1), (-1, -2)):
        if width[end] < 0:  # an open bin is taken to be as wide as its neighbour
            width[end] = width[inner] if width[inner] > 0 else abs(centre[1] - centre[2])
            centre[end] += np.sign(centre[end] - centre[inner]) * width[end] / 2
    steps = np.diff(centre)
    if not ((steps > 0).all() or (steps < 0).all()):
        return None
    return np.column_stack([centre, np.where(width > 0, width, np.abs(np.gradient(centre)))])


def _axis_names(titles: list[str]) -> tuple[str, str] | None:
    """The names of height and of period, from the corner cell or a title."""
    pattern = r"[^\W_][\w.]*(?:\s*[(\[][^)\]]*[)\]])?"
    found: dict[bool, str] = {}
    for title in titles:
        for name in [*re.findall(pattern, title), *re.split(r"[/\\]", title)]:
            role = (meaning := sense(Column(name))) and meaning.role
            if role in (
                "hs",
                "peak",
                "energy",
                "mean",
                "zero_crossing",
                "some_mean",
                "some_period",
            ):
                found.setdefault(role == "hs", name.strip())
    return (found[True], found.get(False, "period")) if True in found else None


def _counts(rows: list[list[str]], columns: int) -> Reals:
    counts = np.zeros((len(rows), columns))
    for index, row in enumerate(rows):
        if len(row) <= columns:
            raise InputError(
                f"the scatter table's row {row[0]!r} has too few cells; fill blanks with 0"
            )
        for column, cell in enumerate(row[1 : 1 + columns]):
            if (count := number(cell)) is None or count < 0:
                raise InputError(f"the scatter table's row {row[0]!r} holds {cell!r}, not a count")
            counts[index, column] = np.nan_to_num(count)
    return counts


def _cells(names: tuple[str, str], down: Reals, across: Reals, counts: Reals) -> Table:
    if not counts.any():
        raise InputError("the scatter table holds only zeros")
    # No sea has a mean height in metres as large as its period in seconds.
    turned = counts.sum(axis=1) @ down[:, 0] > counts.sum(axis=0) @ across[:, 0]
    in_metres = not re.search(r"ft|feet|cm|mm", names[0].lower())
    heights, periods, counts = (
        (across, down, counts.T) if turned and in_metres else (down, across, counts)
    )
    row, column = np.nonzero(counts)
    values: list[Cells] = [heights[row, 0], periods[column, 0], counts[row, column]]
    axes = "columns" if heights is across else "rows"
    return Table(
        [Column(names[0]), Column(names[1]), Column("occurrence")],
        lambda wanted: [values[index] for index in wanted],
        notes=[
            f"A scatter table, with heights in its {axes}; each cell counts at its bin's centre."
        ],
        bin_widths=(float(np.median(heights[:, 1])), float(np.median(periods[:, 1]))),
    )
