"""Relativities of one tariff against another's, and the cap on their change."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ..arrays import Floats
from ..coded import Coded
from ..tariff.rating import RatedFactor, Rating
from .joint import JointBook


def predecessors(factors: list[RatedFactor], old: Rating) -> dict[str, list[RatedFactor]]:
    """For each factor, the old ones whose place it takes: its namesake, and any others of its own columns."""
    names = {factor.name for factor in factors}
    taken: dict[str, list[RatedFactor]] = {factor.name: [] for factor in factors}
    for before in old.factors:
        heirs = [
            factor for factor in factors if before.columns <= factor.columns and not (factor.powers or before.powers)
        ]
        if before.name in names:
            taken[before.name].append(before)
        elif heirs:
            taken[min(heirs, key=lambda heir: len(heir.columns)).name].append(before)
    return taken


def _mean_by_level(levels: Coded, relativity: Floats, exposure: Floats) -> dict[str, float]:
    """Over the cells that have a relativity. Where they all have the same, it is exactly that."""
    cells = pl.DataFrame({"level": levels.codes, "relativity": relativity, "exposure": exposure}).drop_nans()
    ends = cells.group_by("level").agg(least=pl.min("relativity"), most=pl.max("relativity"))
    weight = np.where(np.isnan(relativity), 0, exposure)
    with np.errstate(invalid="ignore"):
        means = levels.sum(weight * np.nan_to_num(relativity)) / levels.sum(weight)
    return {levels.levels[code]: float(np.clip(means[code], least, most)) for code, least, most in ends.rows()}


def _per_unit(values: Floats, relativity: Floats, exposure: Floats) -> float:
    """The relativity for one unit that comes nearest to the old ones, by least squares on their logarithms."""
    is_known = ~np.isnan(relativity * values)
    if not is_known.any() or not np.ptp(values[is_known]):
        return np.nan
    weight = exposure[is_known]
    centred = values[is_known] - np.average(values[is_known], weights=weight)
    return float(np.exp((weight * centred) @ np.log(relativity[is_known]) / (weight @ centred**2)))


def _footing(factor: RatedFactor, before: list[RatedFactor], charged: dict[str, float]) -> float:
    """What the old relativities are divided by: so that the base levels agree or, without one, the means."""
    if factor.is_credibility and all(old.is_credibility for old in before):
        return 1.0
    if factor.base in charged:
        return charged[factor.base] / factor.relativities[factor.base]
    return float(np.prod([old.mean for old in before])) / factor.mean


def _counterparts_of(factor: RatedFactor, before: list[RatedFactor], joint: JointBook) -> Floats:
    if factor.powers and [old.powers for old in before] == [factor.powers]:
        return np.ones(1)
    if factor.is_pair and not before:  # the book added it, so it grows from nothing
        return np.ones(len(factor.levels))
    if not before or factor.powers:
        return np.full(len(factor.levels), np.nan)
    book = joint.book
    relativity = np.prod([joint.old_relativity(old) for old in before], axis=0)
    levels = factor.resolve(book.sources)
    if levels.values is not None:
        return np.array([_per_unit(levels.values[levels.codes], relativity, book.exposure)])
    charged = _mean_by_level(levels, relativity, book.exposure)
    footing = _footing(factor, before, charged)
    return np.array([charged.get(level, np.nan) / footing for level in factor.levels])


def counterparts(factors: list[RatedFactor], joint: JointBook) -> dict[str, Floats]:
    """What the old tariff charged each level's rows, on its factor's footing; NaN where it could not price them."""
    before = predecessors(factors, joint.old)
    return {factor.name: _counterparts_of(factor, before[factor.name], joint) for factor in factors}


def moved_within_levels(factors: list[RatedFactor], joint: JointBook, most: float) -> dict[str, float]:
    """For each automatic factor, the share of exposure whose old relativity is beyond the cap from its level's mean."""
    exposure = joint.book.exposure
    shares = {}
    for factor, before in zip(factors, predecessors(factors, joint.old).values(), strict=True):
        if factor.unseen and before:
            relativity = np.prod([joint.old_relativity(old) for old in before], axis=0)
            levels = factor.resolve(joint.book.sources)
            charged = _mean_by_level(levels, relativity, exposure)
            mean = np.array([charged.get(level, np.nan) for level in levels.levels])[levels.codes]
            shares[factor.name] = float(exposure @ (np.abs(mean / relativity - 1) > most + 1e-9) / exposure.sum())
    return shares


def scale_counterparts(levels: Sequence[str], old: Rating | None) -> Floats:
    """The old relativities of the same scale. Levels of another may share labels with these, and nothing more."""
    if old and old.scale and old.scale.levels == list(levels):
        return np.array(old.scale.relativities)
    return np.full(len(levels), np.nan)


def within(new: Floats, old: Floats, most: float, units: float = 1.0) -> Floats:
    """`new`, held so that its change from `old`, compounded over `units`, is at most the share `most`."""
    lowest = old * max(1 - most, 0) ** (1 / units)
    highest = old * (1 + most) ** (1 / units)
    return np.where(np.isnan(old), new, np.clip(new, lowest, highest))


def capped(factor: RatedFactor, old: Floats, most: float) -> RatedFactor:
    """The factor with no relativity more than the share `most` from the old one. `uncapped` keeps the model's.

    A numeric factor is held at the value in the book that lies farthest from the mean.
    """
    free = factor.multipliers["relativity"]
    units = max(np.diff(factor.span)) if factor.span else 1.0
    held = within(np.array(free), old, most, units).tolist()
    return replace(factor, multipliers=factor.multipliers | {"relativity": held, "uncapped": free})


def relativity_changes(new: Rating, joint: JointBook) -> pl.DataFrame:
    """Every level of either tariff, the old relativity rebased to the new base."""
    keys = ["factor", "level"]
    after, before = (rating.tables()["tariff"].select(*keys, "relativity") for rating in (new, joint.old))
    rebased = [value for values in counterparts(new.factors, joint).values() for value in values.tolist()]
    if new.scale:
        rebased += scale_counterparts(new.scale.levels, joint.old).tolist()
    kept = after.select(*keys, old=pl.Series(rebased, dtype=pl.Float64).fill_nan(None), new="relativity")
    gone = before.join(after, keys, "anti", maintain_order="left").rename({"relativity": "old"})
    return pl.concat([kept, gone], how="diagonal").with_columns(change=pl.col("new") / pl.col("old") - 1)


def forerunner(old: Rating | None, peril: str, is_on_the_scale: bool) -> Rating | None:
    """The old relativities that a peril's are set against: its own, or those of a tariff that had no perils."""
    if old is None or old.perils:
        return old and old.by_peril.get(peril)
    return old if is_on_the_scale else replace(old, scale=None)
