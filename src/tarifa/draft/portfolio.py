"""The profiled tables, with all that has been guessed of their columns. Each column gets at most one role."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..database import Connection
from ..ingest.profile import Column
from .claims_file import Roles, claims_by_row, guess_claim_roles
from .claims_in_row import guess_row_claims
from .cover import (
    Earned,
    Term,
    Transactions,
    guess_cover_year,
    guess_exposure,
    guess_term,
    guess_transactions,
    with_a_ceiling,
)
from .joins import Join, guess_joins, with_the_start
from .names import first_named
from .perils import Peril, could_be_kinds, perils_in_file, perils_in_row, with_cover, with_sum_insured
from .premiums import guess_premium
from .profiled_table import ProfiledTable
from .shapes import holds_serial_numbers, reveals


@dataclass
class Portfolio:
    """Cover is by `term`, or else by what is `earned` and its `year`. There are no `perils` if no claims were found."""

    policies: ProfiledTable
    claims: ProfiledTable | None
    term: Term | None = None
    year: Column | None = None
    earned: Earned | None = None
    lone_id: Column | None = None  # where there is no claims file to join
    joins: list[Join] = field(default_factory=list)
    claim_roles: Roles = field(default_factory=dict)
    perils: list[Peril] = field(default_factory=list)
    premium: Column | None = None
    transactions: Transactions | None = None

    @property
    def ids(self) -> list[Column]:
        return [self.lone_id] if self.lone_id else [join.in_policies for join in self.joins]

    @property
    def columns_with_a_role(self) -> list[Column]:
        columns = [*self.ids, self.year, self.premium]
        columns += [self.term.start, self.term.end, self.term.cancelled] if self.term else []
        columns += [self.earned.column] if self.earned else []
        columns += [self.transactions.kind] if self.transactions else []
        for peril in self.perils:
            columns += [peril.in_row.count, peril.in_row.amount] if peril.in_row else []
        return [column for column in columns if column]

    @property
    def spare_columns(self) -> list[Column]:
        """The policies' columns that have no role, and so might be factors."""
        taken = self.columns_with_a_role
        return [column for column in self.policies.columns if column not in taken]

    @property
    def spare_numbers(self) -> list[Column]:
        return self.policies.of_kind("number", self.columns_with_a_role)

    @property
    def sampled_rows(self) -> int:
        return len(self.policies.columns[0].texts)

    @property
    def counts(self) -> Floats:
        """Each sampled row's claims."""
        return sum((peril.counts for peril in self.perils), np.zeros(self.sampled_rows))

    @property
    def years(self) -> Floats:
        """Each sampled row's cover."""
        if self.term:
            return np.nan_to_num(self.term.years, nan=1)
        earned = self.earned
        return np.nan_to_num(earned.column.numbers / earned.per_year) if earned else np.ones(self.sampled_rows)

    def claim_count(self, peril: Peril) -> float:
        return float(peril.counts.sum()) * self.policies.rows / self.sampled_rows

    @property
    def has_amounts(self) -> bool:
        return "amount" in self.claim_roles or any(peril.in_row and peril.in_row.amount for peril in self.perils)

    @property
    def has_years(self) -> bool:
        return bool(self.term or self.year)

    def is_outcome(self, column: Column) -> bool:
        return any(reveals(column, counts) for counts in (self.counts, *(peril.counts for peril in self.perils)))


def _find_claims_in_rows(portfolio: Portfolio) -> None:
    numbers = portfolio.spare_numbers
    ceilings = with_a_ceiling(numbers)
    sizes = [portfolio.years] if portfolio.term else [earned.column.numbers for earned in ceilings]
    portfolio.perils = perils_in_row(guess_row_claims(numbers, sizes))
    spare = portfolio.spare_columns
    by_values = [column for column in spare if portfolio.term and holds_serial_numbers(column)]
    portfolio.lone_id = first_named("id", spare) or next(iter(by_values), None)


def _find_claims_in_file(connection: Connection, portfolio: Portfolio, claims: ProfiledTable) -> None:
    term = portfolio.term
    periods = [column for column in (term and term.start, portfolio.year) if column]
    portfolio.joins = joins = guess_joins(connection, portfolio.policies, claims, periods[:1])
    portfolio.claim_roles = roles = guess_claim_roles(claims, joins, term)
    if joins:
        spare = claims.of_kind("text", [*roles.values(), *(join.in_claims for join in joins)])
        kinds = list(filter(could_be_kinds, spare))
        matched = claims_by_row(roles, joins, term, portfolio.year, kinds)
        portfolio.perils = perils_in_file(matched, kinds, portfolio.sampled_rows)


def _settle_cover(portfolio: Portfolio) -> None:
    """Claims known only by year match one row a year more surely than they match dated cover."""
    are_undated = portfolio.claims and "date" not in portfolio.claim_roles
    if not portfolio.term or (are_undated and portfolio.year):
        numbers = [column for column in portfolio.spare_numbers if not portfolio.is_outcome(column)]
        portfolio.earned = guess_exposure(numbers, portfolio.counts)
    if portfolio.earned and portfolio.term:
        if portfolio.claims and portfolio.joins:
            portfolio.joins = with_the_start(portfolio.joins, portfolio.term.start, portfolio.claims)
        portfolio.term = None
    if term := portfolio.term:
        portfolio.year = None
        if term.cancelled and portfolio.is_outcome(term.cancelled):
            portfolio.term = term = Term(term.start, term.end)
        texts = portfolio.policies.of_kind("text", portfolio.ids)
        portfolio.transactions = guess_transactions(portfolio.ids, term, texts) if portfolio.ids else None


def guess_portfolio(connection: Connection, policies: ProfiledTable, claims: ProfiledTable | None) -> Portfolio:
    portfolio = Portfolio(
        policies, claims, guess_term(policies.of_kind("date")), guess_cover_year(policies.of_kind("number"))
    )
    if claims:
        _find_claims_in_file(connection, portfolio, claims)
    else:
        _find_claims_in_rows(portfolio)
    _settle_cover(portfolio)
    known_beforehand = [column for column in portfolio.spare_columns if not portfolio.is_outcome(column)]
    numbers = [column for column in known_beforehand if column.kind == "number"]
    portfolio.premium = guess_premium(numbers, portfolio.years)
    if len(portfolio.perils) > 1:
        portfolio.perils = [with_cover(peril, known_beforehand, portfolio.years) for peril in portfolio.perils]
    sizes = [column for column in numbers if column is not portfolio.premium]
    portfolio.perils = [with_sum_insured(peril, sizes) for peril in portfolio.perils]
    return portfolio
