"""Dates as people write them."""

import re
from dataclasses import dataclass

import polars as pl

from ..errors import TarifaError
from .day_numbers import DAY_COUNTS, date_from_days
from .month_names import ENGLISH, in_english
from .zones import moved_to_zone

DATE_ORDERS = ("year_first", "day_first", "month_first", "excel_serial")
SHORT_YEAR = r"^[0-9]{1,2}[-/. ]+([0-9]{1,2}|\p{L}{3,12})[-/. ]+[0-9]{2}\.?$|^[0-9]{1,2}\p{L}{3}[0-9]{2}$"
_CLOCK = r"(?:[ T:]|, )\s*[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,:][0-9]+)?)?"
_DOTTED_CLOCK = r"[ -][0-9]{1,2}\.[0-9]{2}\.[0-9]{2}(?:[.,][0-9]+)?"  # as Oracle and DB2 write it
_ZONE = r"Z|(?:UTC|GMT)?[-+][0-9:]{1,5}|UTC|GMT|[A-Z]{2,3}T|[A-Za-z]+/[A-Za-z_/-]+"
_TIME = rf"(?:{_CLOCK}|{_DOTTED_CLOCK})\s*(?:[AaPp][Mm])?\s*(?:{_ZONE})?$"
_NO_DAY = r"^(?:0000[-/.]?00[-/.]?00|00[-/.]00[-/.]0000)$"  # MySQL's and SAP's
_EXCEL_ZERO = r"^(?:1900-01-00|00?[-/.]0?1[-/.]1900\.?|0?1/00?/1900)$"  # how Excel shows an empty cell as a date
_MONTHS = {name[:size]: number for number, name in enumerate(ENGLISH, 1) for size in (3, 9)} | {"sept": 9}
_GAP = r"[-/.] ?"
_YEAR = "(?<year>[0-9]{4})"
_MONTH = "(?<month>[0-9]{1,2})"
_DAY = "(?<day>[0-9]{1,2})"
_NAMED_MONTH = "(?<month>[a-z]{3,9})"
_FULL_MONTH = "(?<month>[0-9]{2})"
_FULL_DAY = "(?<day>[0-9]{2})"
_WEEKDAY = "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_NTH = "(?:st|nd|rd|th)?"
_UNAMBIGUOUS = [
    rf"{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}\.?",
    rf"{_WEEKDAY}{_DAY}{_NTH}[-/. ]*{_NAMED_MONTH}[-/., ]*{_YEAR}\.?",
    rf"{_WEEKDAY}{_NAMED_MONTH}[-/. ]+{_DAY}{_NTH}[-/., ]+{_YEAR}",
    rf"{_YEAR}[-/. ]+{_NAMED_MONTH}[-/. ]+{_DAY}\.?",
]
_PATTERNS = {
    "year_first": [_YEAR + _FULL_MONTH + _FULL_DAY],
    "day_first": [rf"{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}\.?", _DAY + _FULL_MONTH + _YEAR],
    "month_first": [rf"{_MONTH}{_GAP}{_DAY}{_GAP}{_YEAR}\.?", _MONTH + _FULL_DAY + _YEAR],
}
FIRST_YEAR = 1800


@dataclass(frozen=True)
class DateFormat:
    """How a column of dates is written. Its text, which a version stores, is such as `day_first|months=hr`.

    `order` is one of `DATE_ORDERS` or `DAY_COUNTS`, or a strptime format. `zone` is where days are counted, and
    `months` the language of their names, where that matters.
    """

    order: str
    zone: str | None = None
    months: str | None = None

    @classmethod
    def of(cls, written: str) -> "DateFormat":
        parts = re.fullmatch(r"(.*?)(?:\|zone=([^|]+))?(?:\|months=(\w+))?", written, re.DOTALL)
        assert parts
        return cls(parts[1], parts[2], parts[3])

    def __str__(self) -> str:
        zone = f"|zone={self.zone}" if self.zone else ""
        months = f"|months={self.months}" if self.months else ""
        return self.order + zone + months


def without_time(text: pl.Expr) -> pl.Expr:
    return text.str.replace(_TIME, "").str.strip_chars()


def _matching(text: pl.Expr, pattern: str) -> pl.Expr:
    parts = text.str.extract_groups(f"^{pattern}$").struct
    month = parts["month"]
    if _NAMED_MONTH in pattern:
        month = month.replace_strict(_MONTHS, default=None).cast(pl.String)
    date = pl.concat_str(parts["year"], month, parts["day"], separator="-").str.to_date("%Y-%m-%d", strict=False)
    if _FULL_MONTH in pattern or _FULL_DAY in pattern:  # with no separators, only the year tells the orders apart
        year = date.dt.year()
        is_placeholder = year.is_in([1, 1753]) & (date.dt.ordinal_day() == 1)
        return pl.when(year.is_between(1900, 2199) | (year == 9999) | is_placeholder).then(date)
    return date


def _as_declared(text: pl.Expr, order: str) -> pl.Expr:
    date = text.str.to_date(order, strict=False)
    has_whole_year = (date.dt.year() >= FIRST_YEAR) | text.str.contains("[0-9]{4}")
    return pl.when(has_whole_year).then(date)


def _read(texts: pl.Series, order: str) -> pl.Series:
    """The dates among texts whose months are numbers or English."""
    whole = pl.col("whole")
    text = pl.col("text")
    frame = texts.to_frame("whole").with_columns(text=without_time(whole).str.to_lowercase())
    readings = [_matching(text, pattern) for pattern in _UNAMBIGUOUS + _PATTERNS.get(order, [])]
    if order in DAY_COUNTS:
        readings.append(date_from_days(text, order))
    elif order not in _PATTERNS:
        readings = [_as_declared(whole, order), _as_declared(without_time(whole), order), *readings]
    readings.append(pl.when(text.str.contains(f"{_NO_DAY}|{_EXCEL_ZERO}")).then(pl.date(1, 1, 1)))
    try:
        return frame.select(pl.coalesce(readings)).to_series()
    except pl.exceptions.PolarsError as error:
        raise TarifaError(f"The date_format {order!r} cannot be used: {error}") from None


def bare_dates(texts: pl.Series) -> pl.Series:
    """Texts in lower case and without their times."""
    return texts.to_frame("text").select(without_time(pl.col("text")).str.to_lowercase()).to_series()


def _with_foreign_months(dates: pl.Series, texts: pl.Series, written: DateFormat) -> pl.Series:
    """The dates, with those filled in that only lacked an English month."""
    unread = (dates.is_null() & texts.str.contains(r"[0-9].*\p{L}{3}.*[0-9]|\p{L}{3}.*[0-9]{4}")).arg_true()
    if not len(unread):
        return dates
    translated = in_english(bare_dates(texts.gather(unread)), written.months)
    if translated.null_count() == len(translated):
        return dates
    return dates.scatter(unread, _read(translated, written.order.replace("%B", "%b")))


def any_dates(texts: pl.Series, written: str) -> pl.Series:
    """As `parse_dates`, but of any year, so that placeholders such as 0001-01-01 can be told from slips."""
    date_format = DateFormat.of(written)
    dates = _with_foreign_months(_read(texts, date_format.order), texts, date_format)
    return moved_to_zone(dates, texts, date_format.zone) if date_format.zone else dates


def parse_dates(texts: pl.Series, written: str) -> pl.Series:
    """Trimmed texts as dates, null where one is not a date. `written` is the text of a `DateFormat`.

    ISO dates and those with a month's name are read whatever it is.
    """
    dates = any_dates(texts, written)
    return dates.set((dates.dt.year() < FIRST_YEAR).fill_null(False), None)
