"""The day on which a moment falls. It never depends on the machine's own time zone."""

import datetime as dt

import polars as pl

from ..spec.sources import zone_offset
from .records import Request

_FIRST_DAY = dt.date(1, 1, 1)
_LAST_DAY = dt.date(9999, 12, 31)
_ZONED_TIME = (
    r"(?i)[ T:-](?<hour>[0-9]{1,2})[:.](?<minute>[0-9]{2})(?:[:.][0-9]{2}(?:[.,:][0-9]+)?)?\s*(?<half>[ap]m)?\s*"
    r"(?:(?:UTC|GMT)?(?<sign>[-+])(?<hours_ahead>[0-9]{1,2}?):?(?<minutes_ahead>[0-9]{2})?|Z|UTC|GMT)$"
)


def days_in_zone(moments: pl.Series, zone: str) -> pl.Series:
    """The dates in `zone`, such as `Europe/Zagreb` or `+05:30`, of timestamps that are in UTC and say no zone."""
    offset = zone_offset(zone)
    if offset is None:
        days = moments.dt.replace_time_zone("UTC").dt.convert_time_zone(zone).dt.date()
    else:
        days = (moments + offset).dt.date()
    return days.clip(_FIRST_DAY, _LAST_DAY)


def _clock(texts: pl.Series) -> pl.DataFrame:
    """The `minutes` since midnight of each time that states its zone, and how many it is `ahead` of UTC."""
    parts = texts.str.extract_groups(_ZONED_TIME).struct.unnest()
    hour = pl.col("hour").cast(pl.Int64)
    half = pl.col("half").str.to_lowercase()
    hour_of_24 = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm"))
    distance = 60 * pl.col("hours_ahead").cast(pl.Int64) + pl.col("minutes_ahead").cast(pl.Int64).fill_null(0)
    ahead = pl.when(pl.col("sign") == "-").then(-distance).otherwise(distance).fill_null(0)
    return parts.select(minutes=60 * hour_of_24 + pl.col("minute").cast(pl.Int64), ahead=ahead)


def moved_to_zone(dates: pl.Series, texts: pl.Series, zone: str) -> pl.Series:
    """The dates read from `texts`, as they are in `zone`. A text that states no offset keeps its date."""
    clock = _clock(texts).with_columns(date=dates)
    since_midnight = pl.duration(minutes=pl.col("minutes") - pl.col("ahead"))
    moments = clock.select(pl.col("date").cast(pl.Datetime("us")) + since_midnight).to_series()
    return days_in_zone(moments, zone).fill_null(dates)


def utc_minutes(texts: pl.Series) -> pl.Series:
    """The minutes since midnight of those times that are written in UTC."""
    return _clock(texts).filter(pl.col("ahead") == 0)["minutes"].drop_nulls()


def are_eastern_midnights(minutes: set[int]) -> bool:
    """Whether a column's times in UTC are those of midnight further east, where it is already the next day."""
    return 0 < len(minutes) <= 4 and all(minute % 15 == 0 for minute in minutes) and max(minutes) >= 13 * 60


def zone_warning(file: str, column: str, request: Request) -> str:
    return (
        f"{file}, column {column!r}: its times were turned into dates in UTC, which may be a day off. Name the zone "
        f"in which the days are counted, as in {request.setting('timezone', 'Europe/Zagreb')}."
    )
