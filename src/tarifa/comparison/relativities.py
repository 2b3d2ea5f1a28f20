"""Relativities of one tariff against another's, and the cap on their change."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ..arrays import Floats
from ..spec.values import OTHER
from ..tariff.rating import RatedFactor, Rating


def counterparts(factor: RatedFactor, old: Rating) -> Floats:
    """What the old tariff gave each level, on this factor's footing; NaN where it could not have priced the level."""
    before = next(
        (rated for rated in old.factors if (rated.name, rated.numeric) == (factor.name, factor.numeric)), None
    )
    if before is None:
        return np.full(len(factor.levels), np.nan)
    known = dict(zip(before.levels, before.multipliers["relativity"], strict=True))
    part = before.parts[0] if len(before.parts) == 1 else None
    pooled, groups = set(part.pooled if part else before.pooled), part.rule.groups if part else {}

    def given(level: str) -> float:
        level = level if level in known else groups.get(level, level)
        return known.get(OTHER if level in pooled else level, 1.0 if before.open else np.nan)

    scale = 1.0
    if not factor.numeric and not (factor.open and before.open):
        # Without a base that both have, the two means put the tariffs on one footing.
        scale = given(factor.base) if factor.base else np.nan
        scale = before.mean / factor.mean if np.isnan(scale) else scale
    return np.array([given(level) / scale for level in factor.levels])


def scale_counterparts(levels: Sequence[str], old: Rating | None) -> Floats:
    """The old relativities of the same scale. Levels of another may share labels with these, and nothing more."""
    same = old and old.scale and old.scale.levels == list(levels)
    return np.array(old.scale.relativities) if old and old.scale and same else np.full(len(levels), np.nan)


def within(new: Floats, old: Floats, most: float, units: float = 1.0) -> Floats:
    """`new`, held so that its change from `old`, compounded over `units`, is at most the share `most`."""
    low, high = max(1 - most, 0) ** (1 / units), (1 + most) ** (1 / units)
    return np.where(np.isnan(old), new, np.clip(new, old * low, old * high))


def capped(factor: RatedFactor, old: Rating, most: float) -> RatedFactor:
    """The factor with no relativity more than the share `most` from the old one. `uncapped` keeps the model's.

    A numeric factor is held at the value in the book that lies farthest from the mean.
    """
    free, units = factor.multipliers["relativity"], max(np.diff(factor.span)) if factor.span else 1.0
    held = within(np.array(free), counterparts(factor, old), most, units).tolist()
    return replace(factor, multipliers=factor.multipliers | {"relativity": held, "uncapped": free})


def relativity_changes(old: Rating, new: Rating) -> pl.DataFrame:
    """Every level of either tariff, the old relativity rebased to the new base."""
    keys = ["factor", "level"]
    after, before = (rating.tables()["tariff"].select(*keys, "relativity") for rating in (new, old))
    rebased = [value for factor in new.factors for value in counterparts(factor, old)]
    if new.scale:
        rebased += scale_counterparts(new.scale.levels, old).tolist()
    kept = after.select(*keys, old=pl.Series(rebased, dtype=pl.Float64).fill_nan(None), new="relativity")
    gone = before.join(after, keys, "anti", maintain_order="left").rename({"relativity": "old"})
    return pl.concat([kept, gone], how="diagonal").with_columns(change=pl.col("new") / pl.col("old") - 1)
