"""Whose premium moves: one book priced by a new tariff, against an old one or against the premiums charged."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from ..arrays import Floats, sum_by
from ..coded import Coded
from ..glm.ranking import Ranking
from ..rows.book import Book
from ..spec.values import BONUS_MALUS, MISSING
from ..tables import Tables, labelled, named_values
from ..tariff.rating import Rating

_EDGES = (-0.3, -0.2, -0.1, -0.05, -0.02, 0.02, 0.05, 0.1, 0.2, 0.3)
_BANDS = ["below -30%", *(f"{low:+.0%} to {high:+.0%}" for low, high in pairwise(_EDGES)), "above +30%"]
LEAST_SEGMENT = 0.005  # of the exposure
_BINS = 10


def risk_premiums(rating: Rating, sources: Mapping[str, Coded], size: int) -> tuple[Floats, Floats]:
    """Each cell's yearly risk premium, and 1 where a factor's mean stood in for a level or column that is lacking."""
    premium = np.full(size, rating.premium["base_risk_premium"])
    stood_in = np.zeros(size, np.bool_)
    for factor in rating.factors:
        relativity = np.full(size, np.nan)
        if all(part.name in sources for part in factor.parts):
            levels = factor.resolve(sources)
            relativity = factor.by_level(levels)[levels.codes]
        stood_in |= np.isnan(relativity)
        premium *= np.where(np.isnan(relativity), factor.mean, relativity)
    return premium, stood_in.astype(np.float64)


def gross_premiums(rating: Rating, book: Book, risk_premium: Floats, rounded: bool = True) -> Floats:
    """At the book's own bonus-malus levels; without them, as if the scale moved no premium."""
    neutral = 1 / rating.premium.get("bonus_malus_balance", 1.0)
    levels = book.sources.get(BONUS_MALUS)
    if not (rating.scale and levels):
        return rating.gross(risk_premium, neutral, rounded and rating.in_money)
    known = dict(zip(rating.scale.levels, rating.scale.relativities, strict=True))
    known.setdefault(MISSING, known[rating.scale.entry])
    relativity = np.array([known.get(level, neutral) for level in levels.levels])[levels.codes]
    return rating.gross(risk_premium, relativity, rounded and rating.in_money)


@dataclass(frozen=True)
class _Moves:
    """For each cell: what it earned and cost, its premium `before` and `after`, and their `change`.

    A cell with no old premium has 0 for all.
    """

    exposure: Floats
    cost: Floats
    before: Floats
    after: Floats
    change: Floats


def _moves(book: Book, old: Floats, new: Floats) -> _Moves:
    is_compared = old > 0
    exposure = book.exposure * is_compared
    before = np.where(is_compared, old, 0) * exposure
    return _Moves(exposure, book.cost * is_compared, before, new * exposure, np.where(is_compared, new / old - 1, 0))


def _summary(moves: _Moves) -> dict[str, float]:
    exposure = float(moves.exposure.sum())
    before = moves.before.sum()
    after = moves.after.sum()
    return {
        "exposure": exposure,
        "old_premium": before / exposure,
        "new_premium": after / exposure,
        "change": after / before - 1,
        "share_up_over_10": moves.exposure @ (moves.change > 0.1) / exposure,
        "share_down_over_10": moves.exposure @ (moves.change < -0.1) / exposure,
        "old_loss_ratio": moves.cost.sum() / before,
        "new_loss_ratio": moves.cost.sum() / after,
    }


def _distribution(moves: _Moves) -> pl.DataFrame:
    exposure = sum_by(np.searchsorted(_EDGES, moves.change), moves.exposure, len(_BANDS))
    return pl.DataFrame({"band": _BANDS, "share": exposure / moves.exposure.sum()})


def _by_level(name: str, factor: Coded, moves: _Moves) -> pl.DataFrame:
    exposure, cost, before, after = map(factor.sum, (moves.exposure, moves.cost, moves.before, moves.after))
    columns = {
        "exposure": exposure,
        "old_premium": before / exposure,
        "new_premium": after / exposure,
        "change": after / before - 1,
        "old_loss_ratio": cost / before,
        "new_loss_ratio": cost / after,
    }
    return pl.DataFrame({"factor": name, "level": factor.levels, **columns})


def _segments(factors: Mapping[str, Coded], moves: _Moves) -> pl.DataFrame:
    """Each level of some weight, those that move most first."""
    no_rows = _by_level("", Coded([""], np.zeros(len(moves.exposure), np.int8)), moves).clear()
    parts = [_by_level(name, factor, moves) for name, factor in factors.items() if factor.values is None]
    segments = pl.concat([no_rows, *parts]).filter(pl.col("exposure") >= LEAST_SEGMENT * moves.exposure.sum())
    return segments.sort(pl.col("change").abs().round(9), descending=True, maintain_order=True)


def _double_lift(book: Book, moves: _Moves) -> pl.DataFrame:
    """On capped cost, or one large claim would decide a bin."""
    compared = moves.before > 0
    totals = {"actual": book.capped_cost, "old": moves.before, "new": moves.after}
    ranking = Ranking.by(
        moves.change[compared].round(9), moves.exposure[compared], *(values[compared] for values in totals.values())
    )
    indices = [np.nan_to_num(values / values.mean()) for values in ranking.bins(_BINS)]
    return pl.DataFrame({"bin": np.arange(1, _BINS + 1), **dict(zip(totals, indices, strict=True))})


@np.errstate(all="ignore")
def dislocation(book: Book, against: str, old: Floats, new: Floats, more: Mapping[str, float]) -> Tables:
    """The tables that compare two yearly premiums for each cell. A cell with no `old` premium is left out."""
    moves = _moves(book, old, new)
    if not moves.exposure.any():
        return {}
    tables = {
        "change_summary": named_values("statistic", {**_summary(moves), **more}),
        "change_distribution": _distribution(moves),
        "change_segments": _segments(book.factors, moves),
        "double_lift": _double_lift(book, moves),
    }
    return {name: labelled(table, against=against) for name, table in tables.items()}


def against_charged(rating: Rating, book: Book) -> Tables:
    if book.premium is None or not rating.in_money:
        return {}
    new = gross_premiums(rating, book, rating.product(book.sources, book.size))
    return dislocation(book, "charged", book.premium / book.exposure, new, {})


def against_tariff(old: Rating, new: Rating, book: Book, old_sources: Mapping[str, Coded]) -> Tables:
    before, stood_in = risk_premiums(old, old_sources, book.size)
    after, _ = risk_premiums(new, book.sources, book.size)
    more = {
        "risk_premium_change": float(book.exposure @ after / (book.exposure @ before)) - 1,
        "share_at_mean_relativity": float(book.exposure @ stood_in / book.exposure.sum()),
    }
    return dislocation(book, "previous", gross_premiums(old, book, before), gross_premiums(new, book, after), more)
