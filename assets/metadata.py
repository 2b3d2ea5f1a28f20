"""What an asset shows, as Dagster metadata."""

import math
import re
from collections.abc import Iterable
from typing import Any

import dagster as dg
import polars as pl

from tarifa.steps.step import Headline
from tarifa.tables import readable_rows
from tarifa.terminal import inert

from .shown import Shown

PREVIEW_ROWS = 25


def escaped(text: str) -> str:
    """On one line, with every sign that Markdown or HTML would act on escaped."""
    return re.sub(r"([\\`*_\[\]<>|#&!~:])", r"\\\1", " ".join(inert(text).split()))


def _line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def markdown(table: pl.DataFrame, rows: int | None = None) -> dg.MarkdownMetadataValue:
    """The first rows of a table that has `rows` in all."""
    head = table.head(PREVIEW_ROWS)
    lines = [_line(map(escaped, table.columns)), _line("--:" if kind.is_numeric() else ":--" for kind in table.dtypes)]
    lines += [_line(map(escaped, row)) for row in readable_rows(head)]
    if more := (rows or len(table)) - len(head):
        lines.append(f"\n{more:,} more rows.")
    return dg.MetadataValue.md("\n".join(lines))


def _numbers(headline: Headline) -> dict[str, Any]:
    """Numbers stay numbers, so that Dagster plots them across the years."""
    return {
        name: float(f"{value:.7g}") if isinstance(value, float) else value
        for name, value in headline.items()
        if value is not None and (not isinstance(value, float) or math.isfinite(value))
    }


def _schema(table: pl.DataFrame, descriptions: dict[str, str]) -> dg.TableSchema:
    types = {name: "String" if kind == pl.Enum else str(kind) for name, kind in table.schema.items()}
    return dg.TableSchema([dg.TableColumn(name, kind, descriptions.get(name)) for name, kind in types.items()])


def describe(shown: Shown) -> dict[str, Any]:
    metadata = _numbers(shown.result.headline)
    if shown.table is not None:
        metadata["preview"] = markdown(shown.table, shown.rows)
        metadata["dagster/column_schema"] = _schema(shown.table, shown.columns or {})
        metadata["dagster/row_count"] = shown.rows or len(shown.table)
    if shown.chart:
        metadata["chart"] = dg.MetadataValue.md(f"![chart]({shown.chart.uri})")
    return metadata
