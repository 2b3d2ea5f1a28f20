"""A file's columns, used or not, as what totals are found by: figures that add up, and cells that may be marks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...arrays import Codes, Flags, Floats
from ..numbers import DECIMAL_MARKS, parse_numbers
from ..records import Request
from ..values import clean
from .sums import Figures
from .words import says_total

SUMMED_ROLES = ("exposure", "claim_count", "claim_amount", "amount")


@dataclass(frozen=True)
class Column:
    """A column as its different `texts`, and each row's place among them. An empty cell's text is null."""

    texts: pl.Series
    codes: Codes
    is_word: Flags

    @classmethod
    def of(cls, cells: pl.Series, missing: list[str]) -> "Column":
        cells = cells.str.strip_chars()
        cells = cells.set(cells.is_in(["", *missing]).fill_null(False), None)
        texts = cells.unique(maintain_order=True)
        numbered = texts.to_frame("text").with_row_index("code")
        codes = cells.to_frame("text").join(numbered, "text", "left", nulls_equal=True, maintain_order="left")["code"]
        return cls(texts, codes.to_numpy().astype(np.min_scalar_type(len(texts))), says_total(texts).to_numpy())

    def rows_where(self, of_texts: pl.Series | Flags) -> Flags:
        """A property of each text, for each row."""
        return np.asarray(np.asarray(of_texts)[self.codes], bool)

    @property
    def empty_rows(self) -> Flags:
        return self.rows_where(self.texts.is_null())

    @property
    def rows_with_digits(self) -> Flags:
        return self.rows_where(self.texts.str.contains("[0-9]").fill_null(False))

    def numbers(self, decimal: str) -> Floats:
        """Each row's number, or NaN."""
        return np.asarray(parse_numbers(clean(self.texts, "number", []), decimal).to_numpy()[self.codes], np.float64)

    def decimal_vote(self) -> int:
        """Positive if more of its texts are numbers with a point than with a comma, and negative if fewer."""
        with_point, with_comma = (parse_numbers(self.texts.head(5000), mark).count() for mark in DECIMAL_MARKS)
        return with_point - with_comma


@dataclass(frozen=True)
class Table:
    """All the columns of a file. `places` has the place of each wanted one, by its key."""

    columns: list[Column]
    places: dict[str, int]
    request: Request

    @classmethod
    def of(cls, cells_at: Callable[[int], pl.Series], width: int, places: dict[str, int], request: Request) -> "Table":
        return cls([Column.of(cells_at(place), request.options.missing) for place in range(width)], places, request)

    def __len__(self) -> int:
        return len(self.columns[0].codes)

    def places_of_kind(self, kind: str) -> list[int]:
        keys = [wanted.key for wanted in self.request.wanted if wanted.kind == kind]
        return [self.places[key] for key in keys if key in self.places]

    @property
    def summed_places(self) -> list[int]:
        return [self.places[key] for key in summed_keys(self.request) if key in self.places]

    def decimal_of(self, place: int) -> str:
        """A column that cannot tell its decimal mark follows the spec, or else the wanted columns of numbers."""
        vote = self.columns[place].decimal_vote()
        if not vote and self.request.options.decimal:
            return self.request.options.decimal
        vote = vote or sum(self.columns[other].decimal_vote() for other in self.places_of_kind("number"))
        return "," if vote < 0 else "."

    def figures(self, places: list[int]) -> Figures:
        counts = [self.places.get(wanted.key) for wanted in self.request.wanted if wanted.role == "claim_count"]
        numbers = np.column_stack([self.columns[place].numbers(self.decimal_of(place)) for place in places])
        values = np.nan_to_num(numbers)
        steps = [0.0 if place in counts else _last_decimal(values[:, at]) for at, place in enumerate(places)]
        return Figures(values, ~np.isnan(numbers), np.array(steps))


def summed_keys(request: Request) -> list[str]:
    """The keys of the columns of exposure, counts and amounts."""
    return list(dict.fromkeys(wanted.key for wanted in request.wanted if wanted.role in SUMMED_ROLES))


def _last_decimal(values: Floats) -> float:
    """0.01 for amounts in cents."""
    for decimals in range(7):
        scaled = values[:100_000] * 10**decimals
        if np.allclose(scaled, np.round(scaled), rtol=1e-12, atol=1e-6):
            return 10.0**-decimals
    return 1e-7


def _row_that_sums(numbers: Floats, word_rows: Flags) -> int | None:
    """The row that holds a column's total: a half of all it holds, or a third or a quarter if there are subtotals."""
    values = np.nan_to_num(numbers)
    if np.count_nonzero(values) < 3:
        return None
    if word_rows.any() and values.sum() and np.isclose(2 * values[word_rows].sum(), values.sum(), rtol=1e-4):
        return int(np.flatnonzero(word_rows)[-1])
    for row in (len(values) - 1, 0, int(np.abs(values).argmax())):
        stands_alone = np.count_nonzero(values == values[row]) == 1
        if values[row] and stands_alone and np.isclose(values.sum() / values[row], (2, 3, 4), rtol=1e-4).any():
            return row
    return None


def _holds_only_numbers(table: Table, row: int) -> bool:
    texts = pl.Series([column.texts[int(column.codes[row])] for column in table.columns], dtype=pl.String).drop_nulls()
    return any(parse_numbers(texts, mark).null_count() == 0 for mark in DECIMAL_MARKS) and len(texts) < len(
        table.columns
    )


def guess_summed_places(table: Table) -> list[int]:
    """Where the request names no exposure, count or amount: the columns whose totals stand in one row.

    A single column could do so by chance, so then that row must say that it is a total, or hold only numbers.
    """
    rated = {
        table.places.get(wanted.key) for wanted in table.request.wanted if wanted.asked_by.startswith("the factor")
    }
    word_rows = np.any([column.rows_where(column.is_word) for column in table.columns], axis=0)
    places_by_row: dict[int, list[int]] = {}
    for place, column in enumerate(table.columns):
        if place not in rated and column.texts.head(100).str.contains(r"^\D{0,4}\d[\d\s.,']*\D{0,4}$").any():
            row = _row_that_sums(column.numbers(table.decimal_of(place)), word_rows)
            if row is not None:
                places_by_row.setdefault(row, []).append(place)
    for row, places in sorted(places_by_row.items(), key=lambda found: -len(found[1])):
        if len(places) > 1 or word_rows[row] or _holds_only_numbers(table, row):
            return places
    return []
