"""The sheets that the calculator looks things up in: Tariff, Premium and Rules."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from ..tariff.rating import Rating

RATE_FORMAT = "0.0000"
_FIRST_ROW = 2  # below the header, as Excel counts
_RATE_COLUMNS = {"frequency": "C", "severity": "D", "relativity": "E"}
_NAME_WIDTH = 22
_RATE_WIDTH = 12
_RULE_WIDTH = 24


class Sheet:
    """A new sheet at the end of the book. `page` is XlsxWriter's worksheet."""

    def __init__(self, book: Any, name: str) -> None:
        self.book = book
        self.page = book.add_worksheet(name)
        self.header_format = book.add_format({"bold": True, "bottom": 1})

    def write_table(self, header: Sequence[str], rows: Iterable[Sequence[object]], first_column: int = 0) -> None:
        for column, title in enumerate(header, first_column):
            self.page.write_string(0, column, title, self.header_format)
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values, first_column):
                if isinstance(value, str):
                    self.page.write_string(row, column, value)
                elif value is not None:
                    self.page.write_number(row, column, value)
        self.page.freeze_panes(1, 0)


@dataclass(frozen=True)
class TariffRanges:
    """Where each factor stands on the sheet Tariff."""

    rows: dict[str, list[int]]

    def levels(self, factor: str) -> str:
        return self._range(factor, "B")

    def rates(self, factor: str, kind: str) -> str:
        return self._range(factor, _RATE_COLUMNS[kind])

    def rate_per_unit(self, factor: str, kind: str) -> str:
        """The one cell of a numeric factor."""
        return f"Tariff!${_RATE_COLUMNS[kind]}${self.rows[factor][0]}"

    def _range(self, factor: str, column: str) -> str:
        rows = self.rows[factor]
        return f"Tariff!${column}${rows[0]}:${column}${rows[-1]}"


def write_tariff(sheet: Sheet, rating: Rating) -> TariffRanges:
    table = rating.tables()["tariff"].select("factor", "level", *_RATE_COLUMNS)
    sheet.write_table(table.columns, table.rows())
    sheet.page.set_column("A:B", _NAME_WIDTH)
    sheet.page.set_column("C:E", _RATE_WIDTH, sheet.book.add_format({"num_format": RATE_FORMAT}))
    rows: dict[str, list[int]] = {}
    for row, factor in enumerate(table["factor"], _FIRST_ROW):
        rows.setdefault(factor, []).append(row)
    return TariffRanges(rows)


def write_premium(sheet: Sheet, rating: Rating) -> dict[str, str]:
    """Write the steps of the premium and the loadings, and return the cell of each."""
    steps = rating.premium | rating.loadings
    sheet.write_table(("step", "value"), steps.items())
    sheet.page.set_column("A:B", _NAME_WIDTH)
    return {name: f"Premium!$B${row}" for row, name in enumerate(steps, _FIRST_ROW)}


class RulesSheet:
    """Lists side by side, such as a factor's band edges or the members of its groups."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._next_column = 0

    def add(self, title: str, values: Sequence[object]) -> str:
        """Write a list, and return its range."""
        column = self._next_column
        self._next_column += 1
        self._sheet.write_table([title], [[value] for value in values], column)
        self._sheet.page.set_column(column, column, _RULE_WIDTH)
        letter = xl_col_to_name(column)
        last_row = _FIRST_ROW + len(values) - 1
        return f"Rules!${letter}${_FIRST_ROW}:${letter}${last_row}"
