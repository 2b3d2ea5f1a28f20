"""What became of every row: the shares' reconciliations added up."""

import math
from dataclasses import dataclass
from typing import Self

import polars as pl

from .outcomes import OUT_OF_SCOPE, OUTCOMES, SET_ASIDE
from .plan import Inputs
from .sums import ShareSums

_AMOUNTS = ("amount", "absolute_amount", "positive_amount")
_POLICIES_FIRST = pl.col("source") == "claims"
_WHAT_IS_WRONG = {"unreadable_value": "is not a value that the column can hold", "missing_value": "is empty"}


def _added_up(shares: list[ShareSums]) -> pl.DataFrame:
    amounts = [pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in _AMOUNTS]
    return (
        pl.concat(share.reconciliation for share in shares)
        .group_by("source", "outcome")
        .agg(pl.col("rows").sum(), *amounts)
        .sort(_POLICIES_FIRST, pl.col("outcome").cast(pl.Enum(OUTCOMES)))
    )


@dataclass(frozen=True)
class Accounts:
    """`outcomes` is the reconciliation with its working columns. The other figures are counted apart from it."""

    outcomes: pl.DataFrame
    set_aside: pl.DataFrame
    rows_read: dict[str, int]
    amount_read: float | None
    amount_in_claims: float
    rows_of_claims: int
    not_positive: pl.DataFrame
    unmatched: pl.DataFrame

    @classmethod
    def of(cls, inputs: Inputs, shares: list[ShareSums]) -> Self:
        set_aside = pl.concat(share.set_aside for share in shares)
        amounts = [share.amount_read for share in shares if share.amount_read is not None]
        return cls(
            _added_up(shares),
            set_aside.sort(_POLICIES_FIRST, pl.exclude("source")),
            {table: sum(reading.rows for reading in staged.readings) for table, staged in inputs.tables.items()},
            math.fsum(amounts) if amounts else None,
            math.fsum(share.claims["amount"].sum() for share in shares),
            sum(len(share.claims) for share in shares),
            pl.concat(share.not_positive for share in shares),
            pl.concat(share.unmatched for share in shares),
        )

    @property
    def reconciliation(self) -> pl.DataFrame:
        """Claims that stand in a used policy row and count for nothing have a line of their own."""
        table = self.outcomes.select("source", "outcome", "rows", "amount")
        lines = [
            ("claims", "not_positive", self.not_positive["rows"].sum(), float(self.not_positive["amount"].sum())),
            ("claims", "outside_cover", len(self.uncovered), float(self.uncovered["amount"].sum())),
        ]
        in_rows = [line for line in lines if line[2] and "claims" not in self.rows_read]
        return pl.concat([table, pl.DataFrame(in_rows, table.schema, orient="row")])

    @property
    def uncovered(self) -> pl.DataFrame:
        """The claims that stand in a used row, of a peril that it did not buy."""
        return self.set_aside.clear() if "claims" in self.rows_read else self.set_aside.filter(source="claims")

    @property
    def tables(self) -> list[str]:
        """Those that may have rows set aside."""
        return [*self.rows_read, "claims"] if len(self.uncovered) else list(self.rows_read)

    def rows(self, table: str, outcome: str) -> int:
        return int(self.outcomes.filter(source=table, outcome=outcome)["rows"].sum())

    def share_set_aside(self, table: str, measure: str) -> float:
        """Of the `rows` or the `absolute_amount` in scope."""
        if table not in self.rows_read:
            uncovered = len(self.uncovered) if measure == "rows" else float(self.uncovered["amount"].abs().sum())
            used = self.rows_of_claims if measure == "rows" else self.amount_in_claims
            return uncovered / (uncovered + used) if uncovered else 0.0
        in_scope = self.outcomes.filter(~pl.col("outcome").is_in(OUT_OF_SCOPE), source=table)
        whole = float(in_scope[measure].sum())
        set_aside = float(in_scope.filter(pl.col("outcome").is_in(SET_ASIDE))[measure].sum())
        if measure == "rows":
            set_aside = len(self.faulty(table))
        return set_aside / whole if whole else 0.0

    def faulty(self, table: str) -> pl.DataFrame:
        """The rows set aside, but for cover of no days and no claims."""
        return self.set_aside.filter(~pl.col("is_harmless"), source=table)

    def describe_set_aside(self, table: str) -> str:
        """A line for each outcome set aside, with its first row."""
        outcomes = (
            self.faulty(table).group_by(outcome="reason").len("rows").sort(pl.col("outcome").cast(pl.Enum(OUTCOMES)))
        )
        return "".join(
            f"\n  {outcome}: {count:,}, first at {self._first_row(table, outcome)}"
            for outcome, count in outcomes["outcome", "rows"].rows()
        )

    def _first_row(self, table: str, outcome: str) -> str:
        row = self.faulty(table).filter(reason=outcome).row(0, named=True)
        place = f"{row['file']}, line {row['line']}" if row["line"] else f"{row['file']}, policy {row['policy']!r}"
        if outcome not in _WHAT_IS_WRONG:
            return place
        value = repr(row["value"]) if row["value"] else "it"
        return f"{place}, column {row['column']!r}: {value} {_WHAT_IS_WRONG[outcome]}"
