"""What a column's values show of how they are written."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import polars as pl

from .dates import DATE_ORDERS, SHORT_YEAR, without_time
from .day_numbers import may_be_days, may_be_year
from .numbers import DECIMAL_MARKS, currency, is_percentage
from .records import Kind
from .values import PARSERS, clean

CANDIDATES = {"number": DECIMAL_MARKS, "date": DATE_ORDERS}
TWO_DIGIT_YEAR = "yy"
DAY_NUMBER = "days"
DAY_NUMBER_OR_YEAR = "days or year"
PERCENT = "%"
BARE_OVER_ONE = "bare"  # a number that cannot stand among percentages as their fraction
_FRACTION = r"^[-+]?(?:0*(?:[.,][0-9]*)?|1(?:[.,]0*)?)$"


@dataclass(frozen=True)
class Evidence:
    """Rows that the candidate formats treat alike, with the first of them. The evidence of shares adds up.

    `reads` is 0 for a format that cannot read them, and equal for formats that agree on their values. `mark` is a
    number's currency, or what else is special about a value. The first group of a share's dates also
    carries all of them, as `dates`.
    """

    reads: tuple[int, ...]
    mark: str | None
    has_comma: bool
    rows: int
    row_id: int
    text: str
    dates: pl.DataFrame | None = field(default=None, compare=False, repr=False)


def count_rows(evidence: Iterable[Evidence]) -> int:
    return sum(group.rows for group in evidence)


def _first_to_agree(reading: pl.Series, readings: list[pl.Series]) -> pl.Expr:
    """For each value, the number from 1 of the first format that reads it the same; 0 where it is not read."""
    agreeing = [pl.when(pl.lit(reading) == pl.lit(other)).then(number) for number, other in enumerate(readings, 1)]
    return pl.coalesce(agreeing).fill_null(0)


def _number_mark(text: pl.Expr) -> pl.Expr:
    percent = pl.when(is_percentage(text)).then(pl.lit(PERCENT))
    bare = pl.when(~text.str.contains(_FRACTION)).then(pl.lit(BARE_OVER_ONE))
    return pl.coalesce(currency(text), percent, bare)


def _date_mark(text: pl.Expr) -> pl.Expr:
    return pl.coalesce(
        pl.when(without_time(text).str.contains(SHORT_YEAR)).then(pl.lit(TWO_DIGIT_YEAR)),
        pl.when(may_be_year(text)).then(pl.lit(DAY_NUMBER_OR_YEAR)),
        pl.when(may_be_days(text)).then(pl.lit(DAY_NUMBER)),
    )


def _first_of_each(values: pl.DataFrame, *keys: str | pl.Expr) -> pl.DataFrame:
    """One row for each value of the keys: its `rows`, and the `row_id` and `text` of the first."""
    first_text = pl.col("text").get(pl.col("row_id").arg_min())
    return values.group_by(*keys).agg(pl.col("rows").sum(), pl.col("row_id").min(), first_text).sort("row_id")


def _one_text_a_day(values: pl.DataFrame) -> pl.DataFrame:
    """Timestamps can all differ, but their days are few."""
    day = without_time(pl.col("text")).str.replace(r"^([0-9]+)[.,][0-9]+$", "${1}")
    return _first_of_each(values, day.alias("day")).drop("day")


def gather(values: pl.DataFrame, kind: Kind, missing: list[str]) -> list[Evidence]:
    """The evidence in a column's distinct `text` values, each with its `rows` and first `row_id`."""
    values = values.with_columns(clean(values["text"], kind, missing)).drop_nulls("text")
    if kind == "date":
        values = _one_text_a_day(values)
    readings = [PARSERS[kind](values["text"], written) for written in CANDIDATES[kind]]
    reads = {f"reads_{place}": _first_to_agree(reading, readings) for place, reading in enumerate(readings)}
    text = pl.col("text")
    mark = _number_mark(text) if kind == "number" else _date_mark(text)
    described = values.with_columns(**reads, mark=mark, has_comma=text.str.contains(",", literal=True))
    groups = _first_of_each(described, *reads, "mark", "has_comma")
    evidence = [Evidence(row[: len(reads)], *row[len(reads) :]) for row in groups.iter_rows()]
    if kind == "date" and evidence:
        evidence[0] = replace(evidence[0], dates=values)
    return evidence


def distinct_dates(evidence: list[Evidence]) -> pl.DataFrame:
    """A date column's `text`, `rows` and first `row_id` for each day, over all shares."""
    return _one_text_a_day(pl.concat(group.dates for group in evidence if group.dates is not None))
