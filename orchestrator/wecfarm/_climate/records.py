"""Files of any kind to one set of sea states, with an account of what was taken and dropped."""

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from wecfarm._climate.options import ReadOptions
from wecfarm._climate.places import at_point, at_station
from wecfarm._climate.readers.sources import tables
from wecfarm._climate.rows import Rows, read_rows
from wecfarm._climate.seasons import coverage_warnings, seasonal_weights
from wecfarm._climate.table import check_length
from wecfarm._io.files import FileError, naming
from wecfarm_common.errors import InputError
from wecfarm_common.values import Value, Vector

File = str | os.PathLike[str]

_MOST_GARBLED = 0.2  # of a file's rows; beyond this it has been misunderstood


class Records(Value):
    """Sea states that were observed or hindcast. `from_deg` is clockwise from north.

    `weights` sum to 1. The bins' widths are 0 except in a scatter table. The means are plain,
    or weighted only by a table's own counts. `dropped` counts rows by reason.
    """

    hs_m: Vector
    tp_s: Vector
    from_deg: Vector
    weights: Vector
    hs_bin_m: Vector
    tp_bin_s: Vector
    mean_hs_m: float
    mean_tp_s: float
    mean_from_deg: float
    dropped: dict[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.hs_m)


def read_records(files: File | Iterable[File], **options: Any) -> Records:
    """Read buoy or hindcast files. `options` are the keys of a study's `climate.records` block.

    Where a file does not say something that matters, `InputError` names the option that would.
    """
    settings = ReadOptions(**options)
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    if not paths:
        raise InputError("should name at least one file", "records")
    parts: list[Rows] = []
    for path in paths:
        for name, table in tables(path, settings):
            with naming(name):
                parts.append(read_rows(name, table, settings))
                _refuse_garbled(parts[-1])
                check_length(sum(len(part.arrays["fault"]) for part in parts))
    with naming(paths[0] if len(paths) == 1 else f"{paths[0]} and the other files"):
        return _records(parts, settings)


def _refuse_garbled(part: Rows) -> None:
    faults = Counter(part.arrays["fault"].tolist()) + part.table.dropped
    garbled = Counter(
        {why: n for why, n in faults.items() if why.startswith(("unreadable", "not as"))}
    )
    if garbled.total() > _MOST_GARBLED * faults.total() and garbled.total() > 2:
        [(why, _)] = garbled.most_common(1)
        raise InputError(
            f"{garbled.total():,} of its {faults.total():,} rows cannot be read ({why}); check "
            "that the cells hold plain numbers, and that no decimal mark is also the separator"
        )


def _records(parts: list[Rows], options: ReadOptions) -> Records:
    rows = {key: np.concatenate([part.arrays[key] for part in parts]) for key in parts[0].arrays}
    notes = _choose_place(rows, parts, options)
    if len(parts) > 1:
        _drop_repeats(rows, np.repeat(range(len(parts)), [len(p.arrays["fault"]) for p in parts]))
    dropped = sum((part.table.dropped for part in parts), Counter(rows["fault"].tolist()))
    if not dropped.pop("", 0):
        reasons = ", ".join(f"{why}: {count:,}" for why, count in dropped.items())
        raise InputError(
            f"has no row with a height, a period and a direction ({reasons or 'no rows'})"
        )
    usable = rows["fault"] == ""
    rows = {key: values[usable] for key, values in rows.items()}
    counts = weights = rows["weights"] / rows["weights"].sum()

    warnings = [warning for part in parts for warning in part.warnings]
    if options.balance_seasons:
        if np.isnan(rows["month"]).all():
            raise InputError("has no dates that can be read, so its seasons cannot be balanced")
        weights = seasonal_weights(rows["month"], weights)
        notes.append("The months are weighted evenly.")
    if not rows["hs_bin_m"].all():
        warnings += coverage_warnings(rows["month"], weights, options.balance_seasons)
    return Records(
        **{key: rows[key] for key in ("hs_m", "tp_s", "from_deg", "hs_bin_m", "tp_bin_s")},
        weights=weights / weights.sum(),
        mean_hs_m=counts @ rows["hs_m"],
        mean_tp_s=counts @ rows["tp_s"],
        mean_from_deg=np.angle(counts @ np.exp(1j * np.radians(rows["from_deg"])), deg=True).round(
            9
        )
        % 360,
        dropped=dict(dropped.most_common()),
        notes=list(
            dict.fromkeys([*(n for p in parts for n in (*p.table.notes, *p.taken)), *notes])
        ),
        warnings=list(dict.fromkeys(warnings)),
    )


def _choose_place(
    rows: dict[str, np.ndarray], parts: list[Rows], options: ReadOptions
) -> list[str]:
    """Mark the rows from elsewhere. Every open question is asked here, at once."""
    asking = next((part for part in parts if part.questions), parts[0])
    questions = list(asking.questions)
    notes: list[str] = []
    try:
        if not isinstance(options.point, tuple) or options.station:
            kept, notes = at_station(rows["station"], options.station or options.point)  # type: ignore[arg-type]
            rows["fault"][~kept] = "another station"
        if not options.station:
            latitude = np.where(rows["fault"] == "", rows["latitude"], np.nan)
            kept, said = at_point(latitude, rows["longitude"], options.point)
            rows["fault"][~kept] = "another place"
            notes += said
    except InputError as error:
        if not questions:
            raise
        questions.append(error.problem)
    if questions:
        raise FileError(asking.name, ". Also, ".join(questions))
    return notes


def _drop_repeats(rows: dict[str, np.ndarray], file: np.ndarray) -> None:
    """Where files overlap, a reading counts once."""
    usable = np.flatnonzero((rows["fault"] == "") & (rows["stamp"] != 0))
    keys = [rows[key][usable] for key in ("hs_m", "tp_s", "from_deg", "stamp")]
    order = np.lexsort([file[usable], *keys])
    same = np.all([np.diff(key[order]) == 0 for key in keys], axis=0) & (
        np.diff(file[usable][order]) > 0
    )
    rows["fault"][usable[order][1:][same]] = "repeated in another file"
