"""A factor over the shares' entries: every share's cells, and then every share's claims.

The row stage reads the values behind automatic bands one by one. They are put in bands here, so that other bands, and
the coarse ones of a pair, need no second pass over the rows.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl

from ..arrays import Floats, sum_by
from ..banding import DIGITS
from ..coded import Coded
from ..levels import UNREADABLE, in_order, number_of
from ..spec.factors import LevelRule
from ..spec.values import as_read, origin_of
from .plan import Plan
from .sums import ShareSums


def entries_of(shares: list[ShareSums]) -> list[tuple[ShareSums, pl.DataFrame]]:
    return [(share, share.cells) for share in shares] + [(share, share.claims) for share in shares]


def _name_in_plan(plan: Plan, name: str) -> str:
    origin = origin_of(name)
    return next(known for known in (name, as_read(origin), origin) if known in plan.rules)


def _relabelled(labels: list[str], read_by: LevelRule, rule: LevelRule) -> list[str]:
    if rule == read_by:
        return labels
    if not read_by.digits:
        return [rule.groups.get(label, label) for label in labels]
    bands = rule.band_levels()
    places = np.searchsorted(rule.bands, [number_of(label) for label in labels], "right")
    return [label if label.startswith("(") else bands[place] for label, place in zip(labels, places, strict=True)]


def source_of(plan: Plan, name: str, rule: LevelRule, shares: list[ShareSums]) -> Coded:
    """With the levels that any entry holds."""
    read_as = _name_in_plan(plan, name)
    pieces = []
    held: set[str] = set()
    for share, entries in entries_of(shares):
        labels = _relabelled([*share.levels[read_as], UNREADABLE], plan.rules[read_as], rule)
        codes = entries[plan.factor_columns[read_as]].fill_null(len(labels) - 1)
        pieces.append(Coded(labels, codes.to_numpy()))
        held |= {labels[code] for code in codes.unique()}
    levels = in_order(held, rule)
    values = np.array([number_of(level) for level in levels]) if rule.numeric or rule.digits else None
    return Coded(levels, np.concatenate([piece.relabelled(piece.levels, levels).codes for piece in pieces]), values)


def rebanded(sources: Mapping[str, Coded], name: str, rule: LevelRule) -> Coded:
    """A factor of a settled spec, from a book whose sources are as the row stage read them."""
    origin = origin_of(name)
    if name in sources:
        return sources[name]
    is_number = as_read(origin) in sources
    source = sources[as_read(origin) if is_number else origin]
    labels = _relabelled(source.levels, LevelRule("", digits=DIGITS if is_number else 0), rule)
    return source.relabelled(labels, in_order(set(labels), rule))


def values_as_read(plan: Plan, name: str, shares: list[ShareSums]) -> tuple[Floats, Floats]:
    """The values behind a factor's automatic bands, in order, and what each has earned."""
    source = source_of(plan, as_read(name), plan.rules[as_read(name)], shares)
    assert source.values is not None
    earned = pl.concat(
        share.cells.select(pl.sum_horizontal(pl.col("^earned_in_.*$").cast(pl.Float64))).to_series() for share in shares
    )
    by_value = sum_by(source.codes[: len(earned)], earned.to_numpy(), source.size)
    is_number = ~np.isnan(source.values)
    return source.values[is_number], by_value[is_number]
