"""Taking columns from a user's pandas or polars frame."""

import os
import re
from typing import Any

import numpy as np
import polars as pl

from . import calls
from .arrays import Floats
from .errors import TarifaError, suggestion


def as_polars(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame):
        return frame
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    if type(frame).__module__.startswith("pandas"):
        return pl.DataFrame(pl.from_pandas(frame))
    if isinstance(frame, str | os.PathLike):
        raise TarifaError(f"{str(frame)!r} is not a frame. Read the file with polars or pandas first.")
    try:
        if frame is not None:
            return pl.DataFrame(frame)
    except (TypeError, ValueError, pl.exceptions.PolarsError):
        pass
    raise calls.wrong("The data", frame, "a pandas or polars frame")


def column_of(frame: pl.DataFrame, name: object) -> pl.Series:
    name = calls.instance("A column", name, str, "given by its name")
    if name not in frame.columns:
        raise TarifaError(f"There is no column {name!r}. {suggestion(name, frame.columns)}")
    return frame[name]


def numbers_of(frame: pl.DataFrame, name: str | None) -> Floats:
    """A column as finite numbers."""
    column = column_of(frame, name)
    if column.dtype.is_nested() or column.dtype == pl.Object:
        raise TarifaError(f"The column {name!r} holds {column.dtype}, not numbers. Convert it first.")
    if isinstance(column.dtype, pl.Categorical | pl.Enum):
        column = column.cast(pl.String)
    numbers = column.cast(pl.Float64, strict=False).to_numpy()
    finite = np.isfinite(numbers)
    if not finite.all():
        row = int(finite.argmin())
        raise TarifaError(f"Row {row} of {name!r} is {column[row]!r}, not a number. Correct it or leave the row out.")
    return numbers


def _float_text(number: pl.Expr) -> pl.Expr:
    is_whole = (number == number.floor()) & (number.abs() < 1e18)
    as_whole = number.cast(pl.Int64, strict=False).cast(pl.String)
    return pl.when(is_whole).then(as_whole).when(number.is_not_nan()).then(number.cast(pl.String))


def _decimal_text(number: pl.Expr) -> pl.Expr:
    return number.cast(pl.String).str.replace(r"(\.\d*?)0+$", "${1}").str.strip_suffix(".")


def text_of(column: pl.Series) -> pl.Series:
    """A typed column as a clean CSV would hold it: 1.0 is `1`, and a timestamp is its date in its own time zone."""
    value = pl.first()
    dtype = column.dtype
    if dtype.is_float():
        value = _float_text(value)
    elif dtype.is_decimal():
        value = _decimal_text(value)
    elif isinstance(dtype, pl.Datetime):
        value = value.dt.date()
    elif dtype.is_nested() or dtype in (pl.Object, pl.Duration):
        raise TarifaError(f"The column {column.name!r} holds {dtype}, not text, numbers or dates. Convert it first.")
    return column.to_frame().select(value.cast(pl.String).alias(column.name)).to_series()


def natural_order(level: str) -> tuple[bool, int, float, list[str], str]:
    """A sort key: numbers by value, then text with `B2` before `B10`, then the levels in brackets."""
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", level):
        return False, 0, float(level), [], level
    words_and_numbers = re.split(r"([0-9]+)", level.casefold())
    padded = [part.zfill(20) if part.isdigit() else part for part in words_and_numbers]
    return level.startswith("("), 1, 0.0, padded, level
