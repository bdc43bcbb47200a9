"""NDBC keeps a buoy's densities, directions and spreading in separate files. This joins them."""

from collections.abc import Iterator
from pathlib import PurePath

import numpy as np

from wecfarm._climate.readers.ndbc_text import KIND, Sheet
from wecfarm._climate.spectra import Spectra, spectra_table
from wecfarm._climate.table import Cells, Column, Table
from wecfarm._io.files import FileError, naming
from wecfarm_common.values import Reals

_HOLDS = {
    "spec": "densities",
    "alpha1": "mean directions",
    "alpha2": "principal directions",
    "r1": "the spreading r1",
    "r2": "the spreading r2",
}
_NO_DIRECTION = (
    "It has no directions, which NDBC keeps in another file. If the buoy has one, add it: its name "
    "has d in place of w, or ends in .swdir"
)


def spectra_tables(sheets: list[Sheet]) -> Iterator[tuple[str, Table]]:
    """A table for each sheet of densities, with the directions that go with it."""
    guesses = _identify([sheet for sheet in sheets if sheet.quantity is None])
    densities = [sheet for sheet in sheets if sheet.quantity == "spec"]
    if sheets and not densities:
        raise FileError(
            sheets[0].name,
            f"was read as {KIND}, but holds only {_HOLDS[sheets[0].quantity or '']}. Add the file "
            "of densities, whose name has a w, as in 41010w2019.txt, or ends in .data_spec.",
        )
    notes = [note for sheet in sheets for note in sheet.notes]
    notes += [
        f"{PurePath(sheet.name).name} holds {_HOLDS[sheet.quantity]}, which wecfarm does not use."
        for sheet in sheets
        if sheet.quantity in ("alpha2", "r2")
    ]
    for sheet in densities:
        with naming(sheet.name):
            table = _table(sheet, sheets)
        table.notes += notes
        table.warnings += guesses
        yield sheet.name, table


def _identify(sheets: list[Sheet]) -> list[str]:
    """Give renamed files a quantity by their values, and return a warning for each guess.

    Densities have decimals. The others are whole numbers: degrees, or hundredths of r.
    """
    warnings, seen = [], set()
    for sheet in sheets:
        known = sheet.values[np.isfinite(sheet.values)]
        if (known % 1).any() or not known.any():
            sheet.quantity = "spec"
            continue
        sheet.quantity = "alpha1" if known.max() > 100 else "r1"
        fact = "Its name does not say what it holds, as 41010d2019.txt or 41010j2019.txt would"
        if (key := (sheet.station, sheet.quantity, sheet.times[0])) in seen:
            problem = f"was read as {KIND}. {fact}, and another file looks the same."
            raise FileError(sheet.name, f"{problem} Give the files the names that NDBC gave them.")
        seen.add(key)
        name = PurePath(sheet.name).name
        warnings.append(f"{name} was taken to hold {_HOLDS[sheet.quantity]}. {fact}.")
    return warnings


def _table(sheet: Sheet, sheets: list[Sheet]) -> Table:
    from_deg, r1 = (_matched(sheet, sheets, quantity) for quantity in ("alpha1", "r1"))
    if from_deg is not None:
        from_deg[(from_deg < 0) | (from_deg > 360)] = np.nan
    labels: dict[Column, Cells] = {
        Column("station"): np.full(len(sheet.times), sheet.station, object),
        Column("month"): sheet.times // 10**6 % 100,
        Column("time"): sheet.times,
    }
    table = spectra_table(KIND, Spectra(sheet.frequency_hz, sheet.values, from_deg, r1), labels)
    table.dropped, table.no_direction = sheet.dropped, _NO_DIRECTION
    if from_deg is None and any(other.quantity == "alpha1" for other in sheets):
        table.no_direction = "No file of directions has its station, times and frequencies"
    return table


def _matched(sheet: Sheet, sheets: list[Sheet], quantity: str) -> Reals | None:
    """Values [record, frequency] of another quantity, at the sheet's own times."""
    found = None
    for other in sheets:
        same_buoy = other.station == sheet.station or not (other.station and sheet.station)
        if other.quantity != quantity or not same_buoy:
            continue
        order = np.argsort(other.times)
        rows = order[np.searchsorted(other.times, sheet.times, sorter=order) % len(order)]
        timely = other.times[rows] == sheet.times
        mine, theirs = np.nonzero(np.isclose(sheet.frequency_hz[:, None], other.frequency_hz))
        if timely.any() and len(mine):
            found = np.full(sheet.values.shape, np.nan) if found is None else found
            in_hundredths = quantity == "r1" and (other.values > 1.5).any()
            values = other.values[np.ix_(rows[timely], theirs)]
            found[np.ix_(timely, mine)] = values / 100 if in_hundredths else values
    return found
