"""The snapshot of a file whose columns have types. A row's line is its number from 1."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from ..errors import TarifaError
from .arrow_text import arrow_text, is_number, minutes_of_day
from .header import column_places
from .opened import Opened
from .records import Part, Reading, Request
from .snapshot import LINE, text_schema, write_batches
from .typed_formats import TYPED_FORMATS, TypedFile
from .zones import are_eastern_midnights, zone_warning


def _is_in_utc(dtype: Any) -> bool:
    return bool(pa.types.is_timestamp(dtype) and dtype.tz in ("UTC", "Etc/UTC", "+00:00"))


def _warn_of_utc(times: dict[str, set[int]], reading: Reading, request: Request) -> None:
    """A DuckDB file does not say whose days it means. Any other is taken at its word, unless its times betray it."""
    for wanted in request.typed_among(list(times)):
        minutes = times[wanted.key]
        if are_eastern_midnights(minutes) or (reading.format == "duckdb" and minutes - {0}):
            reading.warnings.append(zone_warning(reading.file, wanted.name, request))


def _kept_texts(file: TypedFile, places: dict[str, int], reading: Reading, request: Request) -> Iterator[pl.DataFrame]:
    zone = request.options.timezone
    times_in_utc: dict[str, set[int]] = defaultdict(set)
    for arrays in file.batches(list(places.values()), None):
        by_key = dict(zip(places, arrays, strict=True))
        reading.typed_columns = [key for key, array in by_key.items() if is_number(array.type)]
        for key, array in by_key.items():
            if not zone and _is_in_utc(array.type):
                times_in_utc[key] |= minutes_of_day(array)
        yield pl.DataFrame(
            {key: arrow_text(array, reading.columns[key], reading.file, zone) for key, array in by_key.items()}
        )
    _warn_of_utc(times_in_utc, reading, request)


def _text_if_any(array: Any, place: int, request: Request) -> pl.Series:
    """A column that is not wanted may be of any type."""
    with suppress(TarifaError):
        return arrow_text(array, str(place), "", request.options.timezone)
    return pl.repeat(None, len(array), dtype=pl.String, eager=True).alias(str(place))


def _whole_rows(file: TypedFile, request: Request, most_rows: int | None) -> Iterator[pl.DataFrame]:
    rows_so_far = 0
    for arrays in file.batches(list(range(len(file.header))), most_rows):
        texts = pl.DataFrame([_text_if_any(array, place, request) for place, array in enumerate(arrays)])
        yield texts.with_columns((pl.int_range(pl.len()) + rows_so_far + 1).alias(LINE))
        rows_so_far += len(texts)
        if most_rows and rows_so_far >= most_rows:
            return


@contextmanager
def open_typed(path: Path, reading: Reading, request: Request, stem: Path) -> Iterator[Opened]:
    target = stem.with_suffix(".parquet")
    with TYPED_FORMATS[reading.format](path, reading, request) as file:
        places = column_places(file.header, reading, request)
        reading.reader = "arrow"
        reading.rows = write_batches(_kept_texts(file, places, reading, request), text_schema(places), target)
        yield Opened([Part(target.name, first_line=1)], file.header, places, partial(_whole_rows, file, request))
