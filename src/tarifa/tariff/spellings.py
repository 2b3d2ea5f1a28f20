"""How a tariff's levels are written, and what a reader that gives columns types would lose of that."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

from ..spec.values import BONUS_MALUS, number_text
from ..spelling import plain
from .rating import RatedFactor, Rating

# What pandas takes for an empty cell, and a tariff may have as a level.
EMPTY_TO_PANDAS = ("None", "NA", "N/A", "n/a", "NULL", "null", "NaN", "nan")
_TRUTH_WORDS = {"true", "false", "yes", "no", "t", "f", "y", "n"}


def _part_levels(factor: RatedFactor, place: int) -> set[str]:
    """Where a part's own level holds a colon, every piece of the interaction's level that could be it."""
    if len(factor.parts) == 1:
        return set(factor.levels)
    levels = set()
    for level in (*factor.levels, *factor.pooled):
        pieces = level.split(":")
        if len(pieces) == len(factor.parts):
            levels.add(pieces[place])
        else:
            levels |= {":".join(pieces[start:end]) for start, end in combinations(range(len(pieces) + 1), 2)}
    return levels


def known_values(rating: Rating) -> dict[str, set[str]]:
    """For each part that is read as text, and for the scale, the values that the tariff knows."""
    known: dict[str, set[str]] = {BONUS_MALUS: set(rating.scale.levels)} if rating.scale else {}
    for factor in rating.factors:
        for place, part in enumerate(factor.parts):
            if part.rule.kind == "text":
                values = known.setdefault(part.name, set())
                values |= {*part.rule.groups, *part.thin_levels, *_part_levels(factor, place)}
    return known


def stored_spellings(known: Collection[str]) -> dict[str, str]:
    """The values that an old tariff stored in a spelling of their own, by that and by their plain spelling.

    An exact match comes first, so a tariff that has both 1 and 1.0 goes on pricing them apart.
    """
    odd = sorted(value for value in known if plain(value) != value)
    return {plain(value): value for value in odd if plain(value) not in known} | {value: value for value in odd}


@dataclass(frozen=True)
class LostInTyping:
    """`numbers` are those of the levels, such as 1.10 or 007, that a number would not be written as.

    `kept` are the levels that a date or a truth value is written as. `has_truth_words` tells of others such as yes.
    """

    numbers: dict[float, str]
    kept: list[str]
    has_truth_words: bool


def lost_in_typing(known: Collection[str]) -> LostInTyping:
    numbers = {}
    for value in sorted(known):
        with suppress(ValueError, OverflowError):
            if number_text(float(value)) != plain(value):
                numbers[float(value)] = value
    kept = sorted(value for value in known if re.fullmatch(r"true|false|\d{4}-\d\d-\d\d", value))
    return LostInTyping(numbers, kept, any(value.lower() in _TRUTH_WORDS and value not in kept for value in known))
