"""Whose premium moves: one book priced by a new tariff, against an old one or against the premiums charged."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import polars as pl

from ..arrays import Floats, sum_by
from ..coded import Coded
from ..glm.ranking import Ranking
from ..rows.book import Book
from ..spec.values import BONUS_MALUS, MISSING
from ..tables import Tables, labelled, named_values
from .rating import Rating

_EDGES = (-0.3, -0.2, -0.1, -0.05, -0.02, 0.02, 0.05, 0.1, 0.2, 0.3)
_BANDS = ["below -30%", *(f"{a:+.0%} to {b:+.0%}" for a, b in pairwise(_EDGES)), "above +30%"]
LEAST_SEGMENT = 0.005  # of the exposure
_BINS = 10


def risk_premiums(rating: Rating, sources: Mapping[str, Coded], size: int) -> tuple[Floats, Floats]:
    """Each cell's yearly risk premium, and 1 where a factor's mean stood in for a level or column that is lacking."""
    premium, stood_in = np.full(size, rating.premium["base_risk_premium"]), np.zeros(size, np.bool_)
    for factor in rating.factors:
        if not all(part.name in sources for part in factor.parts):
            premium *= factor.mean
            stood_in[:] = True
            continue
        levels = factor.resolve(sources)
        by_level = factor.by_level(levels)
        if (unknown := np.isnan(by_level)).any():
            stood_in |= unknown[levels.codes]
        premium *= np.where(unknown, factor.mean, by_level)[levels.codes]
    return premium, stood_in.astype(np.float64)


def gross_premiums(rating: Rating, book: Book, risk_premium: Floats) -> Floats:
    """At the book's own bonus-malus levels; without them, as if the scale moved no premium."""
    relativity: Floats | float = 1 / rating.premium.get("bonus_malus_balance", 1.0)
    if rating.scale and (own := book.sources.get(BONUS_MALUS)):
        known = dict(zip(rating.scale.levels, rating.scale.relativities, strict=True))
        known.setdefault(MISSING, known[rating.scale.entry])
        relativity = np.array([known.get(level, relativity) for level in own.levels])[own.codes]
    return rating.gross(risk_premium, relativity, rounded=rating.in_money)


@np.errstate(all="ignore")
def dislocation(book: Book, against: str, old: Floats, new: Floats, more: Mapping[str, float]) -> Tables:
    """The tables that compare two yearly premiums for each cell. A cell with no `old` premium is left out."""
    held = old > 0
    exposure, cost = book.exposure * held, book.cost * held
    before, after, change = np.where(held, old, 0) * exposure, new * exposure, np.where(held, new / old - 1, 0)
    whole = float(exposure.sum())
    if not whole:
        return {}
    summary = {
        "exposure": whole,
        "old_premium": before.sum() / whole,
        "new_premium": after.sum() / whole,
        "change": after.sum() / before.sum() - 1,
        "share_up_over_10": exposure @ (change > 0.1) / whole,
        "share_down_over_10": exposure @ (change < -0.1) / whole,
        "old_loss_ratio": cost.sum() / before.sum(),
        "new_loss_ratio": cost.sum() / after.sum(),
    }
    shares = sum_by(np.searchsorted(_EDGES, change), exposure, len(_BANDS)) / whole
    segments = [
        pl.DataFrame(
            {
                "factor": name,
                "level": own.levels,
                "exposure": own.sum(exposure),
                "before": own.sum(before),
                "after": own.sum(after),
                "cost": own.sum(cost),
            }
        )
        for name, own in book.factors.items()
        if own.values is None
    ] or [
        pl.DataFrame(
            schema={
                "factor": pl.String,
                "level": pl.String,
                **dict.fromkeys(("exposure", "before", "after", "cost"), pl.Float64),
            }
        )
    ]
    column = pl.col
    moved = (
        pl.concat(segments)
        .filter(column("exposure") >= LEAST_SEGMENT * whole)
        .select(
            "factor",
            "level",
            "exposure",
            old_premium=column("before") / column("exposure"),
            new_premium=column("after") / column("exposure"),
            change=column("after") / column("before") - 1,
            old_loss_ratio=column("cost") / column("before"),
            new_loss_ratio=column("cost") / column("after"),
        )
    )
    # Capped cost, or one large claim would decide a bin.
    binned = Ranking.by(change[held].round(9), exposure[held], book.capped_cost[held], before[held], after[held]).bins(
        _BINS
    )
    indices = {
        name: np.nan_to_num(values / values.mean())
        for name, values in zip(("actual", "old", "new"), binned, strict=True)
    }
    tables = {
        "change_summary": named_values("statistic", {**summary, **more}),
        "change_distribution": pl.DataFrame({"band": _BANDS, "share": shares}),
        "change_segments": moved.sort(column("change").abs().round(9), descending=True, maintain_order=True),
        "double_lift": pl.DataFrame({"bin": np.arange(1, _BINS + 1), **indices}),
    }
    return {name: labelled(table, against=against) for name, table in tables.items()}


def against_charged(rating: Rating, book: Book) -> Tables:
    if book.premium is None or not rating.in_money:
        return {}
    new = gross_premiums(rating, book, risk_premiums(rating, book.sources, book.size)[0])
    return dislocation(book, "charged", book.premium / book.exposure, new, {})


def against_tariff(old: Rating, new: Rating, book: Book, old_sources: Mapping[str, Coded]) -> Tables:
    before, stood_in = risk_premiums(old, old_sources, book.size)
    after, _ = risk_premiums(new, book.sources, book.size)
    more = {
        "risk_premium_change": float(book.exposure @ after / (book.exposure @ before)) - 1,
        "share_at_mean_relativity": float(book.exposure @ stood_in / book.exposure.sum()),
    }
    return dislocation(book, "previous", gross_premiums(old, book, before), gross_premiums(new, book, after), more)
