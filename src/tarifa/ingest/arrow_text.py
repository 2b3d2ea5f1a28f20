"""A typed column, in any type that Arrow has, as the text that a clean CSV would hold."""

import datetime as dt
import uuid
from typing import Any

import polars as pl
import pyarrow as pa

from ..errors import TarifaError
from ..frames import text_of
from .zones import days_in_zone

_EPOCH = dt.date(1970, 1, 1)
_FIRST_DAY = (dt.date(1, 1, 1) - _EPOCH).days
_LAST_DAY = (dt.date(9999, 12, 31) - _EPOCH).days
_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_INFINITY = 2**63 - 1  # DuckDB's, in any unit
_SECONDS_A_DAY = 86_400


def is_number(dtype: Any) -> bool:
    return bool(pa.types.is_integer(dtype) or pa.types.is_floating(dtype) or pa.types.is_decimal(dtype))


def _seconds(timestamps: Any) -> pl.Series:
    """Seconds since 1970. Infinity, and whatever else lies outside the years 1 to 9999, is the nearest day in them."""
    ticks = pl.Series(timestamps.cast(pa.int64()))
    seconds = ticks // _TICKS_A_SECOND[timestamps.type.unit]
    seconds = ticks.zip_with((ticks >= _INFINITY) | (ticks <= -_INFINITY), seconds)
    return seconds.clip(_FIRST_DAY * _SECONDS_A_DAY, (_LAST_DAY + 1) * _SECONDS_A_DAY - 1)


def minutes_of_day(timestamps: Any) -> set[int]:
    """The different times of day in UTC, of the timestamps that are not placeholders."""
    seconds = _seconds(timestamps)
    ordinary = seconds.filter(seconds.is_between(-(2**31) + 10**8, 2**32))
    return set((ordinary % _SECONDS_A_DAY // 60).unique())


def _timestamp_days(timestamps: Any, zone: str | None) -> pl.Series:
    moments = (_seconds(timestamps) * 10**6).cast(pl.Datetime("us"))
    return days_in_zone(moments, zone or timestamps.type.tz) if timestamps.type.tz else moments.dt.date()


def _wide_decimal_text(decimals: Any) -> pl.Series:
    texts = [None if number is None else format(number, "f") for number in decimals.to_pylist()]
    return pl.Series(texts, dtype=pl.String).str.replace(r"(\.\d*?)0+$", "${1}").str.strip_suffix(".")


def _uuid_text(values: Any) -> pl.Series:
    return pl.Series([raw and str(uuid.UUID(bytes=raw)) for raw in values.to_pylist()], dtype=pl.String)


def _bytes_text(values: Any) -> pl.Series:
    """Old writers keep text as bytes. Bytes that are not text, such as a binary key, are given in hexadecimal."""

    def text(raw: bytes) -> str:
        try:
            return raw.decode()
        except UnicodeDecodeError:
            return raw.hex()

    return pl.Series([None if raw is None else text(raw) for raw in values.to_pylist()], dtype=pl.String)


def _plain(values: Any, zone: str | None) -> pl.Series:
    """The column in a type that polars takes, and can show."""
    dtype = values.type
    if pa.types.is_dictionary(dtype):
        return _plain(values.dictionary_decode(), zone)
    if isinstance(dtype, pa.BaseExtensionType):
        return _uuid_text(values.storage) if dtype.extension_name == "arrow.uuid" else _plain(values.storage, zone)
    if pa.types.is_timestamp(dtype):
        return _timestamp_days(values, zone)
    if pa.types.is_date(dtype):
        return pl.Series(values.cast(pa.date32()).cast(pa.int32())).clip(_FIRST_DAY, _LAST_DAY).cast(pl.Date)
    if pa.types.is_decimal(dtype) and (dtype.bit_width != 128 or dtype.scale < 0):
        return _wide_decimal_text(values)
    if pa.types.is_float16(dtype):
        return pl.Series(values.cast(pa.float32()))
    if pa.types.is_binary(dtype) or pa.types.is_large_binary(dtype) or pa.types.is_fixed_size_binary(dtype):
        return _bytes_text(values)
    return pl.Series(values)


def can_be_text(dtype: Any) -> bool:
    return not (pa.types.is_nested(dtype) or pa.types.is_duration(dtype) or pa.types.is_interval(dtype))


def arrow_text(values: Any, name: str, file: str, zone: str | None) -> pl.Series:
    """A timestamp that has a time zone is its date in `zone`, or else in its own."""
    if not can_be_text(values.type):
        raise TarifaError(f"{file}: the column {name!r} holds {values.type}, not text, numbers or dates. Convert it.")
    try:
        return text_of(_plain(values, zone).alias(name))
    except pl.exceptions.PolarsError as error:
        raise TarifaError(f"{file}: the column {name!r} cannot be read ({error}). Convert it.") from None
