"""A factor as integer codes into its levels."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from .arrays import Codes, Floats, Grouping, code_type, group, sum_by


@dataclass(frozen=True)
class Coded:
    """Each cell's level. A numeric factor also has each level's `values`; `pooled` are the levels put in (other)."""

    levels: list[str]
    codes: Codes
    values: Floats | None = None
    pooled: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(self.levels)

    def sum(self, values: Floats, cells: Codes | None = None) -> Floats:
        """By level, the sum of values that belong to every cell, or to `cells`."""
        return sum_by(self.codes if cells is None else self.codes[cells], values, self.size)

    def relabelled(
        self, labels: list[str], levels: list[str] | None = None, pooled: list[str] | None = None
    ) -> "Coded":
        """The factor in which each level becomes its label. Its `levels` are by default the labels, as they come."""
        if levels is None:
            levels = list(dict.fromkeys(labels))
        place = {level: code for code, level in enumerate(levels)}
        recode = np.array([place.get(label, 0) for label in labels], code_type(len(levels)))
        return Coded(levels, recode[self.codes], pooled=self.pooled if pooled is None else pooled)

    def take(self, cells: Codes) -> "Coded":
        return Coded(self.levels, self.codes[cells], self.values, self.pooled)

    def labels(self) -> pl.Series:
        """Each cell's level, as text."""
        return pl.Series(self.levels, dtype=pl.String).gather(self.codes)

    def column(self) -> pl.Series:
        """Each cell's level, in little memory, or a numeric factor's value."""
        if self.values is not None:
            return pl.Series(self.values[self.codes])
        return pl.Series(self.levels, dtype=pl.Enum(self.levels)).gather(self.codes)


def grouped(factors: Iterable[Coded], length: int) -> Grouping:
    """Cells grouped by their levels of these factors."""
    return group([(factor.codes, factor.size) for factor in factors], length)


def crossed(parts: list[Coded]) -> Coded:
    """The interaction of factors, with the combinations that occur as its levels."""
    cells = grouped(parts, len(parts[0].codes))
    labels = [":".join(part.levels[part.codes[cell]] for part in parts) for cell in cells.member]
    return Coded(labels, cells.index).relabelled(labels)
