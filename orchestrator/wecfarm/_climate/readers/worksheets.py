"""Excel workbooks, as rows of text for the same reader as any other table."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree.ElementTree import ParseError

import openpyxl

from wecfarm._climate.options import ReadOptions, question
from wecfarm._climate.readers.delimited import NoTableError, Row, rows_table
from wecfarm._climate.table import Table
from wecfarm_common.errors import InputError

_DAMAGE = (zipfile.BadZipFile, KeyError, ParseError, TypeError, ValueError, OSError)
_WIDEST = 500  # columns


def workbook_table(content: bytes, options: ReadOptions) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except _DAMAGE as error:
        raise InputError(f"is a damaged workbook ({error})") from None
    sheets = [s for s in book.worksheets if (options.sheet or s.title).lower() == s.title.lower()]
    tables, fault = {}, question(f"has the sheets {', '.join(book.sheetnames)}", "sheet", "NAME")
    for sheet in sheets:
        try:
            tables[sheet.title] = rows_table([partial(_rows, sheet)], options)
        except NoTableError as error:
            fault = error
    if len(tables) > 1:
        raise question(f"has wave data on the sheets {', '.join(tables)}", "sheet", "NAME")
    if not tables:
        raise fault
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
