"""The wrong results of earlier releases that today's steps correct.

No wrong rule is kept alive. An audit derives an old version by today's rules, and this list lets it say why the two
differ. A version's manifest names the corrections that it was made with.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from ..agreeing import OTHER_SOFTWARE, table_fault
from ..bonus_malus import Scale
from ..ingest.records import Staged
from ..ingest.values import ERROR_VALUE
from ..spec.factors import Factor
from ..spec.spec import Spec
from ..spec.values import MISSING, OTHER
from ..spelling import plain
from ..tables import Tables
from ..tariff.rating import Rating
from ..tariff.spellings import known_values
from .roles import columns_with_two_jobs


@dataclass(frozen=True)
class Stored:
    """An old version as stored, and the tables `derived` from it today, or else the `refusal` that it meets.

    `snapshots` has each table as it was read then, and as it is read today.
    """

    spec: Spec
    scale: Scale | None
    rating: Rating
    tables: Tables
    snapshots: list[tuple[Staged, Staged]]
    derived: Tables
    refusal: str = ""

    def differs(self, table: str, *columns: str, **where: str) -> bool:
        """Whether these columns are now derived otherwise, in the rows that match."""
        if table not in self.tables or table not in self.derived:
            return False
        then, now = (
            tables[table].filter(pl.lit(True), **where).select(columns) for tables in (self.tables, self.derived)
        )
        return table_fault(then, now, OTHER_SOFTWARE) is not None

    def counts_otherwise(self, *outcomes: str) -> bool:
        """Whether another number of rows now has one of these outcomes."""
        return any(self.differs("reconciliation", "source", "rows", outcome=outcome) for outcome in outcomes)

    def is_read_otherwise(self, fact: str) -> bool:
        return any(getattr(then, fact) != getattr(now, fact) for then, now in self.snapshots)

    def factors(self) -> dict[str, Factor]:
        return {name: self.spec.factor(name) for name in (*self.spec.factor_names, *self.spec.rules)}


@dataclass(frozen=True, eq=False)
class Correction:
    """`touches` tells whether a version has what the wrong rule acted on.

    One that `sets_prices` may then change any table. `diagnostics` has the tables that it may change while prices stay
    as they are, each with a filter for the rows that it may change.
    """

    name: str
    rule: str
    touches: Callable[[Stored], object]
    sets_prices: bool = True
    diagnostics: dict[str, pl.Expr] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.name!r} ({self.rule})"


def _has_levels_out_of_order(stored: Stored) -> bool:
    for name, factor in stored.factors().items():
        if factor.is_ordered and (factor.groups or factor.interaction):
            has_missing_group = [MISSING] in factor.groups.values() and stored.differs("merges", "factor", "level")
            is_constrained = (factor.smooth or factor.monotone) and stored.differs("tariff", "relativity", factor=name)
            is_refused = f"factors.{name}.order" in stored.refusal
            if stored.differs("one_way", "level", factor=name) or has_missing_group or is_constrained or is_refused:
                return True
    return False


def _claim_free_levels(stored: Stored, name: str) -> list[bool]:
    return (stored.tables["one_way"].filter(factor=name)["claims"] == 0).to_list()


def _has_thin_bands(stored: Stored) -> bool:
    pooled = {part.name for part in stored.rating.parts.values() if part.pooled}
    pooled |= set(stored.tables["one_way"].filter(level=OTHER)["factor"])
    # In the part that validation trains on, a level may lack claims that has some in the whole book.
    is_validated_otherwise = stored.differs("validation", "value", sample="held_out")
    return any(
        factor.is_ordered and (name in pooled or any(_claim_free_levels(stored, name)) or is_validated_otherwise)
        for name, factor in stored.factors().items()
    )


def _has_smoothed_tail(stored: Stored) -> bool:
    smoothed = [_claim_free_levels(stored, name) for name, factor in stored.factors().items() if factor.smooth]
    return any(claim_free and (claim_free[0] or claim_free[-1]) for claim_free in smoothed)


def _has_other_trend_years(stored: Stored) -> bool:
    return stored.differs("adjustments", "trend_years")


def _has_long_rows_with_ages(stored: Stored) -> bool:
    has_ages = any(rule.age for rule in stored.spec.rules.values())
    return has_ages and stored.differs("fit", "value", statistic="observations")


def _is_capped_otherwise(stored: Stored) -> bool:
    return "uncapped" in stored.tables["tariff"].columns and stored.differs("tariff", "relativity")


def _has_other_spellings(stored: Stored) -> bool:
    known = [value for values in known_values(stored.rating).values() for value in values]
    has_odd_level = any(plain(level) != level for level in (*known, *stored.tables["one_way"]["level"]))
    has_odd_id = any(plain(policy) != policy for policy in stored.tables["set_aside"]["policy"].drop_nulls())
    has_other_matches = stored.spec.policies.id and stored.counts_otherwise("unknown_policy", "overlap", "filtered")
    return bool(has_odd_level or has_odd_id or has_other_matches)


def _has_values_read_otherwise(stored: Stored) -> bool:
    has_error_level = stored.tables["one_way"]["level"].str.contains(ERROR_VALUE).any()
    return has_error_level or stored.counts_otherwise("unreadable_value") or stored.is_read_otherwise("formats")


def _has_empty_amounts(stored: Stored) -> bool:
    return bool(stored.spec.policies.claim_amount) and stored.counts_otherwise("missing_value")


_EVERY_ROW = pl.lit(True)
_COMPARISONS = ("change_summary", "change_distribution", "change_segments", "change_relativities", "double_lift")
CORRECTIONS = (
    Correction(
        "order", "a group stands where its members do, and an interaction follows its order", _has_levels_out_of_order
    ),
    Correction(
        "thin bands", "an ordered level that is thin or has no claims joins its nearest neighbour", _has_thin_bands
    ),
    Correction("tails", "a smoothed curve stays level beyond the last level with claims", _has_smoothed_tail),
    Correction(
        "cutoff",
        "a cutoff must not cut claims and leave their exposure",
        lambda stored: "experience.cutoff" in stored.refusal,
    ),
    Correction(
        "trend",
        "claims in a dated row are trended from the middle of its cover",
        _has_other_trend_years,
        diagnostics={"adjustments": _EVERY_ROW},
    ),
    Correction("ages", "a row is cut at each anniversary of its start", _has_long_rows_with_ages),
    Correction(
        "roles",
        "a claim count or amount cannot be a factor or an id",
        lambda stored: any(columns_with_two_jobs(stored.spec)),
    ),
    Correction(
        "scales",
        "a scale's premiums must not only fall from its best level to its worst",
        lambda stored: stored.scale and stored.scale.is_upside_down,
    ),
    Correction("cap", "the cap holds each level near what last year's tariff charged its rows", _is_capped_otherwise),
    Correction(
        "totals",
        "a row of totals is no policy or claim, wherever it stands",
        lambda stored: stored.is_read_otherwise("parts"),
    ),
    Correction(
        "placeholders", "a date such as 1900-01-01 is empty", lambda stored: stored.is_read_otherwise("placeholders")
    ),
    Correction("spellings", "1 and 1.0 are one id or level, whatever their spaces", _has_other_spellings),
    Correction(
        "values",
        "SAS's day numbers, percentages and foreign months are read, and #REF! is not",
        _has_values_read_otherwise,
    ),
    Correction("empty amounts", "an empty amount beside a count of 0 is 0", _has_empty_amounts),
    Correction(
        "reversals",
        "negative exposure is netted against its policy's rows",
        lambda stored: stored.counts_otherwise("reversed"),
    ),
    Correction(
        "last year",
        "a row's old premium is what a quote gives it, and every factor has segments",
        lambda stored: "change_summary" in stored.tables,
        sets_prices=False,
        diagnostics=dict.fromkeys(_COMPARISONS, _EVERY_ROW),
    ),
    Correction(
        "current rates",
        "the premiums charged are also compared over the last year alone",
        lambda stored: stored.spec.policies.premium,
        sets_prices=False,
        diagnostics={name: pl.col("against") == "current" for name in _COMPARISONS if name != "change_relativities"},
    ),
    Correction(
        "recoveries",
        "claims in a row that count for nothing appear in the reconciliation",
        lambda stored: not stored.spec.claims,
        sets_prices=False,
        diagnostics={"reconciliation": pl.col("source") == "claims"},
    ),
    Correction(
        "negative binomial",
        "its cells are not split by exposure, which changes their number and their residuals",
        lambda stored: any(model.family == "negative_binomial" for model in stored.spec.all_models),
        sets_prices=False,
        diagnostics={
            "residuals": pl.col("model") == "frequency",
            "fit": (pl.col("model") == "frequency") & (pl.col("statistic") == "cells"),
        },
    ),
    Correction(
        "deviance gain",
        "it is measured against one flat rate, in and out of sample",
        lambda stored: True,
        sets_prices=False,
        diagnostics={"validation": (pl.col("statistic") == "deviance_gain") & (pl.col("sample") == "fitted")},
    ),
)
