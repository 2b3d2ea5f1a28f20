"""Whether a stored rating agrees with the one that is derived again."""

import json
import math
from dataclasses import dataclass

import numpy as np

from ..comparison.joint import Rows, joint_book
from ..comparison.premiums import old_premiums, own_premiums
from ..tariff.rating import Rating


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


def price_change(stored: Rating, derived: Rating, rows: Rows) -> PriceChange:
    """In gross premium before rounding, unless a minimum premium hides a change in the risk premium."""
    joint = joint_book(stored, rows)
    book = joint.book
    before = old_premiums(joint)
    after = own_premiums(derived, book)
    old = before.gross(rounded=False)
    new = after.gross(rounded=False)
    if np.array_equal(old, new):
        old = before.risk
        new = after.risk
    changes = new / old - 1
    return PriceChange(float(book.exposure @ new / (book.exposure @ old) - 1), float(changes[np.abs(changes).argmax()]))
