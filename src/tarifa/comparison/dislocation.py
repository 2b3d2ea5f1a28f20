"""Whose premium moves: one book priced by a new tariff, against an old one or against the premiums charged."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import polars as pl

from ..arrays import Floats, sum_by
from ..coded import Coded
from ..glm.ranking import Ranking
from ..rows.book import Book
from ..spec.window import Window
from ..tables import Tables, labelled, named_values, stacked
from ..tariff.rating import Rating
from .joint import JointBook
from .premiums import Premiums, old_premiums, own_premiums
from .relativities import relativity_changes

_EDGES = (-0.3, -0.2, -0.1, -0.05, -0.02, 0.02, 0.05, 0.1, 0.2, 0.3)
_BANDS = ["below -30%", *(f"{low:+.0%} to {high:+.0%}" for low, high in pairwise(_EDGES)), "above +30%"]
LEAST_SEGMENT = 0.005  # of the exposure
_BINS = 10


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


@np.errstate(all="ignore")
def _moves(book: Book, old: Floats, premiums: Premiums) -> _Moves:
    """The cost is after recoveries, where the new tariff is."""
    new = premiums.gross()
    is_compared = old > 0
    exposure = book.exposure * is_compared
    cost = book.cost * is_compared * premiums.rating.premium.get("recovery_load", 1.0)
    before = np.where(is_compared, old, 0) * exposure
    return _Moves(exposure, cost, before, new * exposure, np.where(is_compared, new / old - 1, 0))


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
    parts = [_by_level(name, factor, moves) for name, factor in factors.items()]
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
def _dislocation(book: Book, factors: Mapping[str, Coded], moves: _Moves, more: Mapping[str, float]) -> Tables:
    if not moves.exposure.any():
        return {}
    return {
        "change_summary": named_values("statistic", {**_summary(moves), **more}),
        "change_distribution": _distribution(moves),
        "change_segments": _segments({name: factor.banded(book.exposure) for name, factor in factors.items()}, moves),
        "double_lift": _double_lift(book, moves),
    }


def _in_one_year(book: Book, year: int) -> Book:
    """The book with only the window's last year. Its claims are brought up by their count factor."""
    claims = book.claims
    weight = book.claims_in(year) * claims.count_factor
    in_year = replace(claims, cost=claims.cost * weight, capped_cost=claims.capped_cost * weight)
    return replace(book, exposure=book.exposure_in(year), premium=book.last_premium, claims=in_year)


@np.errstate(all="ignore")
def _against_charged(rating: Rating, book: Book, year: int) -> Tables:
    """Over the whole window, whose rate levels are mostly old, and as `current` over its last year."""
    if book.premium is None or not rating.in_money:
        return {}
    premiums = own_premiums(rating, book)
    books = {"charged": book} | ({"current": _in_one_year(book, year)} if str(year) in book.years else {})
    parts = []
    for against, compared in books.items():
        assert compared.premium is not None
        tables = _dislocation(
            compared, book.own_factors, _moves(compared, compared.premium / compared.exposure, premiums), {}
        )
        parts.append({name: labelled(table, against=against) for name, table in tables.items()})
    return stacked(parts)


def _against_tariff(rating: Rating, joint: JointBook) -> Tables:
    """The segments include those of the factors that only the old tariff has."""
    book = joint.book
    old = old_premiums(joint)
    new = own_premiums(rating, book)
    more = {
        "risk_premium_change": float(book.exposure @ new.risk / (book.exposure @ old.risk)) - 1,
        "share_at_mean_relativity": old.share_stood_in(book.exposure),
    }
    factors = book.own_factors | {name: levels for name, levels in joint.old_levels.items() if name not in book.factors}
    covers = [peril.cover for peril in joint.old.perils if peril.cover in joint.old_sources]
    factors = {name: joint.old_sources[name] for name in covers if name} | factors
    tables = _dislocation(book, factors, _moves(book, old.gross(), new), more)
    changes = {} if rating.perils else {"change_relativities": relativity_changes(rating, joint)}
    return {name: labelled(table, against="previous") for name, table in tables.items()} | changes


def comparison_tables(rating: Rating, book: Book, last_year: JointBook | None, window: Window) -> Tables:
    """Against last year's tariff if there is one, and against the premiums charged if the book has them."""
    return stacked(
        [_against_tariff(rating, last_year) if last_year else {}, _against_charged(rating, book, window.last_day.year)]
    )
