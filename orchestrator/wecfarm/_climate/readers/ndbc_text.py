"""One of NDBC's text files of spectra: historical, of any era, or realtime.

The wavespectra library has a reader too, but it needs one file or all five, and it knows neither
two-digit years nor NDBC's missing values.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np

from wecfarm._climate.table import WRONG_WIDTH, number
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals

KIND = "NDBC spectra"

_SEPARATOR = r"[ \xa0\t,;|\"]+"
_HEADER = re.compile(
    rf"^[# \t\"]*YY(?:YY)?{_SEPARATOR}MM{_SEPARATOR}DD{_SEPARATOR}hh({_SEPARATOR}mm)?{_SEPARATOR}"
    r"((?:\d?[.,]\d|Sep_Freq|<|(?:spec|alpha[12]|r[12])_1).*)",
    re.IGNORECASE | re.MULTILINE,
)
_IN_HEADER = re.compile(r"(spec|alpha[12]|r[12])_1", re.IGNORECASE)
_LETTERS = {"w": "spec", "d": "alpha1", "i": "alpha2", "j": "r1", "k": "r2"}
_WORDS = {"swden": "spec", "swdir2": "alpha2", "swdir": "alpha1", "swr1": "r1", "swr2": "r2"}
_NAME = re.compile(r"(\d{5}|[a-z]{4}\d)(?:([wdijk])b?\d{4})?")
_MISSING = (999, 9999)
_LEAST_ROWS = 10  # on frequencies of their own; fewer are taken to be damaged


@dataclass
class Sheet:
    """`values` [record, frequency] of a `quantity`: spec, alpha1, alpha2, r1 or r2, or None where
    neither the header nor the file's name says. `times` are numbers such as 201902060040."""

    name: str
    station: str
    quantity: str | None
    frequency_hz: Reals
    times: np.ndarray
    values: Reals
    dropped: Counter[str]
    notes: list[str] = field(default_factory=list)


def is_ndbc_spectra(text: str) -> bool:
    return _HEADER.search(text[:20_000]) is not None


def ndbc_sheets(name: str, text: str) -> Iterator[Sheet]:
    """A sheet for each set of frequencies, since a file may be several joined end to end."""
    known = _NAME.match(PurePath(name).name.lower())
    pieces, found = _HEADER.split(text), False
    for minutes, header, body in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        clock, dropped = 5 if minutes else 4, Counter[str]()
        lines = [line for line in _spaced(body, header).split("\n") if line.strip()[:1] not in "#"]
        if realtime := _IN_HEADER.search(header):
            groups = _realtime(lines, clock, "sep_freq" in header.lower(), dropped)
        else:
            groups = {tuple(_spaced(header, header).split()): lines}
        quantity = realtime[1].lower() if realtime else _quantity_in(name, known)
        for bands, rows in groups.items():
            frequency = np.array(list(map(number, bands)), float)
            times, values = _parsed(rows, clock, len(bands), dropped)
            if len(times):
                station = known[1] if known else ""
                yield Sheet(name, station, quantity, frequency, times, values, dropped)
                dropped, found = Counter(), True
    if not found:
        raise InputError(
            f"was read as {KIND}, but has no rows with a time and a value for each frequency. "
            "Check that it has rows, and that its header has nothing after the frequencies."
        )


def _quantity_in(name: str, known: re.Match[str] | None) -> str | None:
    """By the letter in 41010w2019.txt, or a word in the name of the file or of its folder."""
    if known and known[2]:
        return _LETTERS[known[2]]
    parts = PurePath(name.lower()).parts[:-3:-1]
    return next((_WORDS[word] for part in parts for word in _WORDS if word in part), None)


def _spaced(text: str, header: str) -> str:
    """With spaces between cells and points in numbers, however a spreadsheet saved it."""
    has_decimal_commas = "." not in header and re.search(r"\d?,\d+[ \t;|\"]", header)
    text = text.replace(",", "." if has_decimal_commas else " ")
    for mark in ';|"\xa0':
        text = text.replace(mark, " ")
    return text


def _realtime(
    lines: list[str], clock: int, has_separation: bool, dropped: Counter[str]
) -> dict[tuple[str, ...], list[str]]:
    """Lines as a historical file has them, by frequencies. Here each value is followed by (f)."""
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for line in lines:
        cells = line.replace("(", " ").replace(")", " ").split()
        pairs = cells[clock + has_separation :]
        groups[tuple(pairs[1::2])].append(" ".join(cells[:clock] + pairs[::2]))
    least = min(_LEAST_ROWS, max(map(len, groups.values()), default=0))
    kept = {bands: rows for bands, rows in groups.items() if len(rows) >= least and bands}
    dropped.update([WRONG_WIDTH] * (len(lines) - sum(map(len, kept.values()))))
    return kept


def _parsed(
    lines: list[str], clock: int, bands: int, dropped: Counter[str]
) -> tuple[np.ndarray, Reals]:
    cells = _numbers(lines, clock + bands, dropped)
    when = np.pad(cells[:, :clock], ((0, 0), (0, 5 - clock)))
    when[when[:, 0] < 100, 0] += 1900  # NDBC has written four digits since 1999
    is_time = ((when >= [1900, 1, 1, 0, 0]) & (when <= [2200, 12, 31, 24, 59])).all(axis=1)
    dropped.update(["unreadable time"] * int((~is_time).sum()))
    values = cells[is_time, clock:]
    values[np.isin(values, _MISSING)] = np.nan
    return when[is_time].astype(np.int64) @ 100 ** np.arange(4, -1, -1), values


def _numbers(lines: list[str], width: int, dropped: Counter[str]) -> Reals:
    """[row, cell]. A file with nothing wrong in it is parsed at once, and any other row by row."""
    try:
        if lines and (whole := np.loadtxt(lines, ndmin=2, comments=None)).shape[1] == width:
            return whole
    except ValueError:
        pass
    rows = []
    for cells in map(str.split, lines):
        if len(cells) != width:
            dropped[WRONG_WIDTH] += 1
            continue
        try:
            rows.append(np.array(cells, float))
        except ValueError:
            if None in (parsed := list(map(number, cells))):
                dropped["unreadable spectrum"] += 1
            else:
                rows.append(np.array(parsed, float))
    return np.array(rows).reshape(-1, width)
