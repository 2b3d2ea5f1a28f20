"""What leaves a share: sums that add up over the shares, its claims, and its rows set aside."""

from dataclasses import dataclass

import polars as pl

from ..database import fetch
from ..ingest.records import LINE_BITS
from .outcomes import SET_ASIDE
from .share import JUDGED_ROWS, ByLevel, Share

BANDS_PER_UNIT = 4096  # fitted totals are pooled in bands so narrow that the shape moves by about 1e-8


@dataclass(frozen=True)
class ShareSums:
    """Codes are places in the share's own `levels`. `overrunning` counts the rows that run past the window's end."""

    levels: dict[str, list[str]]
    values_grouped: dict[str, list[str]]
    cells: pl.DataFrame
    claims: pl.DataFrame
    reconciliation: pl.DataFrame
    set_aside: pl.DataFrame
    amount_read: float | None
    overrunning: int


@dataclass(frozen=True)
class FittedFrequency:
    """A base, and each term's multipliers."""

    base: float
    terms: list[ByLevel]


def _about(share: Share, table: str) -> dict[str, object]:
    return {"table": table, "rows": JUDGED_ROWS[table], "has_amount": share.typed[table].amount_read is not None}


def _reconciliation(share: Share, table: str) -> pl.DataFrame:
    return share.fetch("cells/reconciliation", **_about(share, table)).with_columns(source=pl.lit(table))


def _set_aside(share: Share, table: str, reconciliation: pl.DataFrame) -> pl.DataFrame:
    staged = share.plan.inputs.tables[table]
    select = share.sql("cells/set_aside", width=len(staged.columns), set_aside=SET_ASIDE, **_about(share, table))
    has_any = reconciliation["outcome"].is_in(SET_ASIDE).any()
    rows = fetch(share.connection, select if has_any else f"{select} LIMIT 0")
    files = pl.Series([reading.file for reading in staged.readings])
    columns = pl.Series([staged.readings[0].columns[key] for key in staged.columns], dtype=pl.String)
    return rows.select(
        source=pl.lit(table),
        file=pl.lit(files).gather(pl.col("row_id") // (1 << LINE_BITS)),
        line=pl.when(not share.plan.inputs.is_shared_out).then(pl.col("row_id") % (1 << LINE_BITS)),
        reason="reason",
        policy="policy",
        column=pl.lit(columns).gather("culprit"),
        value="value",
        amount="amount",
    )


def sums_of(share: Share) -> ShareSums:
    plan = share.plan
    policies = share.typed["policies"]
    reconciliations = {table: _reconciliation(share, table) for table in share.typed}
    return ShareSums(
        levels=policies.levels,
        values_grouped={name: sorted(values) for name, values in policies.values_grouped.items()},
        cells=share.fetch("cells/cells_by_row" if plan.rows_keep_their_cell else "cells/cells"),
        claims=share.fetch("claims/used_claims"),
        reconciliation=pl.concat(reconciliations.values()),
        set_aside=pl.concat(_set_aside(share, table, outcomes) for table, outcomes in reconciliations.items()),
        amount_read=share.typed["claims" if plan.claims else "policies"].amount_read,
        overrunning=share.fetch("policies/overrunning").item() if plan.whole_rows else 0,
    )


def policy_totals(share: Share, frequency: FittedFrequency) -> pl.DataFrame:
    """Policies counted by their claims and their fitted claims."""
    terms = share.upload_by_level(frequency.terms)
    return share.fetch("cells/policy_totals", terms=terms, base=frequency.base, bands_per_unit=BANDS_PER_UNIT)
