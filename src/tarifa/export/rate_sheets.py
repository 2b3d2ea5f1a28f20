"""The sheets that the calculator looks things up in: Tariff, Premium and Rules."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from ..tariff.rating import BASES, Rating

RATE_FORMAT = "0.0000"
_FIRST_ROW = 2  # below the header, as Excel counts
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
    """Where each factor of one peril stands on the sheet Tariff. `letters` has the sheet's columns by name."""

    rows: dict[str, list[int]]
    letters: dict[str, str]

    def levels(self, factor: str) -> str:
        return self.rates(factor, "level")

    def rates(self, factor: str, kind: str) -> str:
        rows = self.rows[factor]
        return f"Tariff!${self.letters[kind]}${rows[0]}:${self.letters[kind]}${rows[-1]}"

    def rate_per_unit(self, factor: str, kind: str) -> str:
        """The one cell of a numeric factor."""
        return f"Tariff!${self.letters[kind]}${self.rows[factor][0]}"


def write_tariff(sheet: Sheet, rating: Rating) -> dict[str, TariffRanges]:
    """By peril, which is "" for a tariff without any."""
    names = ["peril", "factor", "level"] if rating.perils else ["factor", "level"]
    table = rating.tables()["tariff"].select(*names, *BASES)
    sheet.write_table(table.columns, table.rows())
    sheet.page.set_column(0, len(names) - 1, _NAME_WIDTH)
    sheet.page.set_column(len(names), table.width - 1, _RATE_WIDTH, sheet.book.add_format({"num_format": RATE_FORMAT}))
    letters = {name: xl_col_to_name(place) for place, name in enumerate(table.columns)}
    ranges = {peril: TariffRanges({}, letters) for peril in rating.by_peril or [""]}
    for number, row in enumerate(table.iter_rows(named=True), _FIRST_ROW):
        ranges[row.get("peril", "")].rows.setdefault(row["factor"], []).append(number)
    return ranges


def write_premium(sheet: Sheet, rating: Rating) -> dict[str, dict[str, str]]:
    """Write the steps of the premium and the loadings. Returns each one's cell by peril, with the rest under ""."""
    steps = {**{peril.name: peril.premium for peril in rating.perils}, "": rating.premium | rating.loadings}
    rows = [(peril, step, value) for peril, of_peril in steps.items() for step, value in of_peril.items()]
    sheet.write_table(
        ("step", "value"), [(f"{peril}: {step}" if peril else step, value) for peril, step, value in rows]
    )
    sheet.page.set_column("A:B", _NAME_WIDTH * (2 if rating.perils else 1))
    cells: dict[str, dict[str, str]] = {peril: {} for peril in steps}
    for number, (peril, step, _) in enumerate(rows, _FIRST_ROW):
        cells[peril][step] = f"Premium!$B${number}"
    return cells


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
