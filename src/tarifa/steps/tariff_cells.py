"""The step `tariff_cells`: the shares added up into one book, with its claims developed, trended and capped."""

from dataclasses import dataclass

import polars as pl

from ..arrays import Codes
from ..coded import grouped
from ..rows.book import Book
from ..rows.book_rows import BookRows
from ..rows.merge import build_book
from .book_checks import claims_reach_cutoff, every_year_has_claims, recent_year_developed, spec_fits_book
from .book_tables import cells_table, experience_table, one_way_table
from .exposure import Exposure
from .setting import Setting
from .step import Result, step


@dataclass(frozen=True)
class TariffCells(Result):
    """`members` has, for each row of the table `cells`, one of the book's cells that it holds."""

    rows: BookRows
    members: Codes

    @property
    def book(self) -> Book:
        return self.rows.book


@step("Building tariff cells", [every_year_has_claims, spec_fits_book, recent_year_developed, claims_reach_cutoff])
def tariff_cells(setting: Setting, exposure: Exposure) -> TariffCells:
    spec = setting.spec
    window = setting.window
    book = build_book(spec, window, exposure.plan, exposure.shares)
    cells = grouped(map(book.coded, spec.modelled_names), book.size)
    experience = experience_table(spec, book)
    tables = {"cells": cells_table(spec, book, cells), "experience": experience, "one_way": one_way_table(spec, book)}
    if spec.has_years or spec.claims_have_years:
        tables["adjustments"] = pl.DataFrame(window.years)
    findings = [
        every_year_has_claims(experience),
        spec_fits_book(spec, book),
        recent_year_developed(spec, window, book),
        claims_reach_cutoff(window, book),
    ]
    whole_book = experience.select("exposure", "claims", "cost", "frequency", "severity").row(-1, named=True)
    headline = {"cells": cells.size, **whole_book}
    rows = BookRows(book, spec, window, exposure.plan, setting.engine)
    return TariffCells(rows, cells.member, tables=tables, findings=findings, headline=headline)
