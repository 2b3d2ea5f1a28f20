"""Files whose columns have types: Parquet, SAS, and a table in a DuckDB file. A row's line is its number from 1."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import polars as pl

from ..database import identifier
from ..errors import TarifaError, listing, suggestion
from ..frames import text_of
from .header import choose_columns
from .records import Part, Reading, Request
from .snapshot import BATCH_ROWS, text_schema, write_batches

Opened = tuple[list[str], Callable[[list[str]], Iterator[pl.DataFrame]]]


@contextmanager
def _parquet(path: Path, reading: Reading, request: Request) -> Iterator[Opened]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as handle:
            file = pq.ParquetFile(handle)
            yield file.schema_arrow.names, lambda names: map(pl.DataFrame, file.iter_batches(BATCH_ROWS, columns=names))
    except pa.ArrowException as error:
        raise TarifaError(f"{reading.file} is not a Parquet file that can be read ({error}). Write it again.") from None


@contextmanager
def _sas(path: Path, reading: Reading, request: Request) -> Iterator[Opened]:
    try:
        import pyreadstat
    except ImportError:
        raise TarifaError(
            f'{reading.file} is a SAS file. Install tarifa with the extra: pip install ".[sas]"'
        ) from None

    def batches(names: list[str]) -> Iterator[pl.DataFrame]:
        options = {"usecols": names, "encoding": request.options.encoding, "output_format": "polars"}
        for batch, _ in pyreadstat.read_file_in_chunks(pyreadstat.read_sas7bdat, str(path), 500_000, **options):
            yield batch

    try:
        _, about = pyreadstat.read_sas7bdat(str(path), metadataonly=True, encoding=request.options.encoding)
        reading.encoding = about.file_encoding
        yield about.column_names, batches
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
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
def _duckdb(path: Path, reading: Reading, request: Request) -> Iterator[Opened]:
    try:
        with duckdb.connect(str(path), read_only=True, config={"enable_external_access": False}) as database:
            table = _choose_table(database, reading, request)

            def batches(names: list[str]) -> Iterator[pl.DataFrame]:
                result = database.sql(f"SELECT {', '.join(map(identifier, names))} FROM {table}")
                return map(pl.DataFrame, result.to_arrow_reader(BATCH_ROWS))

            yield database.sql(f"FROM {table}").columns, batches
    except duckdb.Error as error:
        raise TarifaError(f"Cannot read {reading.file}: {error}. Close any program that is writing to it.") from None


TYPED_FORMATS = {"parquet": _parquet, "sas": _sas, "duckdb": _duckdb}


def as_text(batch: pl.DataFrame, names: dict[str, str]) -> pl.DataFrame:
    """The columns that `names` maps each key to, as text under their keys."""
    return pl.DataFrame({key: text_of(batch[name]) for key, name in names.items()})


def stage_batches(opened: Opened, reading: Reading, request: Request, target: Path) -> Part:
    header, batches = opened
    places = choose_columns(header, reading, request)
    names = dict(zip(reading.columns, (header[place] for place in places), strict=True))

    def texts() -> Iterator[pl.DataFrame]:
        for batch in batches(list(names.values())):
            reading.typed_columns = [key for key, name in names.items() if batch[name].dtype.is_numeric()]
            yield as_text(batch, names)

    reading.reader = "arrow"
    reading.rows = write_batches(texts(), text_schema(names), target)
    return Part(target.name, first_line=1)
