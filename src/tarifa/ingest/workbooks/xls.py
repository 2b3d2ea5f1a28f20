"""An .xls file, which xlrd reads with its error values and merged cells."""

import datetime as dt
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import xlrd

from .sheet import ERRORS, OTHER_ERROR, Book, Merged, Oddities


def _value(cell: Any, date_mode: int) -> object:
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype != xlrd.XL_CELL_DATE:
        return cell.value
    try:
        return dt.time() if cell.value == 0 else xlrd.xldate_as_datetime(cell.value, date_mode)
    except OverflowError:
        return cell.value


def _rows(book: Any, title: str) -> Iterator[list[object]]:
    for cells in book.sheet_by_name(title).get_rows():
        yield [_value(cell, book.datemode) for cell in cells]


def _oddities(book: Any, title: str) -> Oddities:
    sheet = book.sheet_by_name(title)
    oddities = Oddities()
    for row in range(sheet.nrows):
        for column, cell_type in enumerate(sheet.row_types(row)):
            if cell_type == xlrd.XL_CELL_ERROR:
                oddities.errors[row, column] = ERRORS.get(sheet.cell_value(row, column), OTHER_ERROR)
    for first_row, row_after, first_column, column_after in sheet.merged_cells:
        oddities.merged.append(Merged(first_row, first_column, row_after - 1, column_after - 1))
    return oddities


def open_xls(path: Path) -> Book:
    content = path.read_bytes()
    try:
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())
    except Exception as error:  # a damaged file ends in errors of every kind
        raise ValueError(str(error) or "it is damaged") from None
    return Book(
        "xlrd",
        book.sheet_names(),
        bool(book.datemode),
        lambda title: partial(_rows, book, title),
        partial(_oddities, book),
    )
