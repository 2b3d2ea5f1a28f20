"""Writing rows of text to a snapshot's Parquet file, and reading a snapshot back in DuckDB."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import polars as pl

from ..database import Connection, fetch, query
from .header import NumberedRow
from .records import LINE_BITS, Part

LINE = "#line"
FILE = "#file"
BATCH_ROWS = 122_880


def write_batches(batches: Iterable[pl.DataFrame], schema: dict[str, pl.DataType], target: Path) -> int:
    """Returns the number of rows written."""
    import pyarrow.parquet as pq

    rows = 0
    layout = pl.DataFrame(schema=schema).to_arrow().schema
    with target.open("wb") as file, pq.ParquetWriter(file, layout, compression="zstd", store_schema=False) as writer:
        for batch in batches:
            writer.write_table(batch.to_arrow().cast(layout))
            rows += len(batch)
    return rows


def text_schema(columns: Iterable[str]) -> dict[str, pl.DataType]:
    return dict.fromkeys(columns, pl.String())


def row_batches(rows: Iterator[NumberedRow], columns: list[str]) -> Iterator[pl.DataFrame]:
    """Rows as frames of text, with their lines in the last column."""
    schema = text_schema(columns) | {LINE: pl.Int64()}
    while batch := list(islice(rows, BATCH_ROWS // 4)):
        lines, cells_by_row = zip(*batch, strict=True)
        cells_by_column = [list(cells) for cells in zip(*cells_by_row, strict=True)]
        yield pl.DataFrame([*cells_by_column, list(lines)], schema, orient="col")


def write_rows(rows: Iterator[NumberedRow], columns: list[str], target: Path) -> int:
    """Returns the number of rows written."""
    return write_batches(row_batches(rows, columns), text_schema(columns) | {LINE: pl.Int64()}, target)


def open_source(connection: Connection, view: str, root: Path, parts: list[Part], width: int) -> None:
    """Create the view of `row_id`, `text_0`, `text_1`, … over a snapshot."""
    paths = [root / part.path for part in parts]
    select = query("source", parts=parts, paths=paths, width=width, line_bits=LINE_BITS)
    connection.execute(f"CREATE OR REPLACE VIEW {view} AS {select}")


def distinct_values(connection: Connection, view: str, column: int, with_first: bool = False) -> pl.DataFrame:
    """A column's distinct `text`, each with its number of `rows` and, if asked, its first `row_id`."""
    return fetch(connection, query("distinct_values", source=view, column=column, with_first=with_first))
