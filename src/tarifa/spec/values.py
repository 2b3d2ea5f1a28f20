"""The kinds of value a spec holds, and how names and levels are made comparable."""

import calendar
import datetime as dt
import re
import unicodedata
from contextlib import suppress
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from ..spelling import plain

MISSING = "(missing)"
OTHER = "(other)"
YEAR = "year"
BONUS_MALUS = "bonus_malus"
PER_UNIT_OF = " (in proportion)"
COVERED = " (covered)"
_LEAP_YEAR = 2000


def column_key(name: str) -> str:
    """A column's name without regard to case, spacing or how its accents are composed."""
    return unicodedata.normalize("NFC", " ".join(name.replace("\ufeff", "").split())).casefold()


def coordinates_of(factor: str) -> tuple[str, str]:
    """The names under which a located factor's x and y are read."""
    return f"{factor} (x)", f"{factor} (y)"


def as_read(factor: str) -> str:
    """The name under which the values behind automatic bands are read."""
    return f"{factor} (as read)"


def in_pairs(factor: str) -> str:
    """The name of a factor on the coarser levels that it has in a pair."""
    return f"{factor} (coarse)"


def per_unit(column: str) -> str:
    """The name of the factor that a column is where a mean is in proportion to it."""
    return f"{column}{PER_UNIT_OF}"


def cover_of(peril: str) -> str:
    """The name of the column that says whether a risk buys the peril."""
    return f"{peril}{COVERED}"


def origin_of(name: str) -> str:
    """The spec's own factor behind any of these names."""
    return re.sub(r" \((x|y|as read|coarse)\)$", "", name)


def real_levels(levels: list[str]) -> list[int]:
    """The places of the levels that can stand in an order: all but (missing) and (other)."""
    return [place for place, level in enumerate(levels) if level not in (MISSING, OTHER)]


def number_text(number: float) -> str:
    return str(int(number)) if number == int(number) and abs(number) < 1e18 else repr(float(number))


def _level(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and abs(value) < float("inf"):
        return number_text(value)
    return plain(value.strip()) if isinstance(value, str) else value


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _month_day(value: str) -> str:
    with suppress(ValueError):
        if re.fullmatch(r"\d\d-\d\d", value) and dt.date.fromisoformat(f"{_LEAP_YEAR}-{value}"):
            return value
    raise ValueError(f'{value!r} is not a month and day. Write it like "09-30".')


def _path(value: str) -> str:
    """In double quotes TOML takes the \\n of C:\\new for a line end, and \\t, \\r, \\b and \\f likewise."""
    if re.search(r"[\x00-\x1f]", value):
        raise ValueError(f"{value!r} has lost a backslash. Write a Windows path with / or inside 'single quotes'.")
    return value


def day_in(year: int, month_day: str) -> dt.date:
    """`02-29` is the last day of February in any year."""
    month, day = map(int, month_day.split("-"))
    return dt.date(year, month, min(day, calendar.monthrange(year, month)[1]))


Level = Annotated[str, BeforeValidator(_level)]
Levels = Annotated[list[Level], BeforeValidator(_listed)]
Name = Annotated[str, Field(min_length=1)]
FilePath = Annotated[Name, AfterValidator(_path)]
Names = Annotated[list[Name], BeforeValidator(_listed)]
MonthDay = Annotated[str, AfterValidator(_month_day)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Fraction = Annotated[float, Field(gt=0, lt=1)]
