"""A model's terms: which level each cell has, and which coefficient each level takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import sparse

from ..arrays import Codes, Floats
from .penalties import Penalty

BASE = "(base)"
PER_UNIT = "(per unit)"


@dataclass(frozen=True)
class Term:
    """A factor, or with `values` a numeric term.

    `column[level]` is the level's coefficient within the term, or -1 for the base and the levels merged into it.
    `ordered` lists the levels, in order, over which `smooth` (a penalty strength) and `monotone` (+1 or -1) act.
    An automatic factor has `penalties`. If it `is_wide`, every level has a coefficient, outside the design.
    """

    name: str
    levels: list[str]
    codes: Codes
    column: Codes
    values: Floats | None = None
    ordered: list[int] = field(default_factory=list)
    smooth: float = 0.0
    monotone: int = 0
    penalties: tuple[Penalty, ...] = ()
    is_wide: bool = False

    @classmethod
    def factor(cls, name: str, levels: list[str], codes: Codes, estimated: list[int]) -> Self:
        """The levels in `estimated` take a coefficient each, and the others are the base."""
        column = np.full(len(levels), -1)
        column[estimated] = np.arange(len(estimated))
        return cls(name, levels, codes, column)

    @classmethod
    def numeric(cls, name: str, codes: Codes, values: Floats) -> Self:
        """A cell's value is `values[code]`."""
        return cls(name, [PER_UNIT], codes, np.zeros(1, np.intp), values)

    @property
    def width(self) -> int:
        """How many coefficients the term has."""
        return int(self.column.max()) + 1

    @property
    def size(self) -> int:
        """How many different codes there can be."""
        return len(self.levels if self.values is None else self.values)

    @property
    def strengths(self) -> list[float]:
        return [penalty.strength for penalty in self.penalties]

    @property
    def penalty(self) -> sparse.csr_array:
        """Levels by levels: the automatic penalties together."""
        first, *others = (penalty.strength * penalty.matrix for penalty in self.penalties)
        return sum(others, first)

    def with_strengths(self, strengths: Sequence[float]) -> Self:
        pairs = zip(self.penalties, strengths, strict=True)
        return replace(self, penalties=tuple(replace(penalty, strength=strength) for penalty, strength in pairs))

    def on_coefficients(self, by_level: sparse.csr_array) -> Floats:
        """A quadratic form in the levels' effects, as one in the term's coefficients."""
        indicators = self.indicators()
        return np.asarray(indicators.T @ (by_level @ indicators))

    def take(self, cells: Codes) -> Self:
        """The term for these cells only."""
        return replace(self, codes=self.codes[cells])

    def indicators(self) -> Floats:
        """Levels by coefficients: 1 where the level takes the coefficient."""
        return np.asarray(self.column[:, None] == np.arange(self.width), np.float64)

    def differences(self, order: int) -> Floats:
        """The matrix that turns the term's coefficients into differences along the ordered levels."""
        return np.diff(self.indicators()[self.ordered], order, axis=0)
