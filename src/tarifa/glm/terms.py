"""A model's terms: which level each cell has, and which coefficient each level takes."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..arrays import Codes, Floats

BASE = "(base)"
PER_UNIT = "(per unit)"


@dataclass(frozen=True)
class Term:
    """A factor, or with `values` a numeric term.

    `column[level]` is the level's coefficient within the term, or -1 for the base and the levels merged into it.
    `ordered` lists the levels, in order, over which `smooth` (a penalty strength) and `monotone` (+1 or -1) act.
    """

    name: str
    levels: list[str]
    codes: Codes
    column: Codes
    values: Floats | None = None
    ordered: list[int] = field(default_factory=list)
    smooth: float = 0.0
    monotone: int = 0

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

    def take(self, cells: Codes) -> Self:
        """The term for these cells only."""
        return replace(self, codes=self.codes[cells])

    def indicators(self) -> Floats:
        """Levels by coefficients: 1 where the level takes the coefficient."""
        return np.asarray(self.column[:, None] == np.arange(self.width), np.float64)

    def differences(self, order: int) -> Floats:
        """The matrix that turns the term's coefficients into differences along the ordered levels."""
        return np.diff(self.indicators()[self.ordered], order, axis=0)
