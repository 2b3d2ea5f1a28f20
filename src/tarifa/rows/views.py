"""Rows as a person reads them."""

from pathlib import Path

import polars as pl

from ..database import connect, fetch, literal, upload
from ..ingest.records import LINE_BITS, Kind, Staged
from ..ingest.snapshot import open_source
from ..names import unused_names
from ..spec.window import Window
from .share import JUDGED_ROWS, ByLevel, Share

_ROW_COLUMNS = ("file", "line", "policy", "outcome")


def _kind_of(staged: Staged, key: str) -> Kind:
    if key not in staged.formats:
        return "text"
    return "number" if staged.formats[key] in (".", ",") else "date"


def _write(share: Share, file: str, table: str, target: Path, /, **context: object) -> None:
    files = [reading.file for reading in share.plan.inputs.tables[table].readings]
    upload(share.connection, "files", pl.DataFrame({"file": files}).with_row_index("number"))
    select = share.sql(file, table=table, has_lines=not share.plan.inputs.is_shared_out, **context)
    share.connection.execute(f"COPY ({select}) TO {literal(target)} (FORMAT parquet)")


def _value_names(staged: Staged) -> list[str]:
    return unused_names([staged.readings[0].columns[key] for key in staged.columns], _ROW_COLUMNS, "input_{}")


def first_rows(staged: Staged, root: Path, count: int) -> pl.DataFrame:
    """The head of a snapshot, as text."""
    first = staged.parts[0]
    with connect() as connection:
        open_source(connection, "source", root, [first], len(staged.columns))
        rows = fetch(connection, f"FROM source LIMIT {count}")
    files = pl.Series([reading.file for reading in staged.readings])
    return rows.select(
        pl.lit(files).gather(pl.col("row_id") // (1 << LINE_BITS)).alias("file"),
        pl.when(first.file is not None).then(pl.col("row_id") % (1 << LINE_BITS)).alias("line"),
        *(pl.col(f"text_{place}").alias(name) for place, name in enumerate(_value_names(staged))),
    )


def write_rows_read(share: Share, table: str, target: Path) -> None:
    """Numbers and dates are as they were read, and so are empty where they were unreadable."""
    staged = share.plan.inputs.tables[table]
    typed = share.typed[table]
    kinds = {place: _kind_of(staged, key) for place, key in enumerate(staged.columns)}
    worked = {column.name: place for place, column in typed.columns.worked.items()}
    kinds |= {place: typed.columns.worked[place].kind for place in worked.values()}
    for place, kind in kinds.items():
        upload(share.connection, f"values_{place}", typed.read(place, kind)["text", "value"])
    in_file = _value_names(staged)
    names = in_file + unused_names(list(worked), [*_ROW_COLUMNS, *in_file], "derived_{}")
    _write(
        share, "inspect/rows_read", table, target, rows=JUDGED_ROWS[table], names=dict(zip(kinds, names, strict=True))
    )


def write_observations(
    share: Share, levels: dict[str, ByLevel], window: Window, peril: int | None, target: Path
) -> None:
    """`levels` leads from the levels as read to each column of levels to show."""
    cost_factors = [(year.year, year.cost_factor) for year in window.years]
    upload(share.connection, "cost_factors", pl.DataFrame(cost_factors, ["accident_year", "cost_factor"], orient="row"))
    joined_on = share.upload_by_level(list(levels.values()))
    _write(
        share,
        "inspect/observations",
        "policies",
        target,
        levels=dict(zip(levels, joined_on, strict=True)),
        peril=None if peril is None else share.plan.perils[peril],
    )
