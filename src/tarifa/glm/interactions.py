"""Interactions that the library's user names. Each is added to its two parts, as `a * b` is in R."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..arrays import Floats, sum_by
from ..coded import Coded, crossed
from ..frames import numbers_of
from .columns import levels_and_codes
from .terms import Term


@dataclass(frozen=True)
class Crossed:
    """Two factors as one, whose levels are the combinations that occur."""

    parts: tuple[str, str]

    def coded(self, data: pl.DataFrame) -> Coded:
        return crossed([Coded(*levels_and_codes(data, part)) for part in self.parts])


@dataclass(frozen=True)
class Product:
    """The product of two numeric columns; or, with a `level`, the second where the first is that level and else 0."""

    parts: tuple[str, str]
    level: str | None = None

    def values(self, data: pl.DataFrame) -> Floats:
        first, second = self.parts
        if self.level is None:
            return numbers_of(data, first) * numbers_of(data, second)
        levels, codes = levels_and_codes(data, first)
        return np.asarray((np.array(levels) == self.level)[codes] * numbers_of(data, second))


Interaction = Crossed | Product


def _with_own_coefficient(
    pairs: list[tuple[int, int]], order: list[int], first_size: int, second_size: int
) -> list[int]:
    """The combinations that the two factors alone leave open.

    Those alone can fit combinations exactly for as long as these link the levels without a circle.
    """
    linked = np.arange(first_size + second_size)  # linked levels hold the same number
    left_open = []
    for place in order:
        first, second = linked[pairs[place][0]], linked[first_size + pairs[place][1]]
        if first == second:
            left_open.append(place)
        linked[linked == second] = first
    return sorted(left_open)


def _crossed_term(name: str, first: Term, second: Term, weight: Floats) -> Term:
    """Combinations with a base level take no coefficient. Where one is empty, the heaviest other stands in for it."""
    coded = crossed([Coded(first.levels, first.codes), Coded(second.levels, second.codes)])
    _, members = np.unique(coded.codes, return_index=True)
    pairs = list(zip(first.codes[members].tolist(), second.codes[members].tolist(), strict=True))
    has_base = [first.column[a] < 0 or second.column[b] < 0 for a, b in pairs]
    order = np.lexsort([-sum_by(coded.codes, weight, coded.size), np.logical_not(has_base)]).tolist()
    return Term.factor(name, coded.levels, coded.codes, _with_own_coefficient(pairs, order, first.size, second.size))


def interaction_terms(data: pl.DataFrame, first: Term, second: Term, weight: Floats) -> list[tuple[Term, Interaction]]:
    """A factor with a number gives one term for each level but the base: its slope less the base's."""
    if first.values is not None and second.values is None:
        first, second = second, first
    parts = (first.name, second.name)
    if second.values is None:
        return [(_crossed_term(":".join(parts), first, second, weight), Crossed(parts))]
    if first.values is not None:
        products = {":".join(parts): Product(parts)}
    else:
        levels = [level for level, column in zip(first.levels, first.column, strict=True) if column >= 0]
        products = {f"{first.name}={level}:{second.name}": Product(parts, level) for level in levels}
    rows = np.arange(len(data))
    return [(Term.numeric(name, rows, product.values(data)), product) for name, product in products.items()]
