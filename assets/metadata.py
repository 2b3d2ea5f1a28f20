"""A step's outcome as Dagster metadata."""

import math
import re
from typing import Any

import dagster as dg
import polars as pl

from tarifa.pricing.steps import Outcome
from tarifa.tables import Tables, readable_rows

from .view import View

PREVIEW_ROWS = 25


def markdown(table: pl.DataFrame) -> dg.MarkdownMetadataValue:
    """The first rows, with every sign that Markdown or HTML would act on escaped."""

    def line(cells: list[str]) -> str:
        return (
            "| "
            + " | ".join(re.sub(r"([\\`*_\[\]<>|#&!~:])", r"\\\1", " ".join(cell.split())) for cell in cells)
            + " |"
        )

    rule = "|" + "|".join("--:" if kind.is_numeric() else ":--" for kind in table.dtypes) + "|"
    rows = [line(row) for row in readable_rows(table.head(PREVIEW_ROWS))]
    more = [f"\n{len(table) - PREVIEW_ROWS:,} more rows."] if len(table) > PREVIEW_ROWS else []
    return dg.MetadataValue.md("\n".join([line(table.columns), rule, *rows, *more]))


def describe(view: View, outcome: Outcome, tables: Tables) -> dict[str, Any]:
    """Numbers stay numbers, so that Dagster plots them across the years."""
    shown: dict[str, Any] = {
        name: float(f"{value:.7g}") if isinstance(value, float) else value
        for name, value in outcome.headline.items()
        if value is not None and not (isinstance(value, float) and not math.isfinite(value))
    }
    if any(finding.blocking and finding.faults for finding in outcome.findings) and not outcome.headline:
        return shown
    table = tables[view.table]
    columns = [dg.TableColumn(name, str(kind)) for name, kind in table.schema.items()]
    shown |= {
        "preview": markdown(table),
        "dagster/column_schema": dg.TableSchema(columns),
        "dagster/row_count": len(table),
    }
    if chart := view.chart(tables):
        shown["chart"] = dg.MetadataValue.md(f"![chart]({chart.uri})")
    return shown
