"""How well predictions order risks: the Lorenz curve, its Gini index, and lift in bins of equal weight."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats

# Equal predictions reached by different products differ in their last bits.
_TIE_TOLERANCE = 1e-12


def _ends_of_ties(ranked: Floats) -> Flags:
    return np.append(np.diff(ranked) > _TIE_TOLERANCE * np.abs(ranked[1:]), True)


@dataclass(frozen=True)
class Ranking:
    """Running totals from 0, over blocks of equal score in rising order. Within a block the order says nothing."""

    weight: Floats
    totals: list[Floats]

    @classmethod
    def by(cls, score: Floats, weight: Floats, *totals: Floats) -> "Ranking":
        order = np.argsort(score)
        ends_a_block = _ends_of_ties(score[order])

        def running_total(values: Floats) -> Floats:
            return np.append(0, np.cumsum(values[order])[ends_a_block])

        return cls(running_total(weight), [running_total(values) for values in totals])

    def at(self, shares: Floats) -> list[Floats]:
        """Each running total at these shares of the weight; a block that is cut is shared out by weight."""
        return [np.interp(shares * self.weight[-1], self.weight, total) for total in self.totals]

    def bins(self, count: int) -> list[Floats]:
        """Each total's sum in `count` bins of equal weight."""
        return [np.diff(total) for total in self.at(np.linspace(0, 1, count + 1))]

    def gini(self) -> float:
        """Twice the area between the diagonal and the Lorenz curve of the first total."""
        share_of_total = self.totals[0] / self.totals[0][-1]
        share_of_weight = self.weight / self.weight[-1]
        return float(1 - 2 * np.trapezoid(share_of_total, share_of_weight))
