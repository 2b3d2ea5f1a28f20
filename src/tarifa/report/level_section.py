"""The report's parts on the level of the rate."""

from collections.abc import Iterator

import polars as pl

from ..tables import Tables
from . import level_charts
from .blocks import Block, Heading, grid, words

_MOST_AGES = 7  # that fit a printed page


def waterfall_blocks(tables: Tables) -> Iterator[Block]:
    if "waterfall" in tables:
        yield level_charts.waterfall(tables["waterfall"])
        yield (
            "Each mean is over its own book, so mix is part of the change. Trend holds the year that has passed, and "
            "new experience is what the claims show beyond it."
        )
        yield grid(tables["waterfall"])


def _triangle(tables: Tables, kind: str) -> Iterator[Block]:
    values = (
        tables["triangles"]
        .filter(pl.col("age") <= _MOST_AGES, kind=kind)
        .with_columns(pl.col("value").round().cast(pl.Int64))
    )
    yield f"{words(kind).capitalize()}: totals so far by accident year, up to age {_MOST_AGES}; and the links."
    yield grid(
        values.pivot("age", index="year", values="value").select("year", *map(str, sorted(values["age"].unique()))),
        "triangles",
    )
    yield grid(tables["development"].filter(kind=kind).drop("kind", "sigma"), "development")


def level_blocks(tables: Tables) -> Iterator[Block]:
    if "development" in tables:
        yield Heading("Development")
        yield level_charts.triangles(tables["triangles"])
        for kind in tables["development"]["kind"].unique(maintain_order=True):
            yield from _triangle(tables, kind)
        yield "What is still to come of all years together, with Mack's standard error:"
        yield grid(tables["reserves"].filter(year="all").drop("year"))
    if "trends" in tables:
        yield Heading("Trend")
        yield level_charts.trends(tables["trends"], tables["trend_by_year"])
        yield "With 95% intervals. The last column is how far the upper end would move the premium."
        yield grid(tables["trends"])
    if "hindsight" in tables:
        whole = tables["hindsight"].filter(pl.col("factor") == pl.col("factor").first())
        yield Heading("Hindsight")
        yield (
            "Last year's tariff against the year since, whose claims are developed. Among many levels, a few lie "
            "far off by chance. The change in mix is that in its mean premium from the earlier years' book."
        )
        yield level_charts.hindsight(tables["hindsight"])
        yield grid(whole.select("measure", "actual", "expected", "ratio", "lower", "upper", "mix_change"))
