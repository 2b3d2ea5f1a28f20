"""Dates as people write them."""

import datetime as dt

import polars as pl

from ..errors import TarifaError

DATE_ORDERS = ("year_first", "day_first", "month_first", "excel_serial")
SHORT_YEAR = r"^[0-9]{1,2}[-/. ]+([0-9]{1,2}|[A-Za-z]{3,9})[-/. ]+[0-9]{2}\.?$|^[0-9]{1,2}[A-Za-z]{3}[0-9]{2}$"
_TIME = (
    r"(?:[ T:]|, )\s*[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?\s*(?:[AaPp][Mm])?\s*(?:Z|UTC|[-+][0-9:]{2,5})?$"
)
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: n for n, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 9)} | {"sept": 9}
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
    rf"{_WEEKDAY}{_DAY}{_NTH}[-/. ]*{_NAMED_MONTH}[-/., ]*{_YEAR}",
    rf"{_WEEKDAY}{_NAMED_MONTH}[-/. ]+{_DAY}{_NTH}[-/., ]+{_YEAR}",
    rf"{_YEAR}[-/ ]{_NAMED_MONTH}[-/ ]{_DAY}",
]
_PATTERNS = {
    "year_first": [_YEAR + _FULL_MONTH + _FULL_DAY],
    "day_first": [rf"{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}\.?", _DAY + _FULL_MONTH + _YEAR],
    "month_first": [rf"{_MONTH}{_GAP}{_DAY}{_GAP}{_YEAR}\.?", _MONTH + _FULL_DAY + _YEAR],
    "excel_serial": [],
}
FIRST_YEAR = 1800


def without_time(text: pl.Expr) -> pl.Expr:
    return text.str.replace(_TIME, "").str.strip_chars()


def _matching(text: pl.Expr, pattern: str) -> pl.Expr:
    parts = text.str.extract_groups(f"^{pattern}$").struct
    month = parts["month"]
    if _NAMED_MONTH in pattern:
        month = month.replace_strict(_MONTHS, default=None).cast(pl.String)
    date = pl.concat_str(parts["year"], month, parts["day"], separator="-").str.to_date("%Y-%m-%d", strict=False)
    if _FULL_MONTH in pattern or _FULL_DAY in pattern:  # with no separators, only the year tells the orders apart
        return pl.when(date.dt.year().is_between(1900, 2199) | (date.dt.year() == 9999)).then(date)
    return date


def _excel_serial(text: pl.Expr) -> pl.Expr:
    days = text.str.extract(r"^([0-9]{4,7})(?:[.,][0-9]+)?$").cast(pl.Int32)
    # A number below 3,000 is more likely a year than a day before 1908.
    plausible = days.is_between(3000, 110_000) | (days == 2_958_465)
    day_zero = (dt.date(1899, 12, 30) - dt.date(1970, 1, 1)).days
    return pl.when(plausible).then((days + day_zero).cast(pl.Date))


def _as_declared(text: pl.Expr, written: str) -> pl.Expr:
    date = text.str.to_date(written, strict=False)
    return pl.when(date.dt.year() >= FIRST_YEAR).then(date)


def parse_dates(texts: pl.Series, written: str) -> pl.Series:
    """Trimmed texts as dates, null where one is not a date. `written` is one of `DATE_ORDERS`, or a strptime format.

    ISO dates and those with a month's name are read whatever it is.
    """
    whole = pl.col("whole")
    text = pl.col("text")
    frame = texts.to_frame("whole").with_columns(text=without_time(whole).str.to_lowercase())
    readings = [_matching(text, pattern) for pattern in _UNAMBIGUOUS + _PATTERNS.get(written, [])]
    if written == "excel_serial":
        readings.append(_excel_serial(text))
    elif written not in _PATTERNS:
        readings = [_as_declared(whole, written), _as_declared(without_time(whole), written), *readings]
    try:
        dates = frame.select(pl.coalesce(readings)).to_series()
    except pl.exceptions.PolarsError as error:
        raise TarifaError(f"The date_format {written!r} cannot be used: {error}") from None
    return dates.set((dates.dt.year() < FIRST_YEAR).fill_null(False), None)
