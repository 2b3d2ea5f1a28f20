"""The step `tariff_cells`: the shares added up into one book, with its claims developed, trended and capped."""

from dataclasses import dataclass

import polars as pl

from ..arrays import Codes
from ..coded import grouped
from ..models.choosing import Chooser, Settlement
from ..rows.book import Book
from ..rows.book_rows import BookRows
from ..rows.sums import tallies_of
from .automatic_factors import AutomaticFactors, estimates_of
from .book_checks import claims_reach_cutoff, every_year_has_claims, recent_year_developed, spec_fits_book
from .book_tables import cells_table, experience_table, one_way_table
from .development import Development
from .exposure import Exposure, chooser_of
from .idle_keys import keys_take_effect
from .layers import layers_table
from .plausibility import cost_is_whole, exposure_in_years, no_factor_leaks
from .setting import Setting
from .step import Result, step
from .trends import Trends


@dataclass(frozen=True)
class TariffCells(Result):
    """`members` has, for each row of the table `cells`, one of the book's cells that it holds.

    The spec of the `rows` is the settled one, in which every automatic choice is made.
    """

    rows: BookRows
    members: Codes
    settlement: Settlement
    chooser: Chooser | None  # kept only for validation

    @property
    def book(self) -> Book:
        return self.rows.book


@step(
    "Building tariff cells",
    [
        every_year_has_claims,
        exposure_in_years,
        no_factor_leaks,
        spec_fits_book,
        keys_take_effect,
        cost_is_whole,
        recent_year_developed,
        claims_reach_cutoff,
    ],
    by_peril=True,
)
def tariff_cells(
    setting: Setting,
    exposure: Exposure,
    development: Development | None,
    trends: Trends | None,
    automatic_factors: AutomaticFactors | None,
) -> TariffCells:
    chooser = (
        automatic_factors.chooser
        if automatic_factors
        else chooser_of(setting, exposure, estimates_of(development, trends))
    )
    settlement = automatic_factors.settlement if automatic_factors else chooser.settle()
    spec = settlement.spec
    book = settlement.book
    window = chooser.window
    cells = grouped(map(book.coded, spec.modelled_names), book.size)
    experience = experience_table(spec, book)
    tables = {
        "cells": setting.engine.put_away(cells_table(spec, book, cells, bool(setting.peril))),
        "experience": experience,
        "one_way": one_way_table(spec, book),
    }
    if spec.has_amounts and len(book.claims.cost):
        tables["layers"] = layers_table(book.claims)
    if spec.has_years or spec.claims_have_years:
        tables["adjustments"] = pl.DataFrame(window.years)
    findings = [
        every_year_has_claims(experience),
        exposure_in_years(spec, book, tallies_of(exposure.shares)),
        no_factor_leaks(setting.spec, book),
        spec_fits_book(setting.spec, book),
        keys_take_effect(setting.spec, window, exposure.plan, book, setting.whole_spec or setting.spec),
        cost_is_whole(spec, book),
        recent_year_developed(spec, window, book),
        claims_reach_cutoff(setting.spec, window, book),
    ]
    whole_book = experience.select("exposure", "claims", "cost", "frequency", "severity").row(-1, named=True)
    headline = {"cells": cells.size, **whole_book}
    rows = BookRows(book, spec, window, exposure.plan, setting.engine, setting.peril_number)
    kept = chooser if spec.validation.is_on else None
    return TariffCells(rows, cells.member, settlement, kept, tables=tables, findings=findings, headline=headline)
