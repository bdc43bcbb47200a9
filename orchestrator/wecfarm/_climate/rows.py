"""One table's rows as sea states, with what is wrong with each."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePath
from typing import TypeVar

import numpy as np

from wecfarm._climate.columns import Columns, no_direction
from wecfarm._climate.options import ReadOptions
from wecfarm._climate.quantities import Quantity, directions_from, heights, peak_periods
from wecfarm._climate.seasons import months
from wecfarm._climate.table import Cells, Table, numbers
from wecfarm._climate.vocabulary import is_quality_flag
from wecfarm_common.errors import InputError

_T = TypeVar("_T")

_OPTIONAL = ("station", "latitude", "longitude", "weight", "time", "month")
_NDBC_NAME = re.compile(r"(\d{5}|[a-z]{4}\d)(h\d{4}|[1-9a-c]\d{4}|_5day)?\.(txt|spec)")


@dataclass
class Rows:
    """`arrays` has the keys of `Records`' arrays, and `fault`, `station`, `latitude`, `longitude`,
    `month` and `stamp`. A usable row's fault is empty. `questions` must be answered first."""

    name: str
    table: Table
    arrays: dict[str, np.ndarray]
    taken: list[str]
    warnings: list[str]
    questions: list[str]


def read_rows(name: str, table: Table, options: ReadOptions) -> Rows:
    columns, questions = Columns(table.columns, options), []

    def asking(step: Callable[[], _T]) -> _T | None:
        try:
            return step()
        except InputError as error:
            questions.append(error.problem)
            return None

    chosen = {
        "hs": columns.height(),
        "period": asking(columns.period),
        "direction": asking(columns.direction),
        **{role: columns.optional(role) for role in _OPTIONAL},
    }
    indices = {role: index for role, index in chosen.items() if index is not None}
    if "month" in indices and "time" not in indices:  # NDBC's year, month, day, hour and minute
        around = range(max(indices["month"] - 1, 0), min(indices["month"] + 4, len(table.columns)))
        indices |= {f"clock {index}": index for index in around}
    cells = dict(zip(indices, table.read(list(indices.values())), strict=True))
    count = len(cells["hs"])

    def quantity(role: str, convert: Callable[..., Quantity], otherwise: Quantity) -> Quantity:
        if role not in cells:
            return otherwise
        return (
            asking(lambda: convert(table.columns[indices[role]], cells[role], options)) or otherwise
        )

    unknown = Quantity(np.ones(count), {}, "")
    given = Quantity(
        np.full(count, options.from_deg or 0.0) % 360,
        {},
        f"Direction: from {options.from_deg} degrees, as given",
    )
    hs, tp = quantity("hs", heights, unknown), quantity("period", peak_periods, unknown)
    direction = quantity("direction", directions_from, given)
    if count and np.all(direction.faults.get("no direction", False)):
        questions.append(
            no_direction(
                f"{table.columns[indices['direction']].name} is missing in every row"
            ).problem
        )

    weights = _numbers_or(cells, "weight", 1, count)
    faults = hs.faults | tp.faults | direction.faults | {"no weight": ~(weights > 0)}
    reasons = np.array([*faults, ""], object)
    arrays = {
        "hs_m": hs.values,
        "tp_s": tp.values,
        "from_deg": direction.values,
        "weights": weights,
        "hs_bin_m": np.full(count, table.bin_widths[0] * hs.scale),
        "tp_bin_s": np.full(count, table.bin_widths[1] * tp.scale),
        "fault": reasons[np.array([*faults.values(), np.ones(count, bool)]).argmax(axis=0)],
        "station": cells.get("station", np.full(count, _station_in(name), object)).astype(object),
        "latitude": _numbers_or(cells, "latitude", np.nan, count),
        "longitude": _numbers_or(cells, "longitude", np.nan, count),
        "month": _months(cells, count),
        "stamp": _stamps(cells, count),
    }
    taken = [hs.taken, tp.taken, direction.taken]
    taken += [f"Weights: {table.columns[indices['weight']].name}"] if "weight" in indices else []
    if flags := [column.name for column in table.columns if is_quality_flag(column)]:
        taken.append(f"Quality flags ({', '.join(flags[:4])}) are not used")
    return Rows(
        name, table, arrays, taken, [direction.warning] * bool(direction.warning), questions
    )


def _numbers_or(cells: dict[str, Cells], role: str, otherwise: float, count: int) -> np.ndarray:
    return numbers(cells[role])[0] if role in cells else np.full(count, float(otherwise))


def _months(cells: dict[str, Cells], count: int) -> np.ndarray:
    month = _numbers_or(cells, "month", np.nan, count)
    if np.isin(month, range(1, 13)).mean() > 0.99 if count else False:
        return np.where(np.isin(month, range(1, 13)), month, np.nan)
    return months(cells["time"]) if "time" in cells and count else np.full(count, np.nan)


def _stamps(cells: dict[str, Cells], count: int) -> np.ndarray:
    """Equal for rows that give the same time in the same words; 0 where there is no time."""
    parts = [
        column.tolist() for role, column in cells.items() if role.startswith(("time", "clock"))
    ]
    return (
        np.fromiter(map(hash, zip(*parts, strict=True)), np.int64)
        if parts
        else np.zeros(count, np.int64)
    )


def _station_in(name: str) -> str:
    """NDBC's files give their station only in their name."""
    match = _NDBC_NAME.match(PurePath(name).name.lower())
    return match[1] if match else ""
