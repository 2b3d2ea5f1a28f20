"""Whether what was stored agrees with what is derived again."""

import json
import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..comparison.dislocation import gross_premiums, risk_premiums
from ..comparison.on_book import joint_book
from ..rows.book_rows import BookRows
from ..tariff.rating import Rating


def _same_values(stored: pl.Series, derived: pl.Series, tolerance: float) -> pl.Series:
    if stored.dtype.is_float() and derived.dtype.is_float():
        is_near = (stored - derived).abs() <= tolerance * (stored.abs() + 1)
        return stored.eq_missing(derived) | (is_near & stored.is_finite() & derived.is_finite()).fill_null(False)
    return stored.cast(pl.String).eq_missing(derived.cast(pl.String))


def table_fault(stored: pl.DataFrame, derived: pl.DataFrame | None, tolerance: float) -> str | None:
    """The first difference. A later release may derive more columns."""
    if derived is None or not set(stored.columns) <= set(derived.columns) or len(stored) != len(derived):
        return "has other rows or columns than are derived"
    for name in stored.columns:
        differing = (~_same_values(stored[name], derived[name], tolerance)).arg_true()
        if len(differing):
            row = differing[0]
            return f"has {stored[name][row]!r} in row {row + 1} of {name!r}, where {derived[name][row]!r} is derived"
    return None


def _agree(stored: object, derived: object, tolerance: float) -> bool:
    if isinstance(stored, dict) and isinstance(derived, dict):
        return stored.keys() == derived.keys() and all(_agree(stored[key], derived[key], tolerance) for key in stored)
    if isinstance(stored, list) and isinstance(derived, list):
        pairs = zip(stored, derived, strict=False)
        return len(stored) == len(derived) and all(_agree(*pair, tolerance) for pair in pairs)
    if isinstance(stored, float) and isinstance(derived, float):
        return math.isclose(stored, derived, rel_tol=tolerance)
    return stored == derived


def ratings_agree(stored: Rating, derived: Rating, tolerance: float, but: tuple[str, ...] = ()) -> bool:
    """In all their keys `but` some."""
    left_out = dict.fromkeys(but)
    return _agree(json.loads(stored.to_json()) | left_out, json.loads(derived.to_json()) | left_out, tolerance)


@dataclass(frozen=True)
class PriceChange:
    """From the stored tariff to the one derived, over the version's own book."""

    mean: float
    largest: float

    def __str__(self) -> str:
        return f"the mean premium changes by {self.mean:+.2%}, and the largest change is {self.largest:+.2%}"


def price_change(stored: Rating, derived: Rating, rows: BookRows) -> PriceChange:
    """In gross premium before rounding, unless a minimum premium hides a change in the risk premium."""
    joint = joint_book(stored, rows)
    book = joint.book
    old_risk, _ = risk_premiums(stored, joint.old_sources, book.size)
    new_risk = derived.product(book.sources, book.size)
    old = gross_premiums(stored, book, old_risk, rounded=False)
    new = gross_premiums(derived, book, new_risk, rounded=False)
    if np.array_equal(old, new):
        old = old_risk
        new = new_risk
    changes = new / old - 1
    return PriceChange(float(book.exposure @ new / (book.exposure @ old) - 1), float(changes[np.abs(changes).argmax()]))
