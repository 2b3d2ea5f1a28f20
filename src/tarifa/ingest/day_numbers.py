"""Dates kept as a count of days, as Excel and SAS keep them."""

import datetime as dt
from dataclasses import dataclass

import polars as pl

_EPOCH = dt.date(1970, 1, 1)
_LAST_DAY = dt.date(9999, 12, 31)
_SECONDS_A_DAY = 86_400
_MOST_DAYS = 110_000  # about three centuries; a larger number is a date only if it stands for no end
_LEAST_SECONDS = 100_000_000  # so that 20241231 is never taken for seconds


@dataclass(frozen=True)
class DayCount:
    """Day 0, and the smallest number that is taken for a date."""

    day_zero: dt.date
    least: int
    has_seconds: bool = False


# Where the user has not said that numbers are days, a small one is more likely a year or a slip.
DAY_COUNTS = {
    "excel": DayCount(dt.date(1899, 12, 30), 0),
    "excel_serial": DayCount(dt.date(1899, 12, 30), 3000),
    "excel1904": DayCount(dt.date(1904, 1, 1), 0),
    "excel1904_serial": DayCount(dt.date(1904, 1, 1), 2200),
    "sas": DayCount(dt.date(1960, 1, 1), -_MOST_DAYS, has_seconds=True),
}


def _whole_number(text: pl.Expr) -> pl.Expr:
    """Rounded down, since a fraction is a time of day."""
    digits = text.str.extract(r"^(-?[0-9]{1,12}(?:[.,][0-9]+)?)$").str.replace(",", ".", literal=True)
    return digits.cast(pl.Float64).floor().cast(pl.Int64)


def _days(text: pl.Expr, count: DayCount) -> pl.Expr:
    number = _whole_number(text)
    if not count.has_seconds:
        return number
    are_seconds = (number.abs() >= _LEAST_SECONDS) | (number % _SECONDS_A_DAY == 0)
    return pl.when(are_seconds).then(number // _SECONDS_A_DAY).otherwise(number)


def date_from_days(text: pl.Expr, name: str) -> pl.Expr:
    """The date that a number stands for under one of `DAY_COUNTS`."""
    count = DAY_COUNTS[name]
    days = _days(text, count)
    last = (_LAST_DAY - count.day_zero).days
    # SAS gives the years 4000 and 8000 no leap day, and so reaches the last day two days sooner.
    has_no_end = days.is_between(last - 2 if name == "sas" else last, last)
    if name == "excel":  # which counts a 29 February 1900
        days = pl.when(days.is_between(1, 59)).then(days + 1).otherwise(days)
    date = (days + (count.day_zero - _EPOCH).days).cast(pl.Date, strict=False)
    return pl.when(has_no_end).then(pl.lit(_LAST_DAY)).when(days.is_between(count.least, _MOST_DAYS)).then(date)


def may_be_days(text: pl.Expr) -> pl.Expr:
    return date_from_days(text, "sas").is_not_null() | date_from_days(text, "excel").is_not_null()


def may_be_year(text: pl.Expr) -> pl.Expr:
    return _whole_number(text).is_between(1900, 2100)
