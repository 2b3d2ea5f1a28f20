"""What a column's values show of how they are written."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from .dates import DATE_ORDERS, SHORT_YEAR, without_time
from .numbers import DECIMAL_MARKS, currency
from .records import Kind
from .values import PARSERS, clean

CANDIDATES = {"number": DECIMAL_MARKS, "date": DATE_ORDERS}
TWO_DIGIT_YEAR = "yy"


@dataclass(frozen=True)
class Evidence:
    """Rows that the candidate formats treat alike, with the first of them. The evidence of shares adds up.

    `reads` is 0 for a format that cannot read them, and equal for formats that agree on their values. `mark` is a
    number's currency, or what is special about a date.
    """

    reads: tuple[int, ...]
    mark: str | None
    has_comma: bool
    rows: int
    row_id: int
    text: str


def count_rows(evidence: Iterable[Evidence]) -> int:
    return sum(group.rows for group in evidence)


def _first_to_agree(reading: pl.Series, readings: list[pl.Series]) -> pl.Expr:
    """For each value, the number from 1 of the first format that reads it the same; 0 where it is not read."""
    agreeing = [pl.when(pl.lit(reading) == pl.lit(other)).then(number) for number, other in enumerate(readings, 1)]
    return pl.coalesce(agreeing).fill_null(0)


def _mark(text: pl.Expr, kind: Kind) -> pl.Expr:
    if kind == "number":
        return currency(text)
    return pl.when(without_time(text).str.contains(SHORT_YEAR)).then(pl.lit(TWO_DIGIT_YEAR))


def gather(values: pl.DataFrame, kind: Kind, missing: list[str]) -> list[Evidence]:
    """The evidence in a column's distinct `text` values, each with its `rows` and first `row_id`."""
    values = values.with_columns(clean(values["text"], kind, missing)).drop_nulls("text")
    readings = [PARSERS[kind](values["text"], written) for written in CANDIDATES[kind]]
    reads = {f"reads_{place}": _first_to_agree(reading, readings) for place, reading in enumerate(readings)}
    text = pl.col("text")
    described = values.with_columns(**reads, mark=_mark(text, kind), has_comma=text.str.contains(",", literal=True))
    groups = described.group_by(*reads, "mark", "has_comma").agg(
        pl.col("rows").sum(), pl.col("row_id").min(), text.get(pl.col("row_id").arg_min())
    )
    return [Evidence(row[: len(reads)], *row[len(reads) :]) for row in groups.sort("row_id").iter_rows()]
