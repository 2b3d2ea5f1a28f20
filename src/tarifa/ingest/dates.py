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
_Y, _M, _D = "(?<y>[0-9]{4})", "(?<m>[0-9]{1,2})", "(?<d>[0-9]{1,2})"
_NAME, _MM, _DD = "(?<m>[a-z]{3,9})", "(?<m>[0-9]{2})", "(?<d>[0-9]{2})"
_WEEKDAY, _NTH = "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?", "(?:st|nd|rd|th)?"
_UNAMBIGUOUS = [
    rf"{_Y}{_GAP}{_M}{_GAP}{_D}\.?",
    rf"{_WEEKDAY}{_D}{_NTH}[-/. ]*{_NAME}[-/., ]*{_Y}",
    rf"{_WEEKDAY}{_NAME}[-/. ]+{_D}{_NTH}[-/., ]+{_Y}",
    rf"{_Y}[-/ ]{_NAME}[-/ ]{_D}",
]
_PATTERNS = {
    "year_first": [_Y + _MM + _DD],
    "day_first": [rf"{_D}{_GAP}{_M}{_GAP}{_Y}\.?", _D + _MM + _Y],
    "month_first": [rf"{_M}{_GAP}{_D}{_GAP}{_Y}\.?", _M + _DD + _Y],
    "excel_serial": [],
}


def without_time(text: pl.Expr) -> pl.Expr:
    return text.str.replace(_TIME, "").str.strip_chars()


def _matching(text: pl.Expr, pattern: str) -> pl.Expr:
    part = text.str.extract_groups(f"^{pattern}$").struct
    month = part["m"].replace_strict(_MONTHS, default=None).cast(pl.String) if _NAME in pattern else part["m"]
    date = pl.concat_str(part["y"], month, part["d"], separator="-").str.to_date("%Y-%m-%d", strict=False)
    if _MM in pattern or _DD in pattern:  # with no separators, only the year tells the orders apart
        return pl.when(date.dt.year().is_between(1900, 2199) | (date.dt.year() == 9999)).then(date)
    return date


def parse_dates(texts: pl.Series, written: str) -> pl.Series:
    """Trimmed texts as dates, null where one is not a date. `written` is one of `DATE_ORDERS`, or a strptime format.

    ISO dates and those with a month's name are read whatever it is.
    """
    frame = texts.to_frame("whole").with_columns(text=without_time(pl.col("whole")).str.to_lowercase())
    text = pl.col("text")
    readings = [_matching(text, pattern) for pattern in _UNAMBIGUOUS + _PATTERNS.get(written, [])]
    if written == "excel_serial":
        days = text.str.extract(r"^([0-9]{4,7})(?:[.,][0-9]+)?$").cast(pl.Int32)
        # A number below 3,000 is more likely a year than a day before 1908.
        plausible = days.is_between(3000, 110_000) | (days == 2_958_465)
        readings.append(
            pl.when(plausible).then((days + (dt.date(1899, 12, 30) - dt.date(1970, 1, 1)).days).cast(pl.Date))
        )
    elif written not in _PATTERNS:
        sources = (pl.col("whole"), without_time(pl.col("whole")))
        declared = [source.str.to_date(written, strict=False) for source in sources]
        readings = [*(pl.when(date.dt.year() >= 1800).then(date) for date in declared), *readings]
    try:
        dates = frame.select(pl.coalesce(readings)).to_series()
    except pl.exceptions.PolarsError as error:
        raise TarifaError(f"The date_format {written!r} cannot be used: {error}") from None
    return dates.set((dates.dt.year() < 1800).fill_null(False), None)
