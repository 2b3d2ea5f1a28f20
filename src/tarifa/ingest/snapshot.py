"""Writing rows of text to a snapshot's Parquet file, and reading a snapshot back in DuckDB."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import polars as pl

from ..database import Connection, fetch, query
from .header import Row
from .records import LINE_BITS, Part

LINE, FILE = "#line", "#file"
BATCH_ROWS = 122_880


def write_batches(batches: Iterable[pl.DataFrame], schema: dict[str, pl.DataType], target: Path) -> int:
    """Returns the number of rows written."""
    import pyarrow.parquet as pq

    rows, layout = 0, pl.DataFrame(schema=schema).to_arrow().schema
    with target.open("wb") as file, pq.ParquetWriter(file, layout, compression="zstd", store_schema=False) as writer:
        for batch in batches:
            writer.write_table(batch.to_arrow().cast(layout))
            rows += len(batch)
    return rows


def text_schema(columns: Iterable[str]) -> dict[str, pl.DataType]:
    return dict.fromkeys(columns, pl.String())


def write_rows(rows: Iterator[tuple[int, Row]], columns: list[str], target: Path) -> int:
    """Write (line, cells) rows."""
    schema = text_schema(columns) | {LINE: pl.Int64()}

    def batches() -> Iterator[pl.DataFrame]:
        while batch := list(islice(rows, BATCH_ROWS // 4)):
            lines, cells = zip(*batch, strict=True)
            yield pl.DataFrame([*map(list, zip(*cells, strict=True)), list(lines)], schema, orient="col")

    return write_batches(batches(), schema, target)


def open_source(connection: Connection, view: str, root: Path, parts: list[Part], width: int) -> None:
    """Create the view of `row_id`, `text_0`, `text_1`, … over a snapshot."""
    select = query("source", parts=parts, paths=[root / part.path for part in parts], width=width, line_bits=LINE_BITS)
    connection.execute(f"CREATE OR REPLACE VIEW {view} AS {select}")


def distinct_values(connection: Connection, view: str, column: int, with_first: bool = False) -> pl.DataFrame:
    """A column's distinct `text`, each with its number of `rows` and, if asked, its first `row_id`."""
    return fetch(connection, query("distinct_values", source=view, column=column, with_first=with_first))
