"""Opening the files whose columns have types: Parquet, SAS, and a table in a DuckDB file."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from ..database import identifier
from ..errors import TarifaError, listing, suggestion
from ..spec.values import column_key
from .finding import partition_of
from .records import Reading, Request
from .snapshot import BATCH_ROWS

_SAS_ROWS = 500_000
_SAS_DATETIME = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|[BE]8601(?:D[NTXZ]|LX)|IS8601D[NTZ]|NLDATM|[A-Z]{3}DFDT"
)


@dataclass(frozen=True)
class TypedFile:
    """`batches` gives the Arrow arrays of the columns at some places, for all rows or at least the first so many."""

    header: list[str]
    batches: Callable[[list[int], int | None], Iterator[list[Any]]]


def _parquet_columns(file: Any, places: list[int], most_rows: int | None) -> Iterator[list[Any]]:
    names = file.schema_arrow.names
    can_go_by_name = len(set(names)) == len(names) and not any("." in name for name in names)
    read = places if can_go_by_name else list(range(len(names)))
    # INT96 is how Spark and Hive write a moment in UTC.
    in_utc = {column.path for column in file.schema if column.physical_type == "INT96"}
    chosen = [names[place] for place in read] if can_go_by_name else None
    for batch in file.iter_batches(min(most_rows or BATCH_ROWS, BATCH_ROWS), columns=chosen):
        arrays = [batch.column(names[place] if can_go_by_name else place) for place in places]
        yield [
            array.cast(pa.timestamp("ms", "UTC")) if names[place] in in_utc and not array.type.tz else array
            for place, array in zip(places, arrays, strict=True)
        ]


@contextmanager
def _parquet(path: Path, reading: Reading, request: Request) -> Iterator[TypedFile]:
    """The folders of a partitioned table, such as `area=north`, give columns that its files lack."""
    import pyarrow.parquet as pq

    def batches(places: list[int], most_rows: int | None) -> Iterator[list[Any]]:
        stored = [place for place in places if place < len(names)] or [0]
        for arrays in _parquet_columns(file, stored, most_rows):
            by_place = dict(zip(stored, arrays, strict=True))
            for place, text in enumerate(reading.partition.values(), len(names)):
                by_place[place] = pa.repeat(pa.scalar(text, pa.string()), len(arrays[0]))
            yield [by_place[place] for place in places]

    try:
        with path.open("rb") as handle:
            # In nanoseconds, which is the default, 31 December 9999 would overflow.
            file = pq.ParquetFile(handle, coerce_int96_timestamp_unit="ms")
            names = file.schema_arrow.names
            reading.partition = partition_of(reading.file, {column_key(name) for name in names})
            yield TypedFile([*names, *reading.partition], batches)
    except pa.ArrowException as error:
        raise TarifaError(f"{reading.file} is not a Parquet file that can be read ({error}). Write it again.") from None


@contextmanager
def _sas(path: Path, reading: Reading, request: Request) -> Iterator[TypedFile]:
    try:
        import pyreadstat
    except ImportError:
        raise TarifaError(
            f'{reading.file} is a SAS file. Install tarifa with the extra: pip install ".[sas]"'
        ) from None

    def batches(places: list[int], most_rows: int | None) -> Iterator[list[Any]]:
        names = [about.column_names[place] for place in places]
        formats = [written for written in about.original_variable_types.values() if written]
        chunks = pyreadstat.read_file_in_chunks(
            pyreadstat.read_sas7bdat,
            str(path),
            most_rows or _SAS_ROWS,
            usecols=names,
            encoding=request.options.encoding,
            output_format="polars",
            extra_datetime_formats=[written for written in formats if _SAS_DATETIME.match(written)],
        )
        for batch, _ in chunks:
            yield [batch[name].to_arrow() for name in names]

    try:
        _, about = pyreadstat.read_sas7bdat(str(path), metadataonly=True, encoding=request.options.encoding)
        reading.encoding = about.file_encoding
        reading.day_numbers = "sas"
        yield TypedFile(about.column_names, batches)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError, OverflowError) as error:
        raise TarifaError(f"{reading.file} is not a SAS file that can be read ({error}). Export it again.") from None


def _choose_table(database: duckdb.DuckDBPyConnection, reading: Reading, request: Request) -> str:
    """The table to read, as SQL names it. Its plain name goes in `reading`."""
    found = database.execute("SELECT table_schema, table_name FROM information_schema.tables").fetchall()
    tables = {name if schema == "main" else f"{schema}.{name}": (schema, name) for schema, name in found}
    asked = request.options.table
    if asked is None and len(tables) != 1:
        raise TarifaError(f"{reading.file} has the tables {listing(tables)}. Set {request.setting('table', 'name')}.")
    for name, schema_and_name in tables.items():
        if asked is None or name.casefold() == asked.casefold():
            reading.sheet = name
            return ".".join(map(identifier, schema_and_name))
    raise TarifaError(f"{reading.file} has no table {asked!r}. {suggestion(str(asked), tables)}")


@contextmanager
def _duckdb(path: Path, reading: Reading, request: Request) -> Iterator[TypedFile]:
    def batches(places: list[int], most_rows: int | None) -> Iterator[list[Any]]:
        result = database.sql(f"SELECT {', '.join(identifier(names[place]) for place in places)} FROM {table}")
        for batch in (result.limit(most_rows) if most_rows else result).to_arrow_reader(BATCH_ROWS):
            yield batch.columns

    try:
        with duckdb.connect(str(path), read_only=True, config={"enable_external_access": False}) as database:
            database.execute("SET TimeZone = 'UTC'")  # or it would be the machine's
            table = _choose_table(database, reading, request)
            names = database.sql(f"FROM {table}").columns
            yield TypedFile(names, batches)
    except duckdb.Error as error:
        raise TarifaError(f"Cannot read {reading.file}: {error}. Close any program that is writing to it.") from None


TYPED_FORMATS = {"parquet": _parquet, "sas": _sas, "duckdb": _duckdb}
