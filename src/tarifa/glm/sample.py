"""What cells must remember for statistics to be those of the observations in them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Codes, Floats, sum_by
from .families import Family

UnitStatistic = Callable[[Family, Floats, Floats], Floats]


@dataclass(frozen=True)
class Sample:
    """Sums for each cell, and a list of observations (`cell`, `y`, `w`) that holds every one with y other than 0.

    The observations that are not listed have y = 0, so that their part in a statistic depends only on their weight.
    `squared_weight` is each cell's Σw².
    """

    weight: Floats
    squared_weight: Floats
    count: Floats
    cell: Codes
    y: Floats
    w: Floats

    @classmethod
    def of_rows(cls, y: Floats, w: Floats) -> "Sample":
        """The sample in which every observation is a cell by itself."""
        return cls(weight=w, squared_weight=w * w, count=np.ones(len(y)), cell=np.arange(len(y)), y=y, w=w)

    @cached_property
    def total(self) -> Floats:
        """Each cell's Σwy."""
        return sum_by(self.cell, self.w * self.y, len(self.weight))

    @cached_property
    def observations(self) -> int:
        return int(self.count.sum())

    @cached_property
    def unlisted(self) -> tuple[Codes, Floats]:
        """The cells that hold observations not listed, and the weight of those."""
        size = len(self.weight)
        listed_count = sum_by(self.cell, None, size)
        listed_weight = sum_by(self.cell, self.w, size)
        cells = np.flatnonzero(self.count > listed_count)
        return cells, np.maximum(self.weight - listed_weight, 0)[cells]

    def add_up(self, statistic: UnitStatistic, family: Family, mu: Floats) -> float:
        """Σ w · statistic(y, μ) over every observation."""
        cells, weight = self.unlisted
        listed = self.w @ statistic(family.take(self.cell), self.y, mu[self.cell])
        unlisted = weight @ statistic(family.take(cells), np.zeros(len(cells)), mu[cells])
        return float(listed + unlisted)

    def deviance(self, family: Family, mu: Floats) -> float:
        return max(self.add_up(lambda family, y, mu: family.deviance(y, mu), family, mu), 0.0)

    def pearson(self, family: Family, mu: Floats) -> float:
        return self.add_up(lambda family, y, mu: (y - mu) ** 2 / family.variance(mu), family, mu)
