"""The book's experience before any model: by year, and one factor at a time."""

import numpy as np
import polars as pl

from ..arrays import Floats
from ..coded import Coded
from ..glm.terms import PER_UNIT
from ..rows.book import Book
from ..spec.spec import Spec
from ..spec.values import BONUS_MALUS, MISSING, YEAR
from ..spec.window import Window
from ..tables import Tables


def _claim_sums(book: Book, of_claims: Coded) -> dict[str, Floats]:
    claims = book.claims
    measures = {"claims": claims.count, "amount": claims.amount, "cost": claims.cost, "capped_cost": claims.capped_cost}
    return {name: of_claims.sum(values) for name, values in measures.items()}


def _finished(table: pl.DataFrame, spec: Spec) -> pl.DataFrame:
    return table.with_columns(
        pl.col("claims").cast(pl.Int64),
        amount=pl.col("amount") if spec.has_amounts else pl.lit(None, pl.Float64),
        frequency=pl.col("claims") / pl.col("exposure"),
        severity=(pl.col("capped_cost") / pl.col("claims")).fill_nan(None),
    )


def book_tables(spec: Spec, window: Window, book: Book) -> Tables:
    """`experience`, `one_way` and `adjustments`."""
    exposure = np.array([year.exposure.sum() for year in book.years.values()])
    modelled = exposure / [year.count_factor for year in book.years.values()]
    by_year = pl.DataFrame(
        {
            YEAR: list(book.years),
            "exposure": exposure,
            **_claim_sums(book, book.claims.year),
            "modelled_exposure": modelled,
        }
    )
    whole = by_year.select(pl.lit("all").alias(YEAR), pl.exclude(YEAR).sum())
    one_way = [whole.select(pl.exclude(YEAR), factor=pl.lit(""), level=pl.lit("")).clear()]
    for name, factor in book.factors.items():
        if name in (*spec.factor_names, BONUS_MALUS):
            shown = factor if factor.values is None else Coded([PER_UNIT], np.zeros(book.size, np.int8))
            sums = {"exposure": shown.sum(book.exposure), **_claim_sums(book, shown.take(book.claims.cell))}
            one_way.append(pl.DataFrame({"factor": name, "level": shown.levels, **sums}))
    columns = ("factor", "level", "exposure", "claims", "cost", "capped_cost", "frequency", "severity")
    tables = {
        "experience": _finished(pl.concat([by_year.filter(pl.col(YEAR) != MISSING), whole]), spec),
        "one_way": _finished(pl.concat(one_way, how="diagonal"), spec).select(columns),
    }
    if spec.has_years or spec.claims_have_years:
        tables["adjustments"] = pl.DataFrame(window.years)
    return tables
