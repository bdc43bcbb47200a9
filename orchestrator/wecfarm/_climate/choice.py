"""The columns that were taken from a table, and what is still to ask about them."""

from dataclasses import dataclass

from wecfarm._climate.columns import ANY_COLUMN, Columns, numbered, position
from wecfarm._climate.options import Questions, ReadOptions, listing
from wecfarm._climate.table import Table
from wecfarm._climate.vocabulary import is_called, role_of


@dataclass(frozen=True)
class Choice:
    """Indices of columns. `single` has those of hs, period, direction, weight, month, hour, and of
    latitude and longitude or y and x, as far as they were found."""

    single: dict[str, int]
    stations: list[int]
    times: list[int]
    clock: list[int]
    flags: list[int]
    unknown: list[int]
    questions: Questions


def choose_columns(table: Table, options: ReadOptions) -> Choice:
    columns, asked = Columns(table.columns, options), Questions()
    found = {
        "hs": asked.attempt(columns.height),
        "period": asked.attempt(columns.period),
        "direction": asked.attempt(columns.direction, table.no_direction),
        "weight": asked.attempt(columns.weight),
        "month": columns.month(),
        "hour": columns.first("hour"),
        **columns.position(),
    }
    single = {role: index for role, index in found.items() if index is not None}
    stations = asked.attempt(columns.every, "station") or []
    times = asked.attempt(columns.every, "time") or []
    flags = asked.attempt(columns.flags, list(single.values())) or []
    clock = [*columns.ranked("clock"), *columns.ranked("hour")]
    if "month" in single and not times:  # NDBC's year, month, day, hour and minute
        clock += range(max(single["month"] - 1, 0), min(single["month"] + 4, len(table.columns)))
    if any(ANY_COLUMN in sentence for sentence in asked):
        asked.append(f"Its columns are {listing(numbered(table.columns), 40)}.")
    taken = {*single.values(), *stations, *times, *flags}
    unknown = [index for index in columns.unknown() if index not in taken]
    return Choice(single, stations, times[:3], sorted(set(clock)), flags, unknown, asked)


def has_height(table: Table, options: ReadOptions) -> bool:
    """Whether the table is one of waves, among others that may not be."""
    if wanted := options.hs_column:
        return position(wanted) is not None or any(is_called(c.name, wanted) for c in table.columns)
    return any(role_of(column) == "hs" for column in table.columns)
