"""One share of the policy ids in DuckDB: every row judged, and every claim matched to its cover.

It runs the SQL files in order, and leaves `policy_rows`, `observations`, `claim_matches` and `claim_rows` to query.
"""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from ..database import Connection, fetch, literal, query, upload
from ..errors import TarifaError
from ..ingest.records import LINE_BITS, Part
from ..ingest.snapshot import open_source
from ..levels import AGE_RANGE
from ..spec.sources import Claims
from ..spec.values import YEAR, day_in
from .outcomes import OUTCOMES
from .plan import Plan
from .typed import TypedTable

CHARGED_STEP = 0.02  # premiums charged are kept apart in bands this wide in their logarithm
_OF_TRANSACTIONS = ("start_day", "has_gaps", "days_kept", "years_kept")
JUDGED_ROWS = {"policies": "policy_rows", "claims": "claim_rows"}


@dataclass(frozen=True)
class ByLevel:
    """A value for each combination of the levels of some factors as read, or of the year."""

    levels: dict[str, pl.Series]
    values: pl.Series


def _last_start(plan: Plan) -> dt.date:
    """The last day on which a row that counts whole may start."""
    if not plan.drop_last_year:
        return plan.last_day
    after_window = plan.last_day + dt.timedelta(1)
    return day_in(after_window.year - 1, f"{after_window:%m-%d}") - dt.timedelta(1)


class Share:
    def __init__(
        self, connection: Connection, plan: Plan, parts: dict[str, list[Part]], tick: Callable[[], None] = lambda: None
    ) -> None:
        """`tick` is called as each statement that reads rows starts."""
        self.connection = connection
        self.plan = plan
        self._tick = tick
        connection.execute(f"CREATE TYPE outcome AS ENUM ({', '.join(map(literal, OUTCOMES))})")
        connection.execute("SET preserve_insertion_order = true")
        self.typed = {table: self._type(table, parts[table]) for table in plan.inputs.tables}
        connection.execute("SET preserve_insertion_order = false")
        self._judge_policies()
        self._observe("policy_rows", "observations")
        if plan.claims:
            self._match_claims(plan.claims)
        else:
            self._table("claim_matches", "claims/perils_in_rows" if plan.perils else "claims/claims_in_rows")

    def sql(self, file: str, /, **more: object) -> str:
        return query(file, **self._context | more)

    def fetch(self, file: str, /, **more: object) -> pl.DataFrame:
        self._tick()
        return fetch(self.connection, self.sql(file, **more))

    def upload_by_level(self, tables: list[ByLevel]) -> list[list[str]]:
        """Make the tables `by_level_0`, `by_level_1`, …, and give the columns on which each joins the observations."""
        joined_on = []
        for place, table in enumerate(tables):
            keys = [self._key_column(name, levels) for name, levels in table.levels.items()]
            upload(self.connection, f"by_level_{place}", pl.DataFrame([*keys, table.values.alias("value")]))
            joined_on.append([key.name for key in keys])
        return joined_on

    def _key_column(self, name: str, levels: pl.Series) -> pl.Series:
        if name == YEAR:
            return levels.cast(pl.Int16).alias(YEAR)
        return self.typed["policies"].codes(name, levels).alias(self.plan.factor_columns[name])

    def _type(self, table: str, parts: list[Part]) -> TypedTable:
        width = len(self.plan.inputs.tables[table].columns)
        open_source(self.connection, f"{table}_raw", self.plan.inputs.root, parts, width)
        return TypedTable(self.connection, self.plan, table)

    @cached_property
    def _context(self) -> dict[str, object]:
        """What any SQL file may ask about."""
        plan = self.plan
        fields = self.typed["policies"].fields
        return {
            "policies": plan.policies,
            "claims": plan.claims,
            "years": plan.years,
            "perils": plan.perils,
            "counts_in_rows": plan.counts_in_rows,
            "amounts_in_rows": plan.amounts_in_rows,
            "adjusts_later": plan.adjusts_later,
            "first_day": plan.first_day,
            "last_day": plan.last_day,
            "whole_rows": plan.whole_rows,
            "splits_rows": plan.splits_rows,
            "valuation_day": plan.valuation_day,
            "keys": plan.keys,
            "ages": [field for field in fields.values() if field.age],
            "line_bits": LINE_BITS,
        }

    def _view(self, name: str, file: str, /, **more: object) -> str:
        self.connection.execute(f"CREATE VIEW {name} AS {self.sql(file, **more)}")
        return name

    def _table(self, name: str, file: str, /, **more: object) -> None:
        self._tick()
        self.connection.execute(f"CREATE TABLE {name} AS {self.sql(file, **more)}")

    def _has_rows(self, name: str) -> bool:
        return not fetch(self.connection, f"FROM {name} LIMIT 1").is_empty()

    def _carried_columns(self) -> list[str]:
        """Those that a judged row keeps beside its cover. No others take up memory."""
        policies = self.plan.policies
        needed = {
            "claim_count": self.plan.counts_in_rows,
            "amount": self.plan.amounts_in_rows,
            "daily_premium" if policies.start else "premium": policies.premium,
            "held_out": self.plan.split,
            "fold": self.plan.folds,
            "days_dropped": policies.overlap == "supersede",
        }
        of_perils = [*self.plan.covers, *(column for pair in self._peril_claims for column in pair if column)]
        return [*(name for name in needed if needed[name]), *of_perils, *self.plan.factor_columns.values()]

    @property
    def _peril_claims(self) -> list[tuple[str, str | None]]:
        """The columns of each peril's count and amount, where those stand in the row."""
        return [
            (f"claim_count_{peril.number}", peril.claim_amount and f"amount_{peril.number}")
            for peril in self.plan.perils_in_rows
        ]

    @property
    def finds_overlaps(self) -> bool:
        policies = self.plan.policies
        return bool(policies.start and policies.id) and policies.overlap == "set_aside"

    def _judge_policies(self) -> None:
        typed = self.typed["policies"]
        places = {
            f"{role}_column": typed.fields[name].column if name in typed.fields else "NULL"
            for role, name in (("amount", "amount"), ("count", "claim_count"))
        }
        rows = "policies_typed"
        if self.plan.perils_in_rows:
            rows = self._view("peril_claims", "policies/peril_claims", fields=typed.fields)
        rows = self._view("checked", "policies/checked", rows=rows, age_range=AGE_RANGE, **places)
        if validation := self.plan.split or self.plan.folds:
            rows = self._view("marked", "policies/held_out", rows=rows, split=validation)
        if self.plan.policies.start:
            self._judge_dated_rows(rows)
            return
        if typed.has_negative_exposure and self.plan.policies.id:
            factors = [self.plan.factor_columns[name] for name in self.plan.spec_rules] + self.plan.covers
            rows = self._view("netted", "policies/netted", rows=rows, factors=factors, claim_columns=self._peril_claims)
        self._table("policy_rows", "policies/earned_rows", rows=rows, carried=self._carried_columns())

    def _judge_dated_rows(self, rows: str) -> None:
        policies = self.plan.policies
        carried = self._carried_columns()
        rows = self._view("agreed_cover", "policies/agreed_cover", rows=rows)
        if policies.overlap == "supersede":
            rows = self._view("superseded_cover", "policies/superseded_cover", rows=rows)
        if policies.has_transactions:
            rows = self._set_transactions_off(rows, carried)
            carried = [*carried, *_OF_TRANSACTIONS]
        self._table(
            "policy_cover", "policies/dated_rows", rows=rows, carried=carried, last_start=_last_start(self.plan)
        )
        if self.finds_overlaps:
            self._table("overlapping", "policies/overlapping", rows=self._in_pieces("policy_cover"))
        if self.finds_overlaps and self._has_rows("overlapping"):
            self._view("policy_rows", "policies/without_overlaps")
        else:
            self.connection.execute("CREATE VIEW policy_rows AS FROM policy_cover")

    def _set_transactions_off(self, rows: str, carried: list[str]) -> str:
        """Find the `pieces` of cover that rows keep after later ones have replaced or cancelled some of their days."""
        self._table("stated_rows", "policies/stated_rows", rows=rows, carried=carried)
        for name in ("transactions", "cancellations", "pieces"):
            self._table(name, f"policies/{name}")
        return self._view("transacted_cover", "policies/transacted_cover")

    def _in_pieces(self, rows: str) -> str:
        if not self.plan.policies.has_transactions:
            return rows
        return self._view(f"{rows}_in_pieces", "policies/in_pieces", rows=rows)

    def _observe(self, rows: str, name: str) -> str:
        """Create a view of the observations of some judged rows."""
        if self.plan.splits_rows:
            rows = self._in_pieces(rows)
        if self.plan.cuts_into_terms:
            rows = self._view(f"{name}_terms", "policies/terms", rows=rows)
        if self.plan.splits_rows:
            earning = "policies/earned_by_year"
        elif self.plan.whole_rows:
            earning = "policies/earned_whole"
        else:
            earning = "policies/earned_as_stated"
        earned = self._view(f"{name}_earned", earning, rows=rows)
        return self._view(name, "policies/observations", rows=earned, charged_step=CHARGED_STEP)

    def _match_claims(self, claims: Claims) -> None:
        if self.plan.perils:
            self._view("claims_of_perils", "claims/of_perils")
            self._refuse_two_perils()
        self._table("claim_entries", "claims/claim_entries")
        self._refuse_repeats(claims)
        if self.plan.makes_triangles:
            self._view("claim_history", "claims/valued_totals" if claims.valued else "claims/booked_totals")
        self._table("claim_totals", "claims/claim_totals" if claims.id else "claims/single_claims")
        self._table("claimed_rows", "claims/claimed_rows")
        observations = self._observe("claimed_rows", "claimed_observations")
        has_pieces = self.plan.cuts_into_terms or self.plan.policies.has_transactions
        if has_pieces and not claims.date:
            observations = self._view("longest_in_year", "policies/longest_in_year", rows=observations)
        timed = self.plan.policies.has_years and claims.has_years
        self._table("claim_matches", "claims/claim_matches", observations=observations, timed=timed)
        self.connection.execute("DROP TABLE claimed_rows")
        self._view("claim_rows", "claims/claim_rows")

    def _refuse_two_perils(self) -> None:
        for row_id, *numbers in self.fetch("claims/of_two_perils").iter_rows():
            first, second = (f"perils.{self.plan.perils[number].name}.only" for number in numbers)
            raise TarifaError(
                f"The claim at {self.plan.inputs.tables['claims'].place(row_id)} meets both {first} and {second}, and "
                "would be charged twice. Give each claim one peril."
            )

    def _refuse_repeats(self, claims: Claims) -> None:
        staged = self.plan.inputs.tables["claims"]
        if claims.repeats != "refuse" or len(staged.readings) == 1 or not (claims.id or claims.date):
            return
        for first, last in self.fetch("claims/repeated_claims").iter_rows():
            raise TarifaError(
                f"The claim at {staged.place(first)} is also at {staged.place(last)}. Under [claims] set "
                'repeats = "latest" if each file restates its claims, or repeats = "sum" if each adds payments.'
            )
