"""A table's files, or its catalogue table, as one Spark frame of the wanted columns."""

import gzip
import re
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import TarifaError
from ..hashing import hash_file
from ..ingest.finding import file_format, partition_of
from ..ingest.footer import find_footer
from ..ingest.header import Row, choose_columns
from ..ingest.layout import find_layout
from ..ingest.notes import Shape
from ..ingest.packed import packing
from ..ingest.records import Reading, Request
from ..ingest.snapshot import FILE
from ..ingest.zones import are_eastern_midnights, zone_warning
from ..spec.sources import Source
from ..spec.values import column_key
from .engine import source_files
from .spark_totals import refuse_totals

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame, SparkSession

_NOT_CLEAN = "On Spark a file must be Parquet, or UTF-8 CSV with its header first. Convert it, or run without --spark."
_NUMERIC = re.compile("tinyint|smallint|int|bigint|float|double|decimal")


def _csv_header(path: Path, reading: Reading, request: Request) -> Row:
    if packing(path) == "zip":
        raise TarifaError(f"{reading.file} is a zip file. {_NOT_CLEAN}")
    try:
        with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8-sig", newline="") as file:
            header, last_line = find_layout(file, reading, request)
    except (UnicodeError, gzip.BadGzipFile):
        raise TarifaError(f"{reading.file} is not UTF-8. {_NOT_CLEAN}") from None
    if last_line != 1 or (request.options.encoding or "utf8").lower().replace("-", "") != "utf8":
        raise TarifaError(f"{reading.file} has lines around its header, or another encoding. {_NOT_CLEAN}")
    return header


def _refuse_footer(path: Path, shape: Shape, reading: Reading) -> None:
    if not packing(path) and find_footer(path, str(reading.separator), 1, shape).notes:
        raise TarifaError(f"{reading.file} has notes below its last row. Remove them, or run without --spark.")


def _read_csv(
    spark: "SparkSession", place: str, local: Path | None, reading: Reading, request: Request
) -> tuple["DataFrame", Row]:
    reading.encoding = "utf-8"
    reading.separator = request.options.separator or ","
    reading.header_line = 1
    header = _csv_header(local, reading, request) if local else []
    reader = spark.read.options(
        header=True, sep=reading.separator, escape='"', mode="FAILFAST", unescapedQuoteHandling="RAISE_ERROR"
    )
    frame = reader.option("enforceSchema", bool(local)).csv(place)
    return frame, header or frame.columns


def _read_parquet(spark: "SparkSession", place: str, local: Path | None, reading: Reading) -> "DataFrame":
    """Spark finds the partitions of a folder that it is given, but not those above a file."""
    from pyspark.sql import functions

    frame = spark.read.parquet(place)
    if local:
        reading.partition = partition_of(reading.file, {column_key(name) for name in frame.columns})
    return frame.withColumns({name: functions.lit(text).cast("string") for name, text in reading.partition.items()})


def _stored_zones(local: Path | None, reading: Reading) -> dict[str, str]:
    """The zone that a Parquet file gives each of its timestamps, which Spark does not read."""
    import pyarrow.parquet as pq

    if not local or reading.format != "parquet":
        return {}
    with local.open("rb") as file:
        return {
            column_key(field.name): zone for field in pq.read_schema(file) if (zone := getattr(field.type, "tz", None))
        }


def _date_in(timestamps: "Column", zone: str) -> "Column":
    """Worked out from seconds, because Spark's own dates follow the session's zone, which is the machine's."""
    from pyspark.sql import functions

    seconds = functions.unix_seconds(functions.from_utc_timestamp(timestamps, zone))
    days = functions.floor(seconds / 86_400).cast("int")
    last_day = functions.lit("9999-12-31").cast("date")
    return functions.when(days.isNotNull(), functions.least(functions.date_from_unix_date(days), last_day))


def _warn_of_utc(frame: "DataFrame", place: int, name: str, reading: Reading, request: Request) -> None:
    from pyspark.sql import functions

    minutes = functions.floor(functions.pmod(functions.unix_seconds(frame[place]), functions.lit(86_400)) / 60)
    first_minutes = frame.select(minutes).dropna().limit(1000).collect()
    if are_eastern_midnights({row[0] for row in first_minutes}):
        reading.warnings.append(zone_warning(reading.file, name, request))


def _wanted_columns(
    frame: "DataFrame", places: dict[str, int], zones: dict[str, str], reading: Reading, request: Request
) -> "DataFrame":
    columns: list[Column] = []
    for key, place in places.items():
        column = frame[place]
        kind = frame.schema[place].dataType.simpleString()
        if _NUMERIC.match(kind):
            reading.typed_columns.append(key)
        if kind == "timestamp":
            column = _date_in(column, request.options.timezone or zones.get(key, "UTC"))
            if not request.options.timezone and zones.get(key, "UTC") == "UTC":
                _warn_of_utc(frame, place, reading.columns[key], reading, request)
        columns.append(column.alias(f"text_{len(columns)}"))
    return frame.select(*columns)


def _read(spark: "SparkSession", place: str, local: Path | None, reading: Reading, request: Request) -> "DataFrame":
    if reading.format == "csv":
        frame, header = _read_csv(spark, place, local, reading, request)
    elif reading.format in ("parquet", "catalogue"):
        frame = spark.table(place) if reading.format == "catalogue" else _read_parquet(spark, place, local, reading)
        header = frame.columns
    else:
        raise TarifaError(f"{reading.file} is a {reading.format} file. {_NOT_CLEAN}")
    chosen = choose_columns(header, reading, request)
    places = dict(zip(reading.columns, chosen, strict=True))
    if local and reading.format == "csv":
        _refuse_footer(local, Shape.of(len(header), places, request), reading)
    frame = frame.toDF(*(f"column_{place}" for place in range(len(frame.columns))))
    refuse_totals(frame, places, reading, request)
    return _wanted_columns(frame, places, _stored_zones(local, reading), reading, request)


def read_source(
    spark: "SparkSession", request: Request, folder: Path, year: int
) -> tuple[list["DataFrame"], list[Reading]]:
    """One frame for each run of files whose columns have the same types. A URI is left to Spark to expand."""
    from pyspark.sql import DataFrame, functions

    source = request.options
    assert isinstance(source, Source)
    name = (source.catalogue or source.path or "").replace("{year}", str(year))
    if source.catalogue or "://" in name:
        kind = "catalogue" if source.catalogue else "csv" if re.search(r"\.(csv|txt)(\.gz)?$", name) else "parquet"
        found: list[tuple[str, Path | None, Reading]] = [(name, None, Reading(name, kind))]
    else:
        found = [
            (
                re.sub(r"([*?\[\]{}])", r"\\\1", path.absolute().as_posix()),
                path,
                Reading(file, file_format(path), hash_file(path)),
            )
            for file, path in source_files(request, folder, year).items()
        ]
    alike: dict[str, list[DataFrame]] = {}
    for number, (place, local, reading) in enumerate(found):
        reading.reader = "spark"
        frame = _read(spark, place, local, reading, request).withColumn(FILE, functions.lit(number))
        alike.setdefault(frame.schema.simpleString(), []).append(frame)
    return [reduce(DataFrame.union, frames) for frames in alike.values()], [reading for _, _, reading in found]
