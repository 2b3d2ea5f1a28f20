"""The row stage on one share of the policy ids: the SQL files, in order."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, cast

import polars as pl

from ..arrays import Floats
from ..database import Connection, fetch, literal, query, upload
from ..errors import TarifaError
from ..ingest.records import LINE_BITS, Part
from ..ingest.snapshot import open_source
from ..spec.values import YEAR
from .levels import AGE_RANGE
from .lookups import Lookups
from .plan import OUTCOMES, SET_ASIDE, Plan

CHARGED_STEP = 0.02  # premiums charged are kept apart in bands this wide in their logarithm
BANDS_PER_UNIT = 4096  # fitted totals are pooled in bands so narrow that the shape moves by about 1e-8
Result = TypeVar("Result")
_ROWS = {"policies": "policy_rows", "claims": "claim_rows"}


@dataclass(frozen=True)
class ShareResult:
    """Sums, claims and the rows set aside: all that leaves a share. Codes are places in its own `levels`."""

    levels: dict[str, list[str]]
    values_grouped: dict[str, set[str]]
    cells: pl.DataFrame
    claims: pl.DataFrame
    reconciliation: pl.DataFrame
    set_aside: pl.DataFrame
    amount_read: float | None
    overrunning: int

    @property
    def last_claim(self) -> dt.date | None:
        return cast(dt.date | None, self.claims["loss_date"].max())


@dataclass(frozen=True)
class FittedFrequency:
    """A base, and for each term the levels of its parts as read, with their multipliers."""

    base: float
    terms: list[tuple[dict[str, pl.Series], Floats]]


class Share:
    def __init__(
        self, connection: Connection, plan: Plan, parts: dict[str, list[Part]], tick: Callable[[], None] = lambda: None
    ) -> None:
        """`tick` is called as each statement starts."""
        self._tick = tick
        self._connection, self._plan, spec = connection, plan, plan.spec
        connection.execute("SET preserve_insertion_order = true")
        connection.execute(f"CREATE TYPE outcome AS ENUM ({', '.join(map(literal, OUTCOMES))})")
        self._lookups = {}
        for table, staged in plan.inputs.tables.items():
            open_source(connection, f"{table}_source", plan.inputs.root, parts[table], len(staged.columns))
            self._lookups[table] = Lookups(connection, plan, table)
        connection.execute("SET preserve_insertion_order = false")
        fields = {field.name: field for field in self._lookups["policies"].fields}
        factors = [fields[column] for column in plan.factor_columns.values()]
        self._context: dict[str, object] = {
            "policies": spec.policies,
            "claims": spec.claims,
            "window": plan.window,
            "dated": bool(spec.policies.start),
            "timed": spec.has_years and spec.claims_have_years,
            "whole_rows": plan.whole_rows,
            "drop_last_year": plan.drop_last_year,
            "split": spec.validation if plan.split else None,
            "by_size": plan.by_size,
            "keys": plan.keys,
            "factors": factors,
            "ages": [factor for factor in factors if factor.age],
            "age_range": AGE_RANGE,
            "amount_column": fields["amount"].column if "amount" in fields else None,
            "large_loss": spec.experience.large_loss,
            "charged_step": CHARGED_STEP,
            "line_bits": LINE_BITS,
        }
        self._judge_policies()
        if spec.claims:
            self._match_claims()
        else:
            self._create("TABLE", "claims_in_rows", "claim_matches", observations=self._observations())

    def _sql(self, name: str, /, **more: object) -> str:
        return query(name, **self._context | more)

    def _create(self, kind: str, file: str, name: str = "", /, **more: object) -> None:
        self._tick()
        self._connection.execute(f"CREATE {kind} {name or file} AS {self._sql(file, **more)}")

    def _fetch(self, name: str, /, **more: object) -> pl.DataFrame:
        self._tick()
        return fetch(self._connection, self._sql(name, **more))

    def _observations(self, rows: str = "policy_rows") -> str:
        return self._sql("observations", rows=rows)

    def _judge_policies(self) -> None:
        policies, has_overlaps = self._plan.spec.policies, False
        self._create("TABLE", "policy_cover")
        if policies.start and policies.id and policies.overlap == "set_aside":
            self._create("TABLE", "overlapping")
            has_overlaps = not fetch(self._connection, "FROM overlapping LIMIT 1").is_empty()
        self._create("VIEW", "policy_rows", has_overlaps=has_overlaps)

    def _match_claims(self) -> None:
        claims, staged = self._plan.spec.claims, self._plan.inputs.tables["claims"]
        assert claims
        self._create("TABLE", "claim_entries")
        if claims.repeats == "refuse" and len(staged.readings) > 1 and (claims.id or claims.date):
            for first, last in self._fetch("repeated_claims").iter_rows():
                raise TarifaError(
                    f"The claim at {staged.place(first)} is also at {staged.place(last)}. Under [claims] set "
                    'repeats = "latest" if each file restates its claims, or repeats = "sum" if each adds payments.'
                )
        self._create("TABLE", "claim_totals")
        self._create("TABLE", "claimed_rows")
        self._create("TABLE", "claim_matches", observations=self._observations("claimed_rows"))
        self._connection.execute("DROP TABLE claimed_rows")
        self._create("VIEW", "claim_rows")

    def _accounts(self, table: str) -> tuple[pl.DataFrame, pl.DataFrame]:
        """A table's reconciliation, and its rows set aside."""
        staged = self._plan.inputs.tables[table]
        about = {"table": table, "rows": _ROWS[table], "has_amount": self._lookups[table].amount_read is not None}
        outcomes = self._fetch("reconciliation", **about).with_columns(source=pl.lit(table))
        select = self._sql("set_aside", width=len(staged.columns), set_aside=SET_ASIDE, **about)
        rows = fetch(self._connection, select if outcomes["outcome"].is_in(SET_ASIDE).any() else f"{select} LIMIT 0")
        names = [staged.readings[0].columns[key] for key in staged.columns]
        file, line = pl.col("row_id") // (1 << LINE_BITS), pl.col("row_id") % (1 << LINE_BITS)
        return outcomes, rows.select(
            source=pl.lit(table),
            file=pl.lit(pl.Series([reading.file for reading in staged.readings])).gather(file),
            line=pl.when(not self._plan.inputs.is_shared_out).then(line),
            reason="reason",
            policy="policy",
            column=pl.lit(pl.Series(names)).gather("culprit"),
            value="value",
            amount="amount",
        )

    def result(self) -> ShareResult:
        plan, lookups = self._plan, self._lookups
        cells = self._fetch("cells_by_row" if plan.rows_keep_their_cell else "cells", observations=self._observations())
        outcomes, set_aside = zip(*(self._accounts(table) for table in lookups), strict=True)
        return ShareResult(
            lookups["policies"].levels,
            lookups["policies"].values_grouped,
            cells,
            self._fetch("claim_costs"),
            pl.concat(outcomes),
            pl.concat(set_aside),
            lookups["claims" if plan.spec.claims else "policies"].amount_read,
            self._fetch("overrunning").item() if plan.whole_rows else 0,
        )

    def policy_totals(self, frequency: FittedFrequency) -> pl.DataFrame:
        """Policies counted by their claims and their fitted claims."""
        terms, columns = [], self._plan.factor_columns | {YEAR: YEAR}
        for place, (levels, multipliers) in enumerate(frequency.terms):
            codes = {
                columns[name]: own.cast(pl.Int16) if name == YEAR else self._lookups["policies"].codes(name, own)
                for name, own in levels.items()
            }
            upload(self._connection, f"multiplier_{place}", pl.DataFrame({**codes, "multiplier": multipliers}))
            terms.append(list(codes))
        context = {"terms": terms, "base": frequency.base, "bands_per_unit": BANDS_PER_UNIT}
        return self._fetch("policy_totals", observations=self._observations(), **context)
