"""The table `waterfall`: from last year's mean premium to this year's, in parts that add up. docs/level.md has each."""

import numpy as np
import polars as pl

from ..arrays import Floats
from .premiums import Premiums
from .rate_level import PerilLevel, RateLevel


def _total(perils: list[PerilLevel], stage: str) -> float:
    return float(sum(getattr(peril, stage) for peril in perils))


def _ratio(old: list[PerilLevel], new: list[PerilLevel], stage: str) -> float:
    return _total(new, stage) / _total(old, stage)


def _expected_rise(old: list[PerilLevel], new: list[PerilLevel], years: float) -> float:
    """What last year's trend makes of the time by which the experience has moved on."""
    moved_on = years + np.mean([peril.trend_years for peril in old]) - np.mean([peril.trend_years for peril in new])
    return float(np.average([peril.yearly_rise**moved_on for peril in old], weights=[peril.premium for peril in old]))


def _multipliers(old: RateLevel, new: RateLevel, before: Premiums, after: Premiums, weight: Floats) -> dict[str, float]:
    """Their product is the change in the mean risk premium, with the scale applied."""
    shared = [name for name in new.perils if name in old.perils]
    then, now = ([level.perils[name] for name in shared or level.perils] for level in (old, new))
    old_on_this_book = sum(before.perils[name].risk for name in shared) if shared and before.perils else before.risk
    mix = float(weight @ old_on_this_book) / _total(then, "premium")
    drift_of_levels = float(weight @ before.on_the_scale / (weight @ before.risk))
    rise = _expected_rise(then, now, new.years_since(old))
    observed, developed, trended, premium = (
        _ratio(then, now, stage) for stage in ("observed", "developed", "trended", "premium")
    )
    parts = {
        "new experience": observed / mix / rise,
        "development": developed / observed,
        "trend": trended / developed * rise,
        "large losses": premium / trended,
        "mix": mix * drift_of_levels / old.scale_effect,
        "the scale": float(weight @ after.on_the_scale / (weight @ after.risk)) / drift_of_levels,
    }
    if {peril.large_loss for peril in then} != {peril.large_loss for peril in now}:  # a cap moves no premium by itself
        parts["new experience"] *= parts["large losses"]
        parts["large losses"] = 1.0
    if shared and old.perils.keys() != new.perils.keys():
        parts["perils"] = _ratio([*old.perils.values()], [*new.perils.values()], "premium") / premium
    return parts


def waterfall(old: RateLevel, new: RateLevel, before: Premiums, after: Premiums, exposure: Floats) -> pl.DataFrame:
    """`before` and `after` price this year's book. Each part is at last year's loadings, and `loadings` is the rest."""
    loadings = before.rating.loadings
    loaded = (1 + loadings["safety"]) * (1 + loadings["prevention"]) / (1 - loadings["expense_ratio"])
    parts = _multipliers(old, new, before, after, exposure / exposure.sum())
    at_first = loaded * _total([*old.perils.values()], "premium") * old.scale_effect
    variable = at_first * np.cumprod([1, *parts.values()])
    premiums = [*(old.gross_premium + variable - variable[0]), new.gross_premium]
    amounts = np.diff(premiums)
    return pl.DataFrame(
        {
            "part": ["last year", *parts, "loadings", "this year"],
            "amount": [None, *amounts.tolist(), None],
            "change": [None, *(amounts / old.gross_premium).tolist(), new.gross_premium / old.gross_premium - 1],
            "premium": [*map(float, premiums), new.gross_premium],
        }
    )
