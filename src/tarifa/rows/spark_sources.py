"""A table's files, or its catalogue table, as one Spark frame of the wanted columns."""

import csv
import gzip
import re
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import TarifaError
from ..hashing import hash_file
from ..ingest.header import choose_columns
from ..ingest.layout import find_layout
from ..ingest.records import Reading, Request
from ..ingest.snapshot import FILE
from ..ingest.stage import file_format
from ..ingest.totals import is_label
from ..spec.sources import Source
from .engine import source_files

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_NOT_CLEAN = "On Spark a file must be Parquet, or UTF-8 CSV with its header first. Convert it, or run without --spark."


def _csv_header(path: Path, reading: Reading, request: Request) -> list[str | None]:
    zipped = path.suffix == ".gz"
    try:
        with (gzip.open if zipped else open)(path, "rt", encoding="utf-8-sig", newline="") as file:
            header, end = find_layout(file, reading, request)
    except (UnicodeError, gzip.BadGzipFile):
        raise TarifaError(f"{reading.file} is not UTF-8. {_NOT_CLEAN}") from None
    if end != 1 or (request.options.encoding or "utf8").lower().replace("-", "") != "utf8":
        raise TarifaError(f"{reading.file} has lines above its header, or another encoding. {_NOT_CLEAN}")
    if not zipped:
        with path.open("rb") as raw:
            raw.seek(max(path.stat().st_size - 65536, 0))
            lines = raw.read().decode(errors="replace").strip().splitlines()
        last = next(csv.reader(lines[-1:], delimiter=str(reading.separator)), [])
        if len(lines) > 1 and any(map(is_label, last)) and "" in last:
            raise TarifaError(f"{reading.file} ends in a row of totals. Remove it, or run without --spark.")
    return list(header)


def _read(spark: "SparkSession", place: str, local: Path | None, reading: Reading, request: Request) -> "DataFrame":
    if reading.format not in ("csv", "parquet", "catalogue"):
        raise TarifaError(f"{reading.file} is a {reading.format} file. {_NOT_CLEAN}")
    if reading.format != "csv":
        frame = spark.table(place) if reading.format == "catalogue" else spark.read.parquet(place)
        header: list[str | None] = list(frame.columns)
    else:
        reading.encoding, reading.separator, reading.header_line = "utf-8", request.options.separator or ",", 1
        header = _csv_header(local, reading, request) if local else []
        reader = spark.read.options(
            header=True, sep=reading.separator, escape='"', mode="FAILFAST", unescapedQuoteHandling="RAISE_ERROR"
        )
        frame = reader.option("enforceSchema", bool(local)).csv(place)
        header = header or list(frame.columns)
    places = choose_columns(header, reading, request)
    types = [frame.schema[place].dataType.simpleString() for place in places]
    numeric = re.compile("tinyint|smallint|int|bigint|float|double|decimal")
    reading.typed_columns = [key for key, kind in zip(reading.columns, types, strict=True) if numeric.match(kind)]
    frame = frame.toDF(*(f"column_{place}" for place in range(len(frame.columns))))
    return frame.select(*(frame[place].alias(f"text_{number}") for number, place in enumerate(places)))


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
                Reading(file, file_format(path, file), hash_file(path)),
            )
            for file, path in source_files(request, folder, year).items()
        ]
    alike: dict[str, list[DataFrame]] = {}
    for number, (place, local, reading) in enumerate(found):
        reading.reader = "spark"
        frame = _read(spark, place, local, reading, request).withColumn(FILE, functions.lit(number))
        alike.setdefault(frame.schema.simpleString(), []).append(frame)
    return [reduce(DataFrame.union, frames) for frames in alike.values()], [reading for _, _, reading in found]
