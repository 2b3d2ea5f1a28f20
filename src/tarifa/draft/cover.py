"""Guessing how long each row of the policies was on cover."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
import polars as pl

from ..arrays import Floats
from ..ingest.profile import Column
from .names import first_named, named
from .shapes import Growth, growth, holds_calendar_years, holds_years, known, share

UNITS = {1: "years", 12: "months", 52: "weeks", 365: "days"}
_FULL_YEARS = {1: (0.99, 1.011), 12: (11.9, 12.1), 52: (52, 53), 365: (364, 366)}
_MOST_YEARS = 10
_TERM_DAYS = (20, 1100)
_LIKELY_FREQUENCY = (0.002, 3)


@dataclass(frozen=True)
class Term:
    """The dates of cover. `cancelled` cuts some rows short."""

    start: Column
    end: Column
    cancelled: Column | None = None

    @property
    def years(self) -> Floats:
        end = np.fmin(self.end.numbers, self.cancelled.numbers) if self.cancelled else self.end.numbers
        return (end - self.start.numbers + self.is_end_covered) / 365

    @property
    def is_end_covered(self) -> bool:
        """It is not where terms end on their anniversary more often than on its eve."""
        anniversary = self.start.sample.dt.offset_by("1y").to_physical().to_numpy()
        return bool(np.sum(self.end.numbers == anniversary) <= np.sum(self.end.numbers == anniversary - 1))


@dataclass(frozen=True)
class Earned:
    """A column of exposure, which counts `per_year` to a year."""

    column: Column
    per_year: int = 1


def _as_a_term(start: Column, end: Column) -> float:
    """The share of the rows on which the two dates could be a term. One of a year counts twice."""
    days = end.numbers - start.numbers
    if share(known(days) >= 0) < 0.9 or not _TERM_DAYS[0] <= np.nanmedian(days) <= _TERM_DAYS[1]:
        return 0.0
    return share(days >= 0) + share(np.abs(days - 365) <= 1)


def _cuts_short(column: Column, start: Column, end: Column) -> bool:
    is_given = ~np.isnan(column.numbers)
    is_within = (start.numbers <= column.numbers) & ~(column.numbers > end.numbers)
    if named(column, "cancelled"):
        return share(is_within[is_given]) > 0.1
    return share(is_within[is_given]) > 0.9 and share(is_given) < 0.6 and not named(column, "outcome")


def guess_term(dates: list[Column]) -> Term | None:
    start, end = first_named("start", dates), first_named("end", dates)
    if not (start and end):
        pairs = [pair for pair in permutations(dates, 2) if _as_a_term(*pair) > 0.5]
        if not pairs:
            return None
        start, end = max(pairs, key=lambda pair: _as_a_term(*pair) + named(pair[0], "start") + named(pair[1], "end"))
    others = [column for column in dates if column not in (start, end)]
    return Term(start, end, next((column for column in others if _cuts_short(column, start, end)), None))


def _calendar_years(numbers: list[Column]) -> list[Column]:
    """Those that could be, the earliest first; or the one that is named so."""
    if by_name := first_named("year", filter(holds_years, numbers)):
        return [by_name]
    likely = [column for column in numbers if not (named(column, "birth") or named(column, "made"))]
    return sorted(filter(holds_calendar_years, likely), key=lambda column: float(np.nanmean(column.numbers)))


def guess_cover_year(numbers: list[Column]) -> Column | None:
    """The latest, as a car is made before it is insured. Many years are more likely those of make."""
    likely = [column for column in _calendar_years(numbers) if column.distinct <= _MOST_YEARS or named(column, "year")]
    return likely[-1] if likely else None


def guess_loss_year(numbers: list[Column]) -> Column | None:
    """The earliest, as a claim is reported and settled after it happens."""
    return next(iter(_calendar_years(numbers)), None)


def _ceiling(column: Column) -> int | None:
    """The units to a year, for a column that runs from near 0 up to one year."""
    top = column.quantile(0.99)
    commonest = column.values.sort("rows")["value"][-1]
    for per_year, (low, high) in _FULL_YEARS.items():
        is_full_often = commonest is not None and low <= commonest <= high
        is_fine = column.distinct > 50 and (per_year == 365 or not column.is_whole)
        has_ceiling = (is_full_often and (top <= high or is_fine)) or (is_fine and 0.97 * low <= top <= high)
        if has_ceiling and column.distinct > 2 and column.quantile(0.1) >= 0 and column.quantile(0.005) < 0.5 * low:
            return per_year
    return None


def with_a_ceiling(numbers: list[Column]) -> list[Earned]:
    return [Earned(column, per_year) for column in numbers if (per_year := _ceiling(column))]


def _could_be_pooled_years(column: Column, claims: Floats) -> bool:
    """Rows of very different sizes, which give a frequency that a book could have. Only large cells are whole."""
    is_spread = 0 <= column.quantile(0.01) <= column.quantile(0.05) < 0.3 * column.quantile(0.5)
    frequency = claims.sum() / max(float(np.nansum(column.numbers)), 1e-9)
    is_fine = column.distinct > 50 and (not column.is_whole or claims.mean() > 1)
    return is_spread and is_fine and _LIKELY_FREQUENCY[0] < frequency < _LIKELY_FREQUENCY[1]


def guess_exposure(numbers: list[Column], claims: Floats) -> Earned | None:
    """`claims` are each row's, or zeros if they are not known."""
    growths: dict[Column, Growth] = {column: growth(claims, column.numbers) for column in numbers}
    possible = [column for column in numbers if not growths[column].is_below(0.15)]
    ceilings = with_a_ceiling(possible)
    by_name = first_named("exposure", possible)
    if named_ceilings := [earned for earned in ceilings if named(earned.column, "exposure")]:
        return named_ceilings[0]
    if growing := [earned for earned in ceilings if growths[earned.column].is_above(0.25)]:
        return max(growing, key=lambda earned: growths[earned.column].power / growths[earned.column].std_error)
    if by_name:
        return Earned(by_name)
    pooled = [column for column in numbers if growths[column].is_above(0.2) and _could_be_pooled_years(column, claims)]
    if pooled:
        return Earned(max(pooled, key=lambda column: growths[column].power / growths[column].std_error))
    mostly_full = [earned for earned in ceilings if earned.column.quantile(0.7) >= _FULL_YEARS[earned.per_year][0]]
    return mostly_full[0] if mostly_full else None


@dataclass(frozen=True)
class Transactions:
    """Rows that change a term. Those of `cancelling` in the column `kind` cancel it."""

    share: float
    kind: Column | None = None
    cancelling: tuple[str, ...] = ()


def guess_transactions(ids: list[Column], term: Term, texts: list[Column]) -> Transactions | None:
    """Where over 1% of the rows start inside an earlier row of their policy. A mere repeat is a fault."""
    keys = {f"id_{place}": column.texts for place, column in enumerate(ids)}
    rows = pl.DataFrame({**keys, "start": term.start.numbers, "years": term.years}).fill_nan(None)
    terms = (
        rows.drop_nulls().unique().sort("start").with_columns(after=pl.col("start") + (365 * pl.col("years")).round())
    )
    inside = terms.filter(pl.col("start") < pl.col("after").cum_max().shift().over(*keys))
    if len(inside) <= 0.01 * len(rows):
        return None
    for column in texts:
        levels = column.values["text"].head(20).to_list()
        if cancelling := tuple(sorted(level for level in levels if named(level, "cancelled"))):
            return Transactions(len(inside) / len(rows), column, cancelling)
    return Transactions(len(inside) / len(rows))
