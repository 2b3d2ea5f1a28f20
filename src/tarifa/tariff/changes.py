"""Relativities of one tariff against another's, and the cap on their change."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..arrays import Floats
from ..spec.values import BONUS_MALUS
from .rating import RatedFactor, Rating


def counterparts(factor: RatedFactor, old: Rating) -> Floats:
    """The old relativity of each level, rebased to this factor's base; NaN where the old tariff has no such level."""
    before = next((own for own in old.factors if own.name == factor.name), None)
    known = dict(zip(before.levels, before.multipliers["relativity"], strict=True)) if before else {}
    scale: float = 1.0
    if before and factor.base and not factor.open:
        # A base that is new has no old relativity, and the two means then put the tariffs on one footing.
        scale = known.get(factor.base, before.mean / factor.mean)
    return np.array([known.get(level, np.nan) / scale for level in factor.levels])


def within(new: Floats, old: Floats, most: float) -> Floats:
    return np.where(np.isnan(old), new, np.clip(new, old * (1 - most), old * (1 + most)))


def capped(factor: RatedFactor, old: Rating, most: float) -> RatedFactor:
    """The factor with no relativity more than the share `most` from the old one. `uncapped` keeps the model's."""
    free = factor.multipliers["relativity"]
    held = within(np.array(free), counterparts(factor, old), most).tolist()
    return replace(factor, multipliers=factor.multipliers | {"relativity": held, "uncapped": free})


def relativity_changes(old: Rating, new: Rating) -> pl.DataFrame:
    """Every level of either tariff, the old relativity rebased to the new base."""
    keys = ["factor", "level"]
    after, before = (rating.tables()["tariff"].select(*keys, "relativity") for rating in (new, old))
    rebased = [own for factor in new.factors for own in counterparts(factor, old)]
    if new.scale:
        known = dict(before.filter(factor=BONUS_MALUS)["level", "relativity"].rows())
        rebased += [known.get(level, np.nan) for level in new.scale.levels]
    kept = after.select(*keys, old=pl.Series(rebased, dtype=pl.Float64).fill_nan(None), new="relativity")
    gone = before.join(after, keys, "anti", maintain_order="left").rename({"relativity": "old"})
    return pl.concat([kept, gone], how="diagonal").with_columns(change=pl.col("new") / pl.col("old") - 1)
