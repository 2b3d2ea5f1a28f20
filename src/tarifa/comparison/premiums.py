"""Each cell's yearly premium under a tariff that may not have been made for this book."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Flags, Floats
from ..coded import Coded
from ..rows.book import Book
from ..rows.sources import rebanded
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
    perils: dict[str, "Premiums"] = field(default_factory=dict)

    @property
    def on_the_scale(self) -> Floats:
        """The risk premium as the scale leaves it."""
        if self.perils:
            return np.asarray(sum(peril.on_the_scale for peril in self.perils.values()))
        return self.risk * _applied(self.rating, self.scale_levels) / _neutral(self.rating)

    def gross(self, rounded: bool = True) -> Floats:
        if self.perils:
            return self.rating.gross(self.on_the_scale, rounded=rounded)
        return gross_premiums(self.rating, self.risk, self.scale_levels, rounded)

    def scale_effect(self, exposure: Floats) -> dict[str, float]:
        """For a headline: what the scale makes of the mean risk premium, where that is not just to keep it."""
        effect = float(exposure @ self.on_the_scale / (exposure @ self.risk))
        return {"scale_effect": effect} if abs(effect - 1) > 1e-9 else {}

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


def _applied(rating: Rating, scale_levels: Coded | None) -> Floats | float:
    """The relativities of the book's own bonus-malus levels; without them, as if the scale moved no premium."""
    if not (rating.scale and scale_levels):
        return _neutral(rating)
    return np.nan_to_num(_level_relativities(rating, scale_levels), nan=_neutral(rating))


def gross_premiums(rating: Rating, risk: Floats, scale_levels: Coded | None, rounded: bool = True) -> Floats:
    return rating.gross(risk, _applied(rating, scale_levels), rounded)


def _premiums(rating: Rating, relativities: dict[str, Floats], scale_levels: Coded | None, size: int) -> Premiums:
    risk = np.full(size, rating.premium["base_risk_premium"])
    for factor in rating.factors:
        risk *= np.nan_to_num(relativities[factor.name], nan=factor.mean)
    if rating.scale and scale_levels:
        relativities = relativities | {BONUS_MALUS: _level_relativities(rating, scale_levels)}
    stood_in = {name: np.isnan(values) for name, values in relativities.items() if np.isnan(values).any()}
    return Premiums(rating, risk, scale_levels, stood_in)


def _of_perils(rating: Rating, priced: list[Premiums], sources: Mapping[str, Coded]) -> Premiums:
    """Each peril counts where it is bought. Where the book does not say, it counts everywhere, and is marked."""
    perils = {}
    stood_in: dict[str, Flags] = {}
    for peril, premiums in zip(rating.perils, priced, strict=True):
        buys = np.ones(len(premiums.risk), np.bool_)
        if cover := sources.get(peril.cover or ""):
            buys = (np.array(cover.levels) == "true")[cover.codes]
        elif peril.cover:
            stood_in[peril.cover] = buys
        perils[peril.name] = replace(premiums, risk=premiums.risk * buys)
        for name, cells in premiums.stood_in.items():
            stood_in[name] = (cells & buys) | stood_in.get(name, False)
    risk = np.sum([premiums.risk for premiums in perils.values()], axis=0)
    return Premiums(rating, risk, None, {name: cells for name, cells in stood_in.items() if cells.any()}, perils)


def own_premiums(rating: Rating, book: Book) -> Premiums:
    """Under the tariff that was made from the book's own spec."""
    if rating.perils:
        return _of_perils(rating, [own_premiums(alone, book) for alone in rating.each_peril], book.sources)
    sources = {name: rebanded(book.sources, name, part.rule) for name, part in rating.parts.items()}
    relativities = {factor.name: factor.multiplier(sources) for factor in rating.factors}
    return _premiums(rating, relativities, book.sources.get(BONUS_MALUS), book.size)


def old_premiums(joint: JointBook) -> Premiums:
    if joint.perils:
        return _of_perils(joint.old, list(map(old_premiums, joint.perils.values())), joint.old_sources)
    relativities = {factor.name: joint.old_relativity(factor) for factor in joint.old.factors}
    return _premiums(joint.old, relativities, joint.old_sources.get(BONUS_MALUS), joint.book.size)
