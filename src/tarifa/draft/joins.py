"""Guessing the columns that join claims to policies."""

from dataclasses import dataclass

import polars as pl

from ..database import Connection, fetch, query
from ..ingest.profile import Column
from ..spec.values import column_key
from .names import named
from .profiled_table import ProfiledTable
from .shapes import NEARLY_ALL, holds_years

_TOLERATED_REPEATS = 0.002  # as a share of the policy rows
_MOST_ROWS_AN_ID = 50


@dataclass(frozen=True)
class Join:
    in_policies: Column
    in_claims: Column

    @property
    def is_named_alike(self) -> bool:
        return column_key(self.in_policies.name) == column_key(self.in_claims.name)

    @property
    def is_named_as_ids(self) -> bool:
        """Among claims, a bare "id" is more likely the claim's than the policy's."""
        return named(self.in_policies, "id") and named(self.in_claims, "id") and self.in_claims.name.lower() != "id"

    @property
    def likelihood(self) -> float:
        """The share of the claims that find a policy, less how unevenly they fall, as their own numbers would."""
        ours, theirs = self.in_policies.values, self.in_claims.values
        if not len(ours) or not len(theirs):
            return 0.0
        places = ours.select("text", place=pl.col("value").rank() / pl.len())
        found = theirs.join(places, "text").select(pl.sum("rows"), pl.mean("place")).row(0)
        return float(found[0] / self.in_claims.rows - abs((found[1] or 0.5) - 0.5))


def _could_join(table: ProfiledTable) -> list[Column]:
    return [
        column for column in table.columns if column.kind == "text" or (column.is_whole and not holds_years(column))
    ]


def _candidates(policies: ProfiledTable, claims: ProfiledTable) -> list[Join]:
    """Each of the claims' columns with the policies' that it matches best, the likeliest ids first."""
    scores = {}
    for theirs in _could_join(claims):
        for ours in _could_join(policies):
            join = Join(ours, theirs)
            by_name = 0.5 * join.is_named_alike + 0.75 * join.is_named_as_ids
            is_comparable = by_name or (theirs.distinct <= ours.distinct and ours.kind == theirs.kind)
            if is_comparable and (score := join.likelihood + by_name) >= 0.7:
                is_fine = min(ours.distinct * _MOST_ROWS_AN_ID / policies.rows, theirs.distinct / 10) >= 1
                scores[join] = (join.is_named_as_ids, is_fine, round(score, 1), ours.distinct)
    return sorted(scores, key=scores.__getitem__, reverse=True)


def guess_joins(
    connection: Connection, policies: ProfiledTable, claims: ProfiledTable, periods: list[Column]
) -> list[Join]:
    """The ids, and any other columns that the tables share and that tell a policy's rows of one period apart."""
    candidates = _candidates(policies, claims)
    joins = candidates[:1]
    for candidate in candidates[1:]:
        if any(join.in_policies is candidate.in_policies or join.in_claims is candidate.in_claims for join in joins):
            continue
        repeats = _repeats(connection, policies, periods, joins)
        if repeats <= _TOLERATED_REPEATS * policies.rows:
            break
        joined = [*joins, candidate]
        if _repeats(connection, policies, periods, joined) < repeats / 2 and _keeps_claims(joins, joined):
            joins = joined
    return joins


def key_frames(joins: list[Join]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The sampled rows' keys, of the policies and of the claims."""
    ours = {f"key_{place}": join.in_policies.texts for place, join in enumerate(joins)}
    theirs = {f"key_{place}": join.in_claims.texts for place, join in enumerate(joins)}
    return pl.DataFrame(ours), pl.DataFrame(theirs)


def _claims_found(joins: list[Join]) -> int:
    ours, theirs = key_frames(joins)
    return len(theirs.join(ours, ours.columns, "semi"))


def _keeps_claims(before: list[Join], after: list[Join], least: float = 0.4) -> bool:
    return _claims_found(after) >= least * _claims_found(before)


def with_the_start(joins: list[Join], start: Column, claims: ProfiledTable) -> list[Join]:
    """Claims that repeat their row's first day tell by it which of a policy's rows they are of."""
    wider = [[*joins, Join(start, column)] for column in claims.of_kind("date")]
    return next((joined for joined in wider if _keeps_claims(joins, joined, NEARLY_ALL)), joins)


def _repeats(connection: Connection, policies: ProfiledTable, periods: list[Column], joins: list[Join]) -> int:
    """How many policy rows repeat another in these columns and in their start or year."""
    places = [column.place for column in (*(join.in_policies for join in joins), *periods)]
    return int(fetch(connection, query("count_repeats", source=policies.name, columns=places)).item())
