"""From files to tariff cells."""

import polars as pl

from tarifa.report import tariff_charts

from .view import View


def _source(description: str) -> View:
    return View(
        description,
        "sources",
        lambda tables: tariff_charts.amounts(tables["sources"]["file", "rows"], "Rows read"),
        "duckdb",
    )


VIEWS = {
    "policies": _source(
        "The policy files, read as text into DuckDB. The columns that the spec uses become the version's snapshot."
    ),
    "claims": _source(
        "The claim files, read as text into DuckDB. The columns that the spec uses become the version's snapshot."
    ),
    "exposure": View(
        "Exposure earned by calendar year, and each claim matched to its cover. Every row read gets one outcome.",
        "reconciliation",
        lambda tables: tariff_charts.amounts(
            tables["reconciliation"].select(pl.format("{}: {}", "source", "outcome"), "rows"), "What became of each row"
        ),
        "duckdb",
    ),
    "tariff_cells": View(
        "Exposure, claims and cost for each combination of levels, after development, trend and the large-loss cap.",
        "experience",
        lambda tables: tariff_charts.experience(tables["experience"]),
        "duckdb",
    ),
}
