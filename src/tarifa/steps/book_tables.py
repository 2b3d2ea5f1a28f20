"""The tables of the step `tariff_cells`: the book's experience by cell, by year, and one factor at a time."""

import numpy as np
import polars as pl

from ..arrays import Floats, Grouping
from ..coded import Coded
from ..glm.terms import PER_UNIT
from ..names import unused_names
from ..rows.book import Book
from ..spec.spec import Spec
from ..spec.values import BONUS_MALUS, MISSING, YEAR

_ONE_WAY = ("factor", "level", "exposure", "claims", "cost", "capped_cost", "frequency", "severity")
# The other columns of the table `cells` and of the view `observations`, which a factor's must not be named like.
_BESIDE_LEVELS = (
    *("exposure", "modelled_exposure", "claims", "cost", "capped_cost"),
    *("frequency", "severity", "risk_premium"),
    *("file", "line", "policy", YEAR),
)


def level_columns(spec: Spec, has_perils: bool) -> dict[str, str]:
    """The column of each factor in `cells` and `observations`. It has the factor's name, unless that is taken."""
    taken = (*_BESIDE_LEVELS, "peril") if has_perils else _BESIDE_LEVELS
    return dict(zip(spec.factor_names, unused_names(spec.factor_names, taken, "{}_level"), strict=True))


def cells_table(spec: Spec, book: Book, cells: Grouping, has_perils: bool) -> pl.DataFrame:
    """`cells` groups the book's by the models' levels."""
    columns = level_columns(spec, has_perils) | {YEAR: YEAR}
    levels = {columns[name]: book.coded(name).take(cells.member).column() for name in spec.modelled_names}
    sums = {
        "exposure": cells.sum(book.exposure),
        "modelled_exposure": cells.sum(book.modelled_exposure),
        "claims": cells.sum(book.claim_count).astype(np.int64),
        "cost": cells.sum(book.cost),
        "capped_cost": cells.sum(book.capped_cost),
    }
    return pl.DataFrame({**levels, **sums})


def _claim_sums(book: Book, of_claims: Coded) -> dict[str, Floats]:
    claims = book.claims
    measures = {"claims": claims.count, "amount": claims.amount, "cost": claims.cost, "capped_cost": claims.capped_cost}
    return {name: of_claims.sum(values) for name, values in measures.items()}


def _with_rates(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(
        pl.col("claims").cast(pl.Int64),
        frequency=pl.col("claims") / pl.col("exposure"),
        severity=(pl.col("capped_cost") / pl.col("claims")).fill_nan(None),
    )


def experience_table(spec: Spec, book: Book) -> pl.DataFrame:
    exposure = np.array([year.exposure.sum() for year in book.years.values()])
    modelled = exposure / [year.count_factor for year in book.years.values()]
    sums = {"exposure": exposure, **_claim_sums(book, book.claims.year), "modelled_exposure": modelled}
    by_year = pl.DataFrame({YEAR: list(book.years), **sums})
    whole = by_year.select(pl.lit("all").alias(YEAR), pl.exclude(YEAR).sum())
    table = _with_rates(pl.concat([by_year.filter(pl.col(YEAR) != MISSING), whole]))
    return table if spec.has_amounts else table.with_columns(amount=pl.lit(None, pl.Float64))


def _one_way(book: Book, name: str, factor: Coded) -> pl.DataFrame:
    sums = {"exposure": factor.sum(book.exposure), **_claim_sums(book, factor.take(book.claims.cell))}
    return _with_rates(pl.DataFrame({"factor": name, "level": factor.levels, **sums})).select(_ONE_WAY)


def one_way_table(spec: Spec, book: Book) -> pl.DataFrame:
    """A numeric factor has one row, of the whole book."""
    whole_book = Coded([PER_UNIT], np.zeros(book.size, np.int8))
    parts = [
        _one_way(book, name, factor if factor.values is None else whole_book)
        for name, factor in book.factors.items()
        if name in (*spec.factor_names, BONUS_MALUS)
    ]
    return pl.concat(parts) if parts else _one_way(book, "", whole_book).clear()
