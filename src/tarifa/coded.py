"""A factor as integer codes into its levels."""

from dataclasses import dataclass, field

import numpy as np

from .arrays import Codes, Floats, code_type, group, sum_by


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

    def relabelled(self, labels: list[str], levels: list[str], pooled: list[str] | None = None) -> "Coded":
        """The factor with `levels`, in which each present level becomes its label."""
        place = {level: code for code, level in enumerate(levels)}
        recode = np.array([place.get(label, 0) for label in labels], code_type(len(levels)))
        return Coded(levels, recode[self.codes], pooled=self.pooled if pooled is None else pooled)

    def take(self, cells: Codes) -> "Coded":
        return Coded(self.levels, self.codes[cells], self.values, self.pooled)


def crossed(parts: list[Coded]) -> Coded:
    """The interaction of factors, with the combinations that occur as its levels."""
    cells = group([(part.codes, part.size) for part in parts], len(parts[0].codes))
    labels = [":".join(part.levels[part.codes[cell]] for part in parts) for cell in cells.member]
    return Coded(labels, cells.index).relabelled(labels, list(dict.fromkeys(labels)))
