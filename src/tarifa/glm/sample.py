"""What cells must remember for statistics to be those of the observations in them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Codes, Floats, code_type, sum_by
from .exposures import Exposures
from .families import Family

UnitStatistic = Callable[[Family, Floats, Floats], Floats]


@dataclass(frozen=True)
class Sample:
    """Sums for each cell, and a list of observations (`cell`, `y`, `w`) that holds every one with y other than 0.

    The observations that are not listed have y = 0, so that their part in a statistic depends only on their weight.
    `squared_weight` is each cell's Σw². For the negative binomial, that is not enough, and `exposures` has every w.
    """

    weight: Floats
    squared_weight: Floats
    count: Floats
    cell: Codes
    y: Floats
    w: Floats
    exposures: Exposures | None = None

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
        cells = np.flatnonzero(self.count > listed_count).astype(code_type(size))
        return cells, np.maximum(self.weight - listed_weight, 0)[cells]

    def damped_totals(self, family: Family, mu: Floats) -> Floats:
        """w·y·μ/V(μ) of each listed observation."""
        return self.w * self.y * family.of_observations(self.cell, self.w).damping(mu[self.cell])

    def _add_up(self, statistic: UnitStatistic, family: Family, mu: Floats, if_all_zero: float | None) -> float:
        """Σ w · statistic(y, μ) over every observation."""
        of_listed = family.of_observations(self.cell, self.w)
        listed = self.w @ statistic(of_listed, self.y, mu[self.cell])
        if if_all_zero is not None:
            return float(listed + if_all_zero - self.w @ statistic(of_listed, np.zeros(len(self.y)), mu[self.cell]))
        cells, weight = self.unlisted
        unlisted = weight @ statistic(family.take(cells), np.zeros(len(cells)), mu[cells])
        return float(listed + unlisted)

    def deviance(self, family: Family, mu: Floats) -> float:
        if_all_zero, _ = family.statistics_without_claims(mu) or (None, None)
        return max(self._add_up(lambda family, y, mu: family.deviance(y, mu), family, mu, if_all_zero), 0.0)

    def pearson(self, family: Family, mu: Floats) -> float:
        _, if_all_zero = family.statistics_without_claims(mu) or (None, None)
        return self._add_up(lambda family, y, mu: (y - mu) ** 2 / family.variance(mu), family, mu, if_all_zero)
