"""Today's rules for totals, SAS dates and placeholders, on a snapshot that was made before them.

Only the snapshot is left, so a total marked in a column that it lacks, or a workbook's merged cell, is beyond reach.
"""

from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

import polars as pl

from ..database import Connection, fetch
from ..errors import TarifaError
from .opened import Opened, place_names
from .records import LINE_BITS, Part, Request, Staged
from .settle import settle
from .snapshot import LINE, open_source
from .stage import gather_evidence
from .totals.skipping import skip_totals


def _as_a_file(connection: Connection, parts: list[Part], staged: Staged, folder: Path) -> Opened:
    width = len(staged.columns)

    def whole_rows(count: int | None) -> Iterator[pl.DataFrame]:
        open_source(connection, "reread", folder, parts, width)
        rows = fetch(connection, f"FROM reread ORDER BY row_id LIMIT {count or 'ALL'}")
        texts = [pl.col(f"text_{name}").alias(name) for name in place_names(width)]
        yield rows.select(*texts, (pl.col("row_id") % (1 << LINE_BITS)).alias(LINE))

    header = [staged.readings[0].columns[key] for key in staged.columns]
    return Opened(parts, header, {key: place for place, key in enumerate(staged.columns)}, whole_rows)


def _with_todays_dates(connection: Connection, staged: Staged, request: Request, folder: Path) -> None:
    """Every other format stays as it was decided."""
    today = deepcopy(staged)
    for reading in today.readings:
        reading.day_numbers = "sas" if reading.format == "sas" else None
    open_source(connection, "reread", folder, staged.parts, len(staged.columns))
    with suppress(TarifaError):
        settle(gather_evidence(connection, "reread", staged.columns, request), today, request)
        staged.placeholders = today.placeholders
        staged.formats |= {key: written for key, written in today.formats.items() if written == "sas"}


def reread(connection: Connection, stored: Staged, request: Request, folder: Path) -> Staged:
    """`folder` holds a copy of the snapshot, and may be written to."""
    staged = deepcopy(stored)
    for number, reading in enumerate(staged.readings):
        if parts := [part for part in staged.parts if part.file == number]:
            skip_totals(connection, _as_a_file(connection, parts, staged, folder), reading, request, folder)
    _with_todays_dates(connection, staged, request, folder)
    return staged
