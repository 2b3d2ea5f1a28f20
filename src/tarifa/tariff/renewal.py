"""Each risk's bonus-malus level for the next year, from its level, its claims and its cover in this one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..arrays import Flags, Floats
from ..bonus_malus import Scale
from ..errors import TarifaError
from ..ingest.records import Wanted
from ..ingest.table import TextTable
from ..spec.values import column_key
from .quote import buyers
from .rating import Rating
from .risks import entering, levels_on_scale
from .shaped_risks import ShapedRisks

_LONGEST_COVER = 1.5  # years; more suggests months or days
_MOST_CLAIMS = 30  # more suggests amounts


@dataclass(frozen=True)
class Renewal:
    """The columns that hold each risk's `claims` in the expiring term, and its years of `cover`."""

    claims: str
    cover: str | None = None

    @property
    def wanted(self) -> list[Wanted]:
        cover = [Wanted(self.cover, "number", "the years of cover")] if self.cover else []
        return [Wanted(self.claims, "number", "the claims"), *cover]


def _on_the_scale(rating: Rating, table: TextTable) -> Flags:
    """The risks that buy a peril whose premium the level scales."""
    if not rating.perils:
        return np.ones(len(table.row_ids), np.bool_)
    bought = [buyers(rating, peril, table) for peril in rating.perils if peril.is_on_the_scale]
    return np.asarray(np.any(bought, axis=0))


def _claims(table: TextTable, column: str) -> Floats:
    claims = table.values(column, "number")
    is_wrong = ((claims < 0) | (claims != claims.floor())).fill_null(True)
    if is_wrong.any():
        raise table.refusal(is_wrong.arg_true()[0], column, "is not a number of claims. Correct it; 0 means none.")
    return claims.cast(pl.Float64).to_numpy()


def _cover(table: TextTable, column: str | None) -> Floats:
    if column is None:
        return np.ones(len(table.row_ids))
    cover = table.values(column, "number", needed=True)
    if (cover < 0).any():
        raise table.refusal((cover < 0).arg_true()[0], column, "is not a length of cover in years. Correct it.")
    return cover.cast(pl.Float64).to_numpy()


def _cover_warnings(scale: Scale, column: str | None, cover: Floats) -> Iterator[str]:
    if column and not scale.min_cover:
        yield f"{column!r} has no effect: this version's scale has no min_cover. Give it one, and run again."
    elif long := int((cover > _LONGEST_COVER).sum()):
        yield f"{long:,} risks have a {column!r} above {_LONGEST_COVER}. It must be the years of one term."


def next_levels(rating: Rating, scale: Scale, table: TextTable, renewal: Renewal) -> tuple[pl.Series, list[str]]:
    """The levels, which are null for a risk that buys nothing on the scale, and the warnings."""
    assert rating.scale
    is_scaled = _on_the_scale(rating, table)
    scaled = table.rows(is_scaled)
    risks = ShapedRisks(scaled, rating.shaping)
    if not any(map(risks.has, rating.scale.columns)):
        raise TarifaError(f"A renewal starts from each risk's level. Give it in a column {rating.scale.columns[0]!r}.")
    if column_key(renewal.claims) in map(column_key, rating.scale.columns):
        raise TarifaError(f"{renewal.claims!r} holds the level. Name the column of the claims.")
    levels = levels_on_scale(risks, rating.scale)
    places = levels.fill_null(rating.scale.entry).cast(pl.Enum(scale.levels)).to_physical().cast(pl.Int64).to_numpy()
    cover = _cover(scaled, renewal.cover)
    claims = _claims(scaled, renewal.claims)
    codes = np.full(len(is_scaled), len(scale.levels))
    codes[is_scaled] = scale.next_places(places, claims, cover)
    warnings = [*entering(levels.null_count(), rating.scale), *_cover_warnings(scale, renewal.cover, cover)]
    if many := int((claims > _MOST_CLAIMS).sum()):
        warnings.append(
            f"{many:,} risks have a {renewal.claims!r} above {_MOST_CLAIMS}. It must count claims, not money."
        )
    return pl.Series("next_level", [*scale.levels, None], pl.String).gather(codes), warnings
