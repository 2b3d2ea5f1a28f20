"""Finding a file's totals, and recording them so that every reader of its snapshot skips them."""

from pathlib import Path

import polars as pl

from ...database import Connection
from ..opened import Opened, place_names
from ..records import Part, Reading, Request
from ..snapshot import LINE, open_source, text_schema, write_batches
from .columns import Table
from .screen import HEAD_ROWS, has_suspect_row
from .verdict import find_totals

Lines = tuple[list[int], list[int]]  # of the totals, and of the rows in doubt


def _search_head(opened: Opened, request: Request) -> Lines:
    rows = pl.concat(opened.whole_rows(HEAD_ROWS))
    verdict = find_totals(Table.of(rows.to_series, len(opened.header), opened.places, request))
    return rows[LINE].gather(verdict.totals).to_list(), rows[LINE].gather(verdict.doubt).to_list()


def _search_all(opened: Opened, request: Request, scratch: Path) -> Lines:
    """The rows go through a file, so that only one column at a time is in memory as text."""

    def column(name: int | str) -> pl.Series:
        with scratch.open("rb") as file:
            return pl.read_parquet(file, columns=[str(name)]).to_series()

    try:
        schema = text_schema(place_names(len(opened.header))) | {LINE: pl.Int64()}
        write_batches(opened.whole_rows(None), schema, scratch)
        verdict = find_totals(Table.of(column, len(opened.header), opened.places, request))
        lines = column(LINE)
    finally:
        scratch.unlink(missing_ok=True)
    return lines.gather(verdict.totals).to_list(), lines.gather(verdict.doubt).to_list()


def _search(connection: Connection, opened: Opened, reading: Reading, request: Request, folder: Path) -> Lines:
    in_head = _search_head(opened, request)
    if reading.rows <= HEAD_ROWS:
        return in_head
    keys = list(reading.columns)
    open_source(connection, "staged", folder, opened.parts, len(keys))
    open_source(connection, "last_part", folder, opened.parts[-1:], len(keys))
    if any(in_head) or has_suspect_row(connection, "staged", "last_part", keys, request):
        return _search_all(opened, request, folder / f"{opened.parts[0].path}.whole")
    return [], []


def _record_in_parts(lines: list[int], parts: list[Part]) -> None:
    remaining = lines
    for part in reversed(parts):
        first_line = part.first_line or 0
        part.skipped_lines = [line for line in remaining if line >= first_line]
        remaining = [line for line in remaining if line < first_line]


def warn_of_doubt(reading: Reading, place: str) -> None:
    reading.warnings.append(
        f"{place}: marked like a row of totals, but the figures leave doubt, so it was read as data. If it is a "
        "total, remove it, or it counts twice."
    )


def skip_totals(connection: Connection, opened: Opened, reading: Reading, request: Request, folder: Path) -> None:
    if reading.rows < 2:
        return
    totals, doubt = _search(connection, opened, reading, request, folder)
    if totals:
        _record_in_parts(totals, opened.parts)
        reading.rows -= len(totals)
        reading.total_rows = len(totals)
        reading.totals_line = totals[-1]
        what = "this is a row of totals, and was" if len(totals) == 1 else "these are rows of totals, and were"
        reading.warnings.append(f"{reading.at_lines(totals)}: {what} not read as data.")
    if doubt:
        warn_of_doubt(reading, reading.at_lines(doubt))
