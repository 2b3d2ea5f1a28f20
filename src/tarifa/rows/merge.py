"""The shares' cells and claims added up into one book.

An *entry* is a cell or a claim of some share. Entries stand in one row: every share's cells, then every share's claims.
"""

import calendar
import datetime as dt
import math
from dataclasses import replace
from typing import cast

import numpy as np
import polars as pl

from ..arrays import Codes, Floats, code_type, sum_by
from ..coded import Coded, grouped
from ..errors import TarifaError
from ..spec.factors import LevelRule
from ..spec.spec import Spec
from ..spec.values import MISSING, YEAR
from ..spec.window import Window
from .book import Book, BookYear, Claims, Sizes
from .plan import Plan
from .pooling import modelled_factors
from .sizes import merged_sizes
from .sources import entries_of, source_of
from .sums import ShareSums


def _mark(name: str, shares: list[ShareSums]) -> Coded:
    column = pl.concat([entries[name] for _, entries in entries_of(shares)])
    distinct = column.unique().sort(nulls_last=True)
    codes = column.replace_strict(distinct, np.arange(len(distinct), dtype=code_type(len(distinct))))
    return Coded(distinct.cast(pl.String).fill_null(MISSING).to_list(), codes.to_numpy())


def _developed_and_trended(window: Window) -> pl.Expr:
    factors = {year.year: year.cost_factor for year in window.years}
    factor = pl.col("accident_year").replace_strict(factors, default=1.0, return_dtype=pl.Float64).fill_null(1.0)
    return pl.col("amount").cast(pl.Float64) * factor


def _recoveries(shares: list[ShareSums], window: Window) -> float:
    by_year = pl.concat(share.not_positive for share in shares).group_by("accident_year").agg(pl.sum("amount"))
    return math.fsum(by_year.select(_developed_and_trended(window)).to_series())


def with_costs(claims: pl.DataFrame, window: Window, large_loss: float | None) -> pl.DataFrame:
    """Each claim developed, trended, then capped. Without amounts each claim costs 1."""
    cost = _developed_and_trended(window).fill_null(pl.col("claim_count"))
    capped = pl.min_horizontal(cost, pl.col("claim_count") * large_loss) if large_loss else cost
    factors = {year.year: year.count_factor for year in window.years}
    count_factor = pl.col(YEAR).replace_strict(factors, default=1.0, return_dtype=pl.Float64).fill_null(1.0)
    return claims.with_columns(cost=cost, capped_cost=capped, count_factor=count_factor)


def _claims(frame: pl.DataFrame, years: list[str]) -> Claims:
    numbers = ("observation_exposure", "claim_count", "amount", "cost", "capped_cost")
    frame = frame.sort("cell", YEAR, *numbers, "accident_year")
    observation = frame.select(pl.struct("share", "policy_row", "from_day").rank("dense") - 1).to_series()
    year = frame[YEAR].cast(pl.String).fill_null(MISSING).cast(pl.Enum(years)).to_physical()
    values = (frame[name].cast(pl.Float64).to_numpy() for name in (*numbers, "accident_year", "count_factor"))
    return Claims(frame["cell"].to_numpy(), Coded(years, year.to_numpy()), observation.to_numpy(), *values)


class _Totals:
    """A column of the shares' cells, summed into the book's."""

    def __init__(self, shares: list[ShareSums], index: Codes, size: int) -> None:
        self._shares = shares
        self._index = index
        self._size = size
        self._is_one_to_one = len(index) == size and bool((index[1:] > index[:-1]).all())

    def wholes(self, name: str) -> Floats | Codes:
        """Where the cells are the book's as they stand, whole numbers stay in their narrow type."""
        values = pl.concat(share.cells[name] for share in self._shares)
        return values.to_numpy() if self._is_one_to_one and values.dtype.is_integer() else self[name]

    def __getitem__(self, name: str) -> Floats:
        index: Codes = self._index
        values = pl.concat(share.cells[name] for share in self._shares)
        if values.dtype.is_decimal() and len(index) > self._size:  # exactly, as one pass over the rows would have it
            cells, values = pl.DataFrame({"cell": index, name: values}).group_by("cell").sum().get_columns()
            index = cells.to_numpy()
        numbers = values.cast(pl.Float64).to_numpy()
        return numbers if self._is_one_to_one else sum_by(index, numbers, self._size)


def _earned_by_year(plan: Plan, totals: _Totals, year: Coded | None) -> dict[str, tuple[Codes | slice, Floats | Codes]]:
    """For each year, its cells and what they earned: in days where rows are split, else in years."""
    if year is None:
        return {str(year.year): (slice(None), totals.wholes(f"earned_in_{year.year}")) for year in plan.years}
    earned = totals.wholes("earned_in_all")
    if year.size == 1:
        return {year.levels[0]: (slice(None), earned)}
    cells_of = [np.flatnonzero(year.codes == code).astype(np.int32) for code in range(year.size)]
    return {level: (cells, earned[cells]) for level, cells in zip(year.levels, cells_of, strict=True)}


def _years(plan: Plan, window: Window, totals: _Totals, year: Coded | None) -> dict[str, BookYear]:
    count_factors = {str(year.year): year.count_factor for year in window.years}
    years = {}
    for level, (cells, earned) in _earned_by_year(plan, totals, year).items():
        if earned.any():
            unit = 365 + calendar.isleap(int(level)) if plan.splits_rows else 1
            years[level] = BookYear(cells, earned, unit, count_factors.get(level, 1.0))
    return years


def _exposures(years: dict[str, BookYear], size: int) -> tuple[Floats, Floats]:
    """Each cell's exposure, as earned and as modelled."""
    exposure = np.zeros(size)
    for year in years.values():
        exposure[year.cells] += year.exposure
    if all(year.count_factor == 1 for year in years.values()):
        return exposure, exposure
    modelled = np.zeros(size)
    for year in years.values():
        modelled[year.cells] += year.exposure / year.count_factor
    return exposure, modelled


def _squared_exposure(plan: Plan, totals: _Totals, years: dict[str, BookYear]) -> Floats:
    if not plan.adjusts_later:
        return totals["squared_exposure"]
    if YEAR not in plan.marks:
        return np.asarray(sum(totals[f"squared_in_{level}"] / year.count_factor**2 for level, year in years.items()))
    squared = totals["squared_exposure"].copy()
    for year in years.values():
        squared[year.cells] /= year.count_factor**2
    return squared


def _values_grouped(shares: list[ShareSums]) -> dict[str, set[str]]:
    return {
        name: {value for share in shares for value in share.values_grouped[name]} for name in shares[0].values_grouped
    }


def merged(plan: Plan, window: Window, shares: list[ShareSums], rules: dict[str, LevelRule], marked: list[str]) -> Book:
    """The book in cells of these rules and marks, with no factors yet. The shares' claims have their costs."""
    share_cells = sum(len(share.cells) for share in shares)
    if not share_cells:
        raise TarifaError(
            f"No policy row has exposure in the window for tariff year {window.tariff_year}, {window}. "
            f"Check --year, experience.years and policies.only{', and `covered`' if plan.covers else ''}."
        )
    claims = pl.concat(share.claims.with_columns(share=place) for place, share in enumerate(shares))
    sources = {name: source_of(plan, name, rule, shares) for name, rule in rules.items()}
    marks = {name: _mark(name, shares) for name in marked}
    cells = grouped([*sources.values(), *marks.values()], share_cells + len(claims))
    marks = {name: mark.take(cells.member) for name, mark in marks.items()}
    totals = _Totals(shares, cells.index[:share_cells], cells.size)
    years = _years(plan, window, totals, marks.get(YEAR))
    exposure, modelled_exposure = _exposures(years, cells.size)
    claims = claims.with_columns(cell=cells.index[share_cells:])
    if plan.adjusts_later:
        claims = claims.with_columns(pl.col("observation_exposure") / pl.col("count_factor"))
    return Book(
        sources={name: source.take(cells.member) for name, source in sources.items()},
        factors={},
        marks=marks,
        years=years,
        observations=totals.wholes("observations"),
        exposure=exposure,
        modelled_exposure=modelled_exposure,
        squared_exposure=_squared_exposure(plan, totals, years),
        premium=totals["premium"] if "charged" in marks else None,
        last_premium=totals["last_premium"] if "charged" in marks else None,
        claims=_claims(claims, list(years)),
        last_claim=cast(dt.date | None, claims["loss_date"].max()),
        values_grouped=_values_grouped(shares),
        accident_years=set(claims["accident_year"].drop_nulls().unique()),
        recoveries=_recoveries(shares, window),
        cell_of_entry=cells.index[:share_cells],
    )


def _sizes(book: Book, plan: Plan, shares: list[ShareSums]) -> Sizes:
    indices = np.split(book.cell_of_entry, np.cumsum([len(share.cells) for share in shares])[:-1])
    by_share = [(share.sizes, index) for share, index in zip(shares, indices, strict=True) if share.sizes is not None]
    year_to_adjust = book.marks[YEAR] if plan.adjusts_later else None
    return merged_sizes(by_share, book.years, year_to_adjust, years_apart=plan.estimates_frequency_trend)


def build_book(spec: Spec, window: Window, plan: Plan, shares: list[ShareSums]) -> Book:
    """Of a spec without perils, or of one peril from its own part of the shares."""
    shares = [replace(share, claims=with_costs(share.claims, window, spec.experience.large_loss)) for share in shares]
    of_the_product = [*plan.covers, "charged"] if plan.perils else []
    marks = [mark for mark in plan.marks if mark not in of_the_product]
    book = merged(plan, window, shares, spec.rules | plan.other.rules, marks)
    factors = modelled_factors(spec, book.sources, book.exposure, book.values_grouped)
    needs_sizes = plan.by_size and any(model.family == "negative_binomial" for model in spec.models.values())
    return replace(book, factors=factors, sizes=_sizes(book, plan, shares) if needs_sizes else None)
