"""What became of every row: the shares' reconciliations added up, and the checks on them."""

import math
from dataclasses import dataclass

import polars as pl

from ..findings import Finding
from .plan import OUT_OF_SCOPE, OUTCOMES, SET_ASIDE, Plan
from .share import ShareResult

_SUMS = ("amount", "absolute_amount", "positive_amount")
_ADVICE = {
    "unreadable_value": "is not a value that the column can hold",
    "missing_value": "is empty",
}


@dataclass(frozen=True)
class Accounts:
    """`outcomes` is the reconciliation with its working columns. The other figures are counted apart from it."""

    outcomes: pl.DataFrame
    set_aside: pl.DataFrame
    rows_read: dict[str, int]
    amount_read: float | None
    amount_in_claims: float

    @classmethod
    def of(cls, plan: Plan, results: list[ShareResult]) -> "Accounts":
        outcomes = (
            pl.concat(result.reconciliation for result in results)
            .group_by("source", "outcome")
            .agg(pl.col("rows").sum(), *(pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in _SUMS))
            .sort(pl.col("source") == "claims", pl.col("outcome").cast(pl.Enum(OUTCOMES)))
        )
        set_aside = pl.concat(result.set_aside for result in results)
        amounts = [result.amount_read for result in results if result.amount_read is not None]
        return cls(
            outcomes,
            set_aside.sort(pl.col("source") == "claims", pl.exclude("source")),
            {table: sum(reading.rows for reading in staged.readings) for table, staged in plan.inputs.tables.items()},
            math.fsum(amounts) if amounts else None,
            math.fsum(result.claims["amount"].sum() for result in results),
        )

    @property
    def reconciliation(self) -> pl.DataFrame:
        return self.outcomes.select("source", "outcome", "rows", "amount")

    def reconcile(self) -> Finding:
        faults = []
        for table, read in self.rows_read.items():
            if (judged := self.outcomes.filter(source=table)["rows"].sum()) != read:
                faults.append(f"{read:,} rows of {table} were read, but {judged:,} have an outcome.")
        if self.amount_read is not None:
            used = self.outcomes.filter(outcome="used")["amount" if "claims" in self.rows_read else "positive_amount"]
            slack = 1e-9 * float(self.outcomes["absolute_amount"].sum())
            for what, one, other in (
                ("read, but {:,.2f} has an outcome", self.amount_read, float(self.outcomes["amount"].sum())),
                ("used, but {:,.2f} is in the claims", float(used.sum()), self.amount_in_claims),
            ):
                if not abs(one - other) <= slack:
                    faults.append(f"An amount of {one:,.2f} was {what.format(other)}.")
        advice = " This is a fault in tarifa, not in the files: please report it."
        return Finding("rows_and_money_reconcile", [fault + advice for fault in faults], self.reconciliation)

    def _describe(self, table: str) -> str:
        """Each outcome set aside, with its first row."""
        described = []
        for outcome, count in self.outcomes.filter(pl.col("outcome").is_in(SET_ASIDE), source=table)[
            "outcome", "rows"
        ].rows():
            row = self.set_aside.filter(source=table, reason=outcome).row(0, named=True)
            place = row["file"] + (f", line {row['line']}" if row["line"] else f", policy {row['policy']!r}")
            if outcome in _ADVICE:
                place += (
                    f", column {row['column']!r}: "
                    + (f"{row['value']!r} " if row["value"] else "it ")
                    + _ADVICE[outcome]
                )
            described.append(f"\n  {outcome}: {count:,}, first at {place}")
        return "".join(described)

    def _share(self, table: str, measure: str) -> float:
        in_scope = self.outcomes.filter(~pl.col("outcome").is_in(OUT_OF_SCOPE), source=table)
        whole = float(in_scope[measure].sum())
        return float(in_scope.filter(pl.col("outcome").is_in(SET_ASIDE))[measure].sum()) / whole if whole else 0.0

    def within_limit(self, limit: float) -> Finding:
        faults = []
        for table in self.rows_read:
            shares = {"rows": self._share(table, "rows"), "claim amounts": self._share(table, "absolute_amount")}
            if over := [f"{share:.2%} of the {what}" for what, share in shares.items() if share > limit * (1 + 1e-12)]:
                faults.append(
                    f"In {table}, {' and '.join(over)} in scope are set aside, above max_set_aside = {limit:g}. "
                    "Correct the rows, or raise max_set_aside if the book is sound without "
                    f"them.{self._describe(table)}"
                )
        return Finding("set_aside_within_limit", faults, self.set_aside)

    def as_expected(self, plan: Plan) -> Finding:
        faults = [
            f"{count:,} {'row' if count == 1 else 'rows'} of {table} set aside; see the table "
            f"set_aside.{self._describe(table)}"
            for table in self.rows_read
            if (count := len(self.set_aside.filter(source=table)))
        ]
        if plan.drop_last_year:
            faults.append(
                f"Some policies run past the window's end, {plan.window.last_day}, and their claims have no dates. All "
                "that start in its last twelve months are left out, since those that fit would be mostly "
                "cancellations. A [claims] table with dates lets them count."
            )
        if not plan.spec.has_years and len(self.outcomes.filter(source="claims", outcome="outside_window")):
            faults.append(
                f"Some claims fall outside the window, {plan.window}, while all policies count because they have no "
                "year. The premium is too low if those claims belong to this exposure: widen experience.years."
            )
        return Finding("rows_as_expected", faults, self.set_aside)
