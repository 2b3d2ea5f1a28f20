"""Dates that stand for "not known". Taken at its word, 1 January 1900 is a driver of 125."""

import datetime as dt

import polars as pl

from .records import Request, Wanted

# The first days of databases, spreadsheets and calendars, and what clerks type.
_LONG_AGO = (
    "0001-01-01 0100-01-01 1000-01-01 1111-11-11 1582-10-14 1582-10-15 1601-01-01 1753-01-01 1800-01-01 1858-11-17 "
    "1899-01-01 1899-12-30 1899-12-31 1900-01-01 1900-12-31 1901-01-01 1904-01-01 1911-11-11"
)
_FAR_AHEAD = "2099-12-31 2999-01-01 2999-12-31 3000-01-01 4712-12-31 9999-01-01 9999-09-09 9999-12-29 9999-12-30"
LONG_AGO = frozenset(map(dt.date.fromisoformat, _LONG_AGO.split()))
FAR_AHEAD = frozenset(map(dt.date.fromisoformat, [*_FAR_AHEAD.split(), "9999-12-31"]))
# Day 0 of SAS and of Unix, the latter also as America sees it. Real drivers were born on these days.
EPOCHS = frozenset({dt.date(1960, 1, 1), dt.date(1969, 12, 31), dt.date(1970, 1, 1)})
_TEN_YEARS = dt.timedelta(days=3652)
_ENOUGH_OTHERS = 5
_HEAP = 20


def _is_new_year(day: dt.date) -> bool:
    return (day.month, day.day) == (1, 1)


def _is_isolated(day: dt.date, others: set[dt.date]) -> bool:
    return all(abs(day - other) > _TEN_YEARS for other in others)


def _can_rule_out_a_birthday(day: dt.date, others: set[dt.date]) -> bool:
    """Whether enough exact dates all lie later. Where only years are known, every date is a 1 January."""
    exact = [other for other in others if not _is_new_year(other)]
    return len(exact) >= _ENOUGH_OTHERS and day < min(others)


def _suspects(days: set[dt.date], wanted: Wanted, request: Request) -> set[dt.date]:
    """The well-known dates that can be placeholders in this column."""
    roles = request.roles_of(wanted.key)
    suspects = days & LONG_AGO
    if "end" not in roles:  # where a far date is cover with no end in sight
        suspects |= days & FAR_AHEAD
    if request.table:  # a risk's price must not depend on the other risks that are quoted with it
        others = days - LONG_AGO - FAR_AHEAD - EPOCHS
        suspects |= {day for day in days & EPOCHS if roles or _can_rule_out_a_birthday(day, others)}
    return suspects


def find_placeholders(days: set[dt.date], wanted: Wanted, request: Request) -> list[dt.date]:
    """Those of a column's dates that are known placeholders, or well-known ones with no other within ten years."""
    known = days & set(map(dt.date.fromisoformat, request.placeholders.get(wanted.key, [])))
    suspects = _suspects(days, wanted, request)
    others = days - suspects - known
    return sorted(known | {day for day in suspects if _is_isolated(day, others)})


def heaped_epochs(rows_by_day: pl.DataFrame) -> list[dt.date]:
    """The epochs that lie among real dates, but hold many times the rows of any of them."""
    is_epoch = pl.col("day").is_in(list(EPOCHS))
    others = rows_by_day.filter(~is_epoch & ~pl.col("day").is_in([*LONG_AGO, *FAR_AHEAD]))
    if len(others) < _HEAP:
        return []
    least_heap = max(_HEAP, 5 * int(others["rows"].to_numpy().max()))
    return rows_by_day.filter(is_epoch & (pl.col("rows") >= least_heap))["day"].sort().to_list()
