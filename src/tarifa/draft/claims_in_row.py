"""Guessing the columns that hold the policies' own claims."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..ingest.profile import Column
from .names import first_named, named
from .shapes import NEARLY_ALL, growth, is_count, share

_LEAST_ROWS = 5
_OF_A_TOTALS_RISE = 0.85  # in logs a mean of skewed claims rises a little too, and a total by more than its count
_MOST_CLAIMS_A_ROW = 20
_MOST_FLAGGED = 0.3  # a flag on more of the rows is more likely an option, with its sum insured


@dataclass(frozen=True)
class RowClaims:
    count: Column
    amount: Column | None = None

    @property
    def counts(self) -> Floats:
        return np.nan_to_num(self.count.numbers)

    @property
    def sign_of_a_mean(self) -> float:
        """In standard errors, how far the amount falls short of growing with the count as a total would."""
        if self.amount is None:
            return 0.0
        is_paid = (self.amount.numbers > 0) & (self.counts > 0)
        several = self.counts[is_paid] > 1
        if min(several.sum(), (~several).sum()) < _LEAST_ROWS:
            return 0.0
        logs = np.log(self.amount.numbers[is_paid])
        sizes = np.log(self.counts[is_paid])
        rise = logs[several].mean() - logs[~several].mean()
        std_error = logs[~several].std() * np.sqrt(1 / several.sum() + 1 / (~several).sum())
        return float((_OF_A_TOTALS_RISE * sizes[several].mean() - rise) / max(std_error, 1e-9))

    @property
    def is_mean(self) -> bool:
        return self.amount is not None and self.sign_of_a_mean > (-1 if named(self.amount, "mean") else 1)


def _total(column: Column) -> float:
    return float(np.nansum(column.numbers))


def _agreement(amount: Column, count: Column) -> float:
    """The share of the rows with claims that have an amount; 0 where the amount is not tied to them."""
    has_amount = amount.numbers > 0
    has_claims = count.numbers > 0
    is_option = count.quantile(1) == 1 and share(has_claims) > _MOST_FLAGGED and not named(count, "outcome")
    if min(has_amount.sum(), (~has_claims).sum()) < _LEAST_ROWS or is_option or amount.distinct <= count.distinct:
        return 0.0
    is_tied = share(has_claims[has_amount]) > NEARLY_ALL and share(has_amount[~has_claims]) < 1 - NEARLY_ALL
    return share(has_amount[has_claims]) if is_tied else 0.0


def _counts_cells(column: Column, numbers: list[Column]) -> bool:
    """Where rows are pooled 1 need not be the commonest count, but its amount is far larger."""
    if not column.is_whole or column.quantile(0) != 0 or column.quantile(0.5) == 0:
        return False
    larger = [other for other in numbers if other.quantile(0.5) > 20 * column.quantile(0.5)]
    return any(_agreement(amount, column) > NEARLY_ALL for amount in larger)


def _pairs(numbers: list[Column]) -> list[RowClaims]:
    """Each amount goes to the count that it agrees with most, and each count keeps its largest amount."""
    counts = [column for column in numbers if is_count(column) or _counts_cells(column, numbers)]
    amounts: dict[Column, Column] = {}
    for amount in sorted((column for column in numbers if counts and column not in counts), key=_total):
        count = max(counts, key=lambda count: (round(_agreement(amount, count), 2), _total(count)))
        if _agreement(amount, count) > 0.5:
            amounts[count] = amount
    return [RowClaims(count, amounts[count]) for count in counts if count in amounts]


def _apart(pairs: list[RowClaims]) -> list[RowClaims]:
    """So that no claim counts twice: parts replace their total, and a whole replaces some of its parts."""
    if len(pairs) < 2:
        return pairs
    whole = max(pairs, key=lambda pair: pair.counts.sum())
    parts = [pair for pair in pairs if pair is not whole]
    if len(parts) > 1 and share(np.sum([part.counts for part in parts], axis=0) == whole.counts) > NEARLY_ALL:
        return parts
    return [pair for pair in pairs if pair is whole or (pair.counts > whole.counts).any()]


def _count_by_name(numbers: list[Column]) -> Column | None:
    whole = [column for column in numbers if column.is_whole]
    small = [column for column in whole if column.quantile(1) <= _MOST_CLAIMS_A_ROW]
    return first_named("claim_count", whole) or first_named("outcome", small)


def _count_by_growth(numbers: list[Column], sizes: list[Floats]) -> Column | None:
    """The count that grows most surely with something that could be the exposure."""
    growths = [(growth(count.numbers, size), count) for count in filter(is_count, numbers) for size in sizes]
    growing = [(found.power / found.std_error, count) for found, count in growths if found.is_above(0.35)]
    return max(growing, key=lambda pair: pair[0])[1] if growing else None


def guess_row_claims(numbers: list[Column], sizes: list[Floats]) -> list[RowClaims]:
    """One for each peril. `sizes` are what the exposure could be."""
    if pairs := _apart(_pairs(numbers)):
        return pairs
    count = _count_by_name(numbers) or _count_by_growth(numbers, sizes)
    if count is None:
        return []
    rows_with_claims = np.sum(count.numbers > 0)
    amounts = [column for column in numbers if np.sum(column.numbers > 0) <= rows_with_claims / NEARLY_ALL]
    return [RowClaims(count, first_named("amount", (column for column in amounts if column is not count)))]
