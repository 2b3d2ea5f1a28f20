"""What leaves a share: sums that add up over the shares, its claims, and its rows set aside."""

from collections import Counter
from dataclasses import dataclass, replace

import polars as pl

from ..database import fetch
from ..ingest.records import LINE_BITS
from .outcomes import SET_ASIDE
from .plan import Plan
from .share import JUDGED_ROWS, ByLevel, Share
from .sizes import of_cells, sizes_of

BANDS_PER_UNIT = 4096  # fitted totals are pooled in bands so narrow that the shape moves by about 1e-8
FULL_YEARS = {"days": (364, 366), "weeks": (52, 52.2), "months": (12, 12)}  # the least and the most


@dataclass(frozen=True)
class ShareSums:
    """Codes are places in the share's own `levels`. `tallies` are the counts that sql/tallies makes.

    `movements` are what triangles are made of, where development is estimated. `sizes` serve the negative binomial.
    """

    levels: dict[str, list[str]]
    values_grouped: dict[str, list[str]]
    cells: pl.DataFrame
    claims: pl.DataFrame
    not_positive: pl.DataFrame
    movements: pl.DataFrame | None
    unmatched: pl.DataFrame
    reconciliation: pl.DataFrame
    set_aside: pl.DataFrame
    amount_read: float | None
    tallies: dict[str, int]
    sizes: pl.DataFrame | None


@dataclass(frozen=True)
class FittedFrequency:
    """A base, and each term's multipliers. `peril` is a number in the plan."""

    base: float
    terms: list[ByLevel]
    peril: int | None = None


def _about(share: Share, table: str) -> dict[str, object]:
    return {
        "table": table,
        "rows": JUDGED_ROWS[table],
        "has_amount": share.typed[table].amount_read is not None,
        "by_peril": bool(share.plan.perils_in_rows),
    }


def _reconciliation(share: Share, table: str) -> pl.DataFrame:
    return share.fetch("cells/reconciliation", **_about(share, table)).with_columns(source=pl.lit(table))


def _set_aside(share: Share, table: str, reconciliation: pl.DataFrame) -> pl.DataFrame:
    source = share.typed[table].columns
    select = share.sql(
        "cells/set_aside", width=len(source.names), worked=source.worked, set_aside=SET_ASIDE, **_about(share, table)
    )
    has_any = reconciliation["outcome"].is_in(SET_ASIDE).any()
    return _with_places(share, table, fetch(share.connection, select if has_any else f"{select} LIMIT 0"), table)


def _uncovered_in_rows(share: Share) -> list[pl.DataFrame]:
    """Their rows are used, for the perils that they do buy."""
    perils = share.plan.perils_in_rows
    columns = [share.typed["policies"].fields[f"claim_count_{peril.number}"].column for peril in perils]
    if not any(peril.covered for peril in perils):
        return []
    return [_with_places(share, "policies", share.fetch("claims/uncovered_in_rows", count_columns=columns), "claims")]


def _with_places(share: Share, table: str, rows: pl.DataFrame, shown_as: str) -> pl.DataFrame:
    staged = share.plan.inputs.tables[table]
    source = share.typed[table].columns
    files = pl.Series([reading.file for reading in staged.readings])
    columns = pl.Series(source.names, dtype=pl.String)
    return rows.select(
        source=pl.lit(shown_as),
        file=pl.lit(files).gather(pl.col("row_id") // (1 << LINE_BITS)),
        line=pl.when(not share.plan.inputs.is_shared_out).then(pl.col("row_id") % (1 << LINE_BITS)),
        reason="reason",
        policy="policy",
        column=pl.lit(columns).gather("culprit"),
        value="value",
        amount="amount",
        is_harmless="is_harmless",
    )


def _unmatched(share: Share) -> pl.DataFrame:
    """Each `key` of a used row that a `lookup` lacks, with its `rows`."""
    shaping = share.plan.shapings["policies"]
    parts = [pl.DataFrame(schema={"key": pl.String, "rows": pl.Int64, "lookup": pl.String})]
    for lookup in shaping.lookups:
        for name in list(lookup.columns)[:1]:
            column = shaping.looked_up(name, lookup)
            keys = share.typed["policies"].columns.unmatched_keys(column, share.plan.policies.missing, "policy_rows")
            parts.append(keys.with_columns(lookup=pl.lit(lookup.name)))
    return pl.concat(parts)


def _tallies(share: Share) -> dict[str, int]:
    plan = share.plan
    needed = {
        "whole_rows": plan.whole_rows,
        "exposure_units": plan.policies.exposure,
        "claims_after_cutoff": plan.policies.year and plan.claims and plan.claims.date,
        "negative_premiums": plan.policies.premium,
        "days_dropped": plan.policies.overlap == "supersede",
        "idle_cancellations": plan.policies.cancels,
        "one_day_cancellations": plan.policies.cancels,
        "claims_without_days": plan.policies.has_transactions and plan.counts_in_rows,
        "overlaps": share.finds_overlaps,
    }
    counts = [share.fetch(f"tallies/{file}", full_years=FULL_YEARS) for file in needed if needed[file]]
    return {column.name: int(column.item() or 0) for table in counts for column in table.get_columns()}


def tallies_of(shares: list[ShareSums]) -> Counter[str]:
    """Those of the whole book. One that does not apply to it is 0."""
    total = Counter[str]()
    for share in shares:
        total.update(share.tallies)
    return total


def _counts_wholes(column: str, plan: Plan) -> bool:
    return column == "observations" or (plan.splits_rows and column.startswith("earned_in_"))


def _narrowed(wholes: pl.Series) -> pl.Series:
    """Counts and days take 4 bytes where they fit, and so half the memory."""
    return wholes.cast(pl.Int32) if wholes.cast(pl.Float64).lt(2**31).all() else wholes.cast(pl.Int64)


def sums_of(share: Share) -> ShareSums:
    plan = share.plan
    policies = share.typed["policies"]
    reconciliations = {table: _reconciliation(share, table) for table in share.typed}
    cells = share.fetch("cells/cells_by_row" if plan.rows_keep_their_cell else "cells/cells")
    cells = cells.with_columns(_narrowed(cells[name]) for name in cells.columns if _counts_wholes(name, plan))
    return ShareSums(
        levels=policies.levels,
        values_grouped={name: sorted(values) for name, values in policies.values_grouped.items()},
        cells=cells,
        claims=share.fetch("claims/used_claims"),
        not_positive=share.fetch("claims/not_positive"),
        movements=share.fetch("claims/movements") if plan.makes_triangles else None,
        unmatched=_unmatched(share),
        reconciliation=pl.concat(reconciliations.values()),
        set_aside=pl.concat(
            [
                *(_set_aside(share, table, outcomes) for table, outcomes in reconciliations.items()),
                *_uncovered_in_rows(share),
            ]
        ),
        amount_read=share.typed["claims" if plan.claims else "policies"].amount_read,
        tallies=_tallies(share),
        sizes=sizes_of(share, cells) if plan.by_size else None,
    )


def buys_any(plan: Plan, perils: list[int]) -> pl.Expr:
    """For a share's cells."""
    covers = [plan.perils[number] for number in perils]
    return pl.any_horizontal(pl.col(peril.cover) if peril.covered else pl.col("observations") > 0 for peril in covers)


def of_perils(shares: list[ShareSums], plan: Plan, perils: list[int]) -> list[ShareSums]:
    """With only the cells that buy one of these perils, and only their claims."""
    is_theirs = pl.col("peril").is_in(perils)
    return [
        replace(
            share,
            cells=share.cells.filter(buys_any(plan, perils)),
            sizes=of_cells(share.sizes, share.cells.select(buys_any(plan, perils)).to_series()),
            claims=share.claims.filter(is_theirs),
            not_positive=share.not_positive.filter(is_theirs),
        )
        for share in shares
    ]


def policy_totals(share: Share, frequencies: list[FittedFrequency]) -> pl.DataFrame:
    """Policies counted by their claims and their fitted claims, of all these perils together."""
    terms = share.upload_by_level([term for frequency in frequencies for term in frequency.terms])
    places = iter(range(len(terms)))
    described = [
        {
            "base": frequency.base,
            "peril": frequency.peril,
            "cover": "true" if frequency.peril is None else share.plan.perils[frequency.peril].cover,
            "places": [next(places) for _ in frequency.terms],
        }
        for frequency in frequencies
    ]
    return share.fetch("cells/policy_totals", terms=terms, frequencies=described, bands_per_unit=BANDS_PER_UNIT)
