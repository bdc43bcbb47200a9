"""Excel workbooks, as rows of text for the same reader as any other table."""

import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree.ElementTree import ParseError

import openpyxl

from wecfarm._climate.choice import has_height
from wecfarm._climate.options import ReadOptions, listing, question
from wecfarm._climate.readers.delimited import rows_table
from wecfarm._climate.readers.headers import Row
from wecfarm._climate.table import NoTableError, Table
from wecfarm_common.errors import InputError

_DAMAGE: tuple[type[Exception], ...] = (
    zipfile.BadZipFile,
    zlib.error,
    ParseError,
    LookupError,
    TypeError,
    ValueError,
)
_DAMAGE += (OSError, EOFError, RuntimeError)
_WIDEST = 500  # columns


def workbook_table(content: bytes, options: ReadOptions) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except _DAMAGE as error:
        raise InputError(f"is a damaged workbook ({error})") from None
    sheets = [s for s in book.worksheets if (options.sheet or s.title).lower() == s.title.lower()]
    if not sheets:
        fact = f"has no sheet {options.sheet!r}. Its sheets are {listing(book.sheetnames)}"
        raise question(fact, "sheet", "NAME", "choose one")
    tables, faults = {}, []
    for sheet in sheets:
        try:
            reading = {f"the worksheet {sheet.title!r}": partial(_rows, sheet)}
            tables[sheet.title] = rows_table(reading, options)  # type: ignore[arg-type]
        except NoTableError as error:
            faults.append(error)
    if not tables:
        raise max(faults, key=lambda fault: "the worksheet" in fault.problem)
    tables = {title: t for title, t in tables.items() if has_height(t, options)} or tables
    if len(tables) > 1:
        fact = f"has tables on the sheets {listing(list(tables))}"
        raise question(fact, "sheet", "NAME", "choose one")
    [(title, table)] = tables.items()
    table.notes.append(f"Read the sheet {title!r}.")
    return table


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size
    width = 1
    try:
        for values in sheet.iter_rows(values_only=True):
            row = ["" if value is None else str(value) for value in values[:_WIDEST]]
            width = max(width, len(row))
            yield row + [""] * (width - len(row))
    except _DAMAGE as error:
        raise InputError(f"is a damaged workbook ({error})") from None
