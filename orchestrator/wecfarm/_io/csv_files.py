"""Tables as CSV files in which text stays text."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from wecfarm._io.files import write_text

_FORMULA_MARKS = ("=", "+", "-", "@")


def write_csv(path: Path, head: Sequence[object], rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    # Quoted too, so that a spreadsheet that splits on semicolons finds no formula inside a cell.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_inert, row) for row in [head, *rows])
    write_text(path, text.getvalue())


def _inert(cell: object) -> object:
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip().startswith(_FORMULA_MARKS) else cell
    return cell.item() if hasattr(cell, "item") else cell
