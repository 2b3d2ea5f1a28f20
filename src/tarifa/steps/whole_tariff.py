"""The step `whole_tariff`: the perils' tariffs added up, with one set of loadings, against last year's."""

from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from ..comparison.dislocation import comparison_tables
from ..comparison.joint import Rows, joint_book
from ..comparison.premiums import Premiums, own_premiums
from ..rows.held_values import held_values
from ..rows.plan import Plan
from ..rows.product_rows import ProductRows
from ..shaping.shaping import file_columns
from ..spec.values import cover_of
from ..tables import value_of
from ..tariff.rating import RatedPeril, Rating
from .assemble import reading_as_the_book
from .change_checks import change_within_threshold
from .exposure import Exposure
from .exposure import exposure as exposure_step
from .premium_moved import waterfall_table
from .results import Results
from .scale_effects import hunger_table
from .setting import Setting
from .shared_scale import SharedScale
from .step import ByPeril, step, tables_of
from .tariff import Tariff
from .tariff import tariff as tariff_step
from .tariff_cells import TariffCells
from .tariff_cells import tariff_cells as cells_step


@dataclass(frozen=True)
class WholeTariff(Tariff):
    """Its rating has the perils' own."""


def _rating(setting: Setting, ratings: dict[str, Rating], scale: SharedScale | None) -> Rating:
    perils = [
        RatedPeril(
            name,
            cover_of(name) if setting.spec.perils[name].covered else None,
            bool(rating.scale),
            rating.premium,
            rating.factors,
        )
        for name, rating in ratings.items()
    ]
    first = next(iter(ratings.values()))
    return replace(first, premium={}, factors=[], scale=scale.applied.rated if scale else None, perils=perils)


def _with_cover_values(rating: Rating, plan: Plan, scratch: Path) -> Rating:
    perils = [
        replace(peril, cover_values=held_values(plan, file_columns(rating.shaping.column(peril.cover)), scratch))
        if peril.cover
        else peril
        for peril in rating.perils
    ]
    return replace(rating, perils=perils)


def _perils_table(rows: ProductRows, tariffs: dict[str, Tariff], premiums: Premiums) -> pl.DataFrame:
    """A peril's own risk premium is over those who buy it, and its part of the mean over the whole book."""
    exposure = rows.book.exposure
    table = pl.DataFrame(
        {
            "peril": name,
            "exposure": float(peril_rows.book.exposure.sum()),
            "claims": int(peril_rows.book.claims.count.sum()),
            "cost": float(peril_rows.book.claims.cost.sum()),
            "risk_premium": tariffs[name].headline["mean_risk_premium"],
            "part_of_mean_premium": float(exposure @ premiums.perils[name].risk / exposure.sum()),
        }
        for name, peril_rows in rows.perils.items()
    )
    return table.with_columns(share_of_premium=pl.col("part_of_mean_premium") / pl.sum("part_of_mean_premium"))


@step("Adding the perils up", [change_within_threshold], applies_to=lambda spec: spec.perils)
def whole_tariff(
    setting: Setting,
    exposure: Exposure,
    tariff_cells: ByPeril[TariffCells],
    tariff: ByPeril[Tariff],
    shared_scale: SharedScale | None,
) -> WholeTariff:
    books = {name: cells.rows for name, cells in tariff_cells.results.items()}
    is_all_on_the_scale = shared_scale and shared_scale.rows.perils.keys() == books.keys()
    rows = (
        shared_scale.rows
        if shared_scale and is_all_on_the_scale
        else ProductRows(books, exposure.plan, exposure.shares)
    )
    ratings = {name: result.rating for name, result in tariff.results.items()}
    rating = reading_as_the_book(_rating(setting, ratings, shared_scale), exposure.plan)
    rating = _with_cover_values(rating, exposure.plan, setting.engine.scratch)
    last_year = joint_book(setting.previous, rows) if setting.previous else None
    premiums = own_premiums(rating, rows.book)
    tables = {
        "perils": _perils_table(rows, tariff.results, premiums),
        **comparison_tables(rating, rows.book, last_year, setting.window),
    }
    if shared_scale:
        tables |= hunger_table(shared_scale.applied.analysis, rating, setting.spec, shared_scale.rows.book)
    of_books = tables_of(tariff_cells, but=("cells",))
    weight = rows.book.exposure / rows.book.exposure.sum()
    headline = {
        "mean_risk_premium": float(weight @ premiums.risk),
        "mean_gross_premium": float(weight @ premiums.gross()),
        "change": value_of(tables["change_summary"], against="previous", statistic="change") if last_year else None,
        "exposure": float(rows.book.exposure.sum()),
        **premiums.scale_effect(weight),
    }
    tables |= waterfall_table(setting, rating, last_year, of_books | tables, headline)
    findings = [change_within_threshold(setting, tables, rating, last_year)]
    return WholeTariff(rating, tables=tables, findings=findings, headline=dict(headline))


def final_tariff(results: Results) -> Tariff:
    """The one that is stored."""
    return results.of(whole_tariff) if results.perils else results.of(tariff_step)


def final_rows(results: Results) -> Rows:
    """The book that it prices."""
    if not results.perils:
        return results.of(cells_step).rows
    judged = results.of(exposure_step)
    return ProductRows(
        {name: peril_results.of(cells_step).rows for name, peril_results in results.perils.items()},
        judged.plan,
        judged.shares,
    )
