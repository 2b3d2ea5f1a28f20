"""How well predictions order risks: the Lorenz curve, its Gini index, and lift in bins of equal weight."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats


@dataclass(frozen=True)
class Ranking:
    """Running totals from 0, over blocks of equal score in rising order. Within a block the order says nothing."""

    weight: Floats
    totals: list[Floats]

    @classmethod
    def by(cls, score: Floats, weight: Floats, *totals: Floats) -> "Ranking":
        order = np.argsort(score)
        ranked = score[order]
        # Equal predictions reached by different products differ in their last bits.
        ends = np.flatnonzero(np.append(np.diff(ranked) > 1e-12 * np.abs(ranked[1:]), True))
        running = [np.append(0, np.cumsum(values[order])[ends]) for values in (weight, *totals)]
        return cls(running[0], running[1:])

    def at(self, shares: Floats) -> list[Floats]:
        """Each running total at these shares of the weight; a block that is cut is shared out by weight."""
        return [np.interp(shares * self.weight[-1], self.weight, total) for total in self.totals]

    def bins(self, count: int) -> list[Floats]:
        """Each total's sum in `count` bins of equal weight."""
        return [np.diff(total) for total in self.at(np.linspace(0, 1, count + 1))]

    def gini(self) -> float:
        """Twice the area between the diagonal and the Lorenz curve of the first total."""
        return float(1 - 2 * np.trapezoid(self.totals[0] / self.totals[0][-1], self.weight / self.weight[-1]))
