"""Which of a table's columns to take."""

from collections.abc import Sequence

from wecfarm._climate.options import ReadOptions, question
from wecfarm._climate.readers.delimited import is_called
from wecfarm._climate.table import Column
from wecfarm._climate.vocabulary import is_wind, sense
from wecfarm_common.errors import InputError

_PERIOD_NAMES = {
    "energy": "an energy period",
    "mean": "a mean period",
    "zero_crossing": "a zero-crossing period",
    "some_mean": "a mean period of some kind",
    "some_period": "a period of no stated kind",
}


class Columns:
    """Each method returns an index, or raises the question that only the user can answer."""

    def __init__(self, columns: Sequence[Column], options: ReadOptions) -> None:
        self._columns, self._options = columns, options
        self._senses = list(map(sense, columns))

    def height(self) -> int:
        found = (
            self._named("hs_column") if self._options.hs_column else self._best("hs", "hs_column")
        )
        assert found is not None  # a table is known by its wave height
        return found

    def period(self) -> int:
        kind = self._options.period_kind
        if self._options.period_column:
            found: int | None = self._named("period_column")
            role = meaning.role if (meaning := self._senses[found or 0]) else None
            if kind or role not in _PERIOD_NAMES or role == "some_period":
                return found or 0
        else:
            vague = ("some_period",) if kind == "peak" else ("some_mean", "some_period")
            for role in (kind, *vague) if kind else ("peak",):
                if (found := self._best(role, "period_column")) is not None:
                    return found
        others = [
            f"{column.name} is {_PERIOD_NAMES[meaning.role]}"
            for column, meaning in zip(self._columns, self._senses, strict=True)
            if meaning and meaning.role in _PERIOD_NAMES
        ]
        if others and not kind:
            fact = f"has no peak period ({', '.join(others)}); to have one worked out from that"
            raise question(fact, "period_kind", "energy, mean, zero_crossing or peak")
        raise question(
            f"has no {kind or 'peak'} period among {self._names()}", "period_column", "NAME"
        )

    def direction(self) -> int | None:
        if self._options.from_deg is not None:
            return None
        if self._options.direction_column:
            return self._named("direction_column")
        if (found := self._best("direction", "direction_column")) is not None:
            return found
        found = self._best("bare_direction", "direction_column")
        if found is None:
            raise no_direction("has no wave direction")
        winds = [column.name for column in self._columns if is_wind(column)]
        if winds and not any("dir" in name.lower() for name in winds):
            fact = f"{self._columns[found].name} could be the wind's; if it is the waves' direction"
            raise question(fact, "direction_column", "NAME")
        return found

    def optional(self, role: str) -> int | None:
        return next(iter(self._ranked(role)), None)

    def _ranked(self, role: str) -> dict[int, int]:
        ranks = {
            i: found.rank for i, found in enumerate(self._senses) if found and found.role == role
        }
        return dict(sorted(ranks.items(), key=lambda item: item[1]))

    def _best(self, role: str, key: str) -> int | None:
        ranks = self._ranked(role)
        equal = [index for index, rank in ranks.items() if rank == min(ranks.values())]
        if len(equal) > 1:
            names = " and ".join(self._columns[index].name for index in equal)
            raise question(f"has the look-alike columns {names}", key, "NAME")
        return next(iter(equal), None)

    def _named(self, key: str) -> int:
        wanted = getattr(self._options, key)
        exact = [index for index, column in enumerate(self._columns) if column.name == wanted]
        loose = [
            index for index, column in enumerate(self._columns) if is_called(column.name, wanted)
        ]
        if len(exact or loose) != 1:
            raise InputError(f"should have one column called {wanted!r}, among {self._names()}")
        return (exact or loose)[0]

    def _names(self) -> str:
        return ", ".join(column.name for column in self._columns[:40])


def no_direction(fact: str) -> InputError:
    return question(
        f"{fact}; to say where the waves come from, clockwise from north", "from_deg", "DEGREES"
    )
