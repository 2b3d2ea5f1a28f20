"""The sheet Calculator: a row for each risk, with its inputs at the left and formulas after them."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from xlsxwriter.utility import xl_col_to_name

from .rate_sheets import Sheet

CALCULATOR_ROWS = 20
DATE_FORMAT = "yyyy-mm-dd"
AGE_DATE_CELL = "$B$2"
_THIS_ROW = "#"  # stands for the row's number until a formula is written to its cell
_HEADER_ROW = 3  # from 0, as XlsxWriter counts
_FIRST_RISK_ROW = _HEADER_ROW + 1
_INPUT_COLOUR = "#FFF6DD"
_INPUT_STYLE = {"bg_color": _INPUT_COLOUR, "border": 1, "border_color": "#E5DCC0"}
_LEAST_WIDTH = 12
_LEAST_FIRST_WIDTH = 17  # room for the label of the date


@dataclass
class Column:
    """A column without a formula is an input, whose first row holds the `sample`."""

    title: str
    formula: str | None
    number_format: str | None = None
    hidden: bool = False
    sample: object = None

    @property
    def is_input(self) -> bool:
        return self.formula is None


class Columns:
    """The calculator's columns from left to right, each under the cell by which a formula in its row refers to it."""

    def __init__(self) -> None:
        self.by_cell: dict[str, Column] = {}
        self._peril = ""
        self._is_bought: str | None = None

    @contextmanager
    def of_peril(self, name: str, is_bought: str | None) -> Iterator[None]:
        """The columns added meanwhile bear its name, and stay empty for a risk that does not buy it."""
        self._peril = name
        self._is_bought = is_bought
        yield
        self._peril = ""
        self._is_bought = None

    def add(self, column: Column) -> str:
        """Returns the column's cell."""
        if self._peril:
            formula = f'IF({self._is_bought},{column.formula},"")' if self._is_bought else column.formula
            column = replace(column, title=f"{self._peril}: {column.title}", formula=formula)
        cell = f"${xl_col_to_name(len(self.by_cell))}{_THIS_ROW}"
        self.by_cell[cell] = column
        return cell

    def add_hidden(self, title: str, formula: str) -> str:
        return self.add(Column(title, formula, hidden=True))


def write_calculator(sheet: Sheet, columns: Columns, version: str, effective: dt.date) -> None:
    _write_heading(sheet, version, effective)
    row_is_unused = _row_is_unused(columns)
    for place, column in enumerate(columns.by_cell.values()):
        _write_header(sheet, place, column)
        _write_cells(sheet, place, column, row_is_unused)
    sheet.page.freeze_panes(_FIRST_RISK_ROW, 0)


def _write_heading(sheet: Sheet, version: str, effective: dt.date) -> None:
    instruction = f"Tariff {version}: type a risk in the shaded cells, and fill a row down for more."
    sheet.page.write_string("A1", instruction, sheet.book.add_format({"bold": True}))
    sheet.page.write_string("A2", "Ages are taken on")
    date_format = sheet.book.add_format({"num_format": DATE_FORMAT, "bg_color": _INPUT_COLOUR})
    sheet.page.write_datetime(AGE_DATE_CELL, effective, date_format)


def _row_is_unused(columns: Columns) -> str:
    """The test for a row with no input filled in. A tariff without inputs uses only the first row."""
    inputs = [cell for cell, column in columns.by_cell.items() if column.is_input]
    if not inputs:
        return f"ROW()>{_FIRST_RISK_ROW + 1}"
    return f"COUNTA({inputs[0]}:{inputs[-1]})=0"


def _write_header(sheet: Sheet, place: int, column: Column) -> None:
    sheet.page.write_string(_HEADER_ROW, place, column.title, sheet.header_format)
    least_width = _LEAST_FIRST_WIDTH if place == 0 else _LEAST_WIDTH
    width = max(len(column.title) + 2, least_width)
    sheet.page.set_column(place, place, width, None, {"hidden": column.hidden})


def _write_cells(sheet: Sheet, place: int, column: Column, row_is_unused: str) -> None:
    cell_format = sheet.book.add_format(_style(column))
    for row in range(_FIRST_RISK_ROW, _FIRST_RISK_ROW + CALCULATOR_ROWS):
        if column.is_input:
            sheet.page.write(row, place, column.sample if row == _FIRST_RISK_ROW else None, cell_format)
        else:
            formula = f'=IF({row_is_unused},"",{column.formula})'.replace(_THIS_ROW, str(row + 1))
            sheet.page.write_formula(row, place, formula, cell_format, "")


def _style(column: Column) -> dict[str, object]:
    style: dict[str, object] = {"align": "left"}
    if column.number_format:
        style["num_format"] = column.number_format
    if column.is_input:
        style.update(_INPUT_STYLE)
    return style
