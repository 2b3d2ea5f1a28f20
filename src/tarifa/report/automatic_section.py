"""The report's parts on automatic factors: what the book chose, and each curve, pair and map."""

from collections.abc import Iterator

import polars as pl

from ..errors import listing
from ..spec.values import MISSING, OTHER, number_text, origin_of
from ..tables import Tables
from ..tariff.rating import RatedFactor, RatedPart
from . import automatic_charts
from .blocks import Block, Heading, grid, words

_PLACES_AT_EACH_END = 5
_LEAST_FOR_A_CURVE = 8


def choice_blocks(tables: Tables) -> Iterator[Block]:
    if "automatic" not in tables or tables["automatic"].is_empty():
        return
    yield (
        "The book chose each automatic factor's bands and the strength of its penalty. Evidence is what a factor adds "
        "to the log of the restricted likelihood. Factors that overlap each lose little, so shares need not add up."
    )
    for choices in tables["automatic"].partition_by("model"):
        model = choices["model"][0]
        yield Heading(words(model).capitalize())
        if "contributions" in tables and len(ranked := tables["contributions"].filter(model=model)):
            yield automatic_charts.ranking(ranked)
            about = ranked.join(choices, "factor", "left", maintain_order="left")
            yield grid(about.select("factor", "kind", "levels", "parameters", "evidence", "share_of_gain"))
        if dropped := choices.filter(outcome="no signal")["factor"].to_list():
            yield f"Left out for want of a signal: {', '.join(dropped)}."


def turning_blocks(tables: Tables, factor: RatedFactor) -> Iterator[Block]:
    if "contributions" not in tables:
        return
    for row in tables["contributions"].filter(factor=factor.name).drop_nulls("direction").iter_rows(named=True):
        yield (
            f"The {words(row['model'])} curve turns back at {listing(row['turns_back_at'].split('; '), 6)}. With "
            f'monotone = "{row["direction"]}" the deviance would be {row["monotone_deviance"]:,.0f} higher, which is '
            f"{row['share_lost_if_monotone'] or 0:.1%} of what the model gains."
        )


def _curve(table: pl.DataFrame, factor: RatedFactor) -> Iterator[Block]:
    ordered = table.filter(~pl.col("level").is_in([MISSING, OTHER]))
    rule = factor.parts[0].rule
    has_every_band = ordered["level"].to_list() == rule.band_levels()
    yield automatic_charts.curve(ordered, factor.name, list(map(number_text, rule.bands)) if has_every_band else [])
    yield grid(table, "tariff")


def _order_of(part: RatedPart, levels: list[str]) -> list[str]:
    in_order = [part.rule.groups.get(band, band) for band in part.rule.band_levels()]
    return [level for level in dict.fromkeys([*in_order, *levels]) if level in levels]


def _pair(table: pl.DataFrame, factor: RatedFactor) -> Iterator[Block]:
    yield "A pair: it multiplies the relativities of its two factors. A blank has no exposure, and gets the mean."
    halves = pl.col("level").str.splitn(":", 2).struct.rename_fields(["row", "column"])
    entries = table.select(halves, "relativity").unnest("level").unique(["row", "column"], maintain_order=True)
    columns = _order_of(factor.parts[1], entries["column"].to_list())
    wide = (
        entries.rename({"row": ":"})
        .pivot("column", index=":", values="relativity")
        .select(":", *map(pl.selectors.by_name, columns))
    )
    yield automatic_charts.heat_map(wide, [origin_of(part.name) for part in factor.parts], factor.mean)


def _map(table: pl.DataFrame, factor: RatedFactor) -> Iterator[Block]:
    location = factor.location
    assert location
    places = table.select("exposure", "relativity", x=pl.Series(location.x), y=pl.Series(location.y))
    yield automatic_charts.place_map(places, factor.name, location.columns, location.aspect, factor.mean)
    by_price = table.sort("relativity", descending=True, maintain_order=True)
    if len(table) > 2 * _PLACES_AT_EACH_END:
        yield f"The five dearest and five cheapest of {len(table):,} places. The table tariff has them all."
        by_price = pl.concat([by_price.head(_PLACES_AT_EACH_END), by_price.tail(_PLACES_AT_EACH_END)])
    yield grid(by_price)


def own_blocks(tables: Tables, table: pl.DataFrame, factor: RatedFactor) -> list[Block]:
    """Those of a factor that is drawn as a pair, a map or a curve; none for any other."""
    if factor.is_pair:
        return list(_pair(table, factor))
    if factor.location:
        return list(_map(table, factor))
    is_ordered = "automatic" in tables and len(tables["automatic"].filter(factor=factor.name, kind="ordered"))
    return list(_curve(table, factor)) if is_ordered and len(table) >= _LEAST_FOR_A_CURVE else []
