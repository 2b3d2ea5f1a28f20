"""Each cell's yearly premium under a tariff that may not have been made for this book."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from ..coded import Coded
from ..rows.book import Book
from ..spec.values import BONUS_MALUS, MISSING
from ..tariff.rating import Rating
from .joint import JointBook


@dataclass(frozen=True)
class Premiums:
    """`stood_in` marks, by factor, the cells at its mean relativity for want of their own."""

    rating: Rating
    risk: Floats
    scale_levels: Coded | None
    stood_in: dict[str, Flags]

    def gross(self, rounded: bool = True) -> Floats:
        return gross_premiums(self.rating, self.risk, self.scale_levels, rounded)

    def share_stood_in(self, exposure: Floats) -> float:
        return float(exposure @ np.any([np.zeros(len(exposure)), *self.stood_in.values()], axis=0) / exposure.sum())


def _level_relativities(rating: Rating, levels: Coded) -> Floats:
    """NaN for a level that the scale lacks."""
    assert rating.scale
    known = dict(zip(rating.scale.levels, rating.scale.relativities, strict=True))
    known.setdefault(MISSING, known[rating.scale.entry])
    return np.array([known.get(level, np.nan) for level in levels.levels])[levels.codes]


def _neutral(rating: Rating) -> float:
    """The level relativity at which the scale moves no premium."""
    return 1 / rating.premium.get("bonus_malus_balance", 1.0)


def gross_premiums(rating: Rating, risk: Floats, scale_levels: Coded | None, rounded: bool = True) -> Floats:
    """At the book's own bonus-malus levels; without them, as if the scale moved no premium."""
    if not (rating.scale and scale_levels):
        return rating.gross(risk, _neutral(rating), rounded)
    return rating.gross(risk, np.nan_to_num(_level_relativities(rating, scale_levels), nan=_neutral(rating)), rounded)


def _premiums(rating: Rating, relativities: dict[str, Floats], scale_levels: Coded | None, size: int) -> Premiums:
    risk = np.full(size, rating.premium["base_risk_premium"])
    for factor in rating.factors:
        risk *= np.nan_to_num(relativities[factor.name], nan=factor.mean)
    if rating.scale and scale_levels:
        relativities = relativities | {BONUS_MALUS: _level_relativities(rating, scale_levels)}
    stood_in = {name: np.isnan(values) for name, values in relativities.items() if np.isnan(values).any()}
    return Premiums(rating, risk, scale_levels, stood_in)


def own_premiums(rating: Rating, book: Book) -> Premiums:
    """Under the tariff that was made from the book's own spec."""
    relativities = {factor.name: factor.multiplier(book.sources) for factor in rating.factors}
    return _premiums(rating, relativities, book.sources.get(BONUS_MALUS), book.size)


def old_premiums(joint: JointBook) -> Premiums:
    relativities = {factor.name: joint.old_relativity(factor) for factor in joint.old.factors}
    return _premiums(joint.old, relativities, joint.old_sources.get(BONUS_MALUS), joint.book.size)
