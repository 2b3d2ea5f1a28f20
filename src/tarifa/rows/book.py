"""The book as arrays: one entry a tariff cell, and one a claim. Their order depends on their values alone."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ..arrays import Codes, Flags, Floats, Grouping, group, sum_by
from ..coded import Coded, grouped
from ..spec.values import in_pairs, origin_of


@dataclass(frozen=True)
class Claims:
    """One entry a claim, or a row's own `count` claims.

    `observation` tells those of one observation from others, and `observation_exposure` is its modelled exposure,
    which has been divided by `count_factor`.
    """

    cell: Codes
    year: Coded
    observation: Codes
    observation_exposure: Floats
    count: Floats
    amount: Floats
    cost: Floats
    capped_cost: Floats
    accident_year: Floats
    count_factor: Floats

    def by_observation(self) -> Grouping:
        return group([(self.observation, int(self.observation.max(initial=0)) + 1)], len(self.cell))


@dataclass(frozen=True)
class BookYear:
    """What `cells` have `earned` in one calendar year, or in a book without years; a year is so many of that `unit`."""

    cells: Codes | slice
    earned: Floats | Codes
    unit: int
    count_factor: float

    @property
    def exposure(self) -> Floats:
        return np.asarray(self.earned / self.unit)


@dataclass(frozen=True)
class Sizes:
    """For the negative binomial: each observation's `cell`, and its modelled exposure as a `code` into the `values`.

    To estimate a trend, it needs its cells' `years_apart`: each year's score is damped by that year's exposures.
    """

    cell: Codes
    code: Codes
    values: Floats
    years_apart: bool


@dataclass(frozen=True)
class Book:
    """`sources` are the factors as read, and `factors` as modelled. `marks` holds the cells' other keys.

    The year is among `marks` only where the plan keeps years apart. `squared_exposure` is Σ modelled exposure².
    `recoveries` is the sum of the negative amounts of used cover, developed and trended.
    `cell_of_entry` says where each of the shares' cells went. `last_premium` is that of the window's last year.
    """

    sources: dict[str, Coded]
    factors: dict[str, Coded]
    marks: dict[str, Coded]
    years: dict[str, BookYear]
    observations: Floats | Codes
    exposure: Floats
    modelled_exposure: Floats
    squared_exposure: Floats
    premium: Floats | None
    last_premium: Floats | None
    claims: Claims
    last_claim: dt.date | None
    values_grouped: dict[str, set[str]]
    accident_years: set[int]
    recoveries: float
    cell_of_entry: Codes
    sizes: Sizes | None = None

    @property
    def size(self) -> int:
        return len(self.exposure)

    @property
    def own_factors(self) -> dict[str, Coded]:
        """Without the coarse ones that automatic pairs are made of."""
        return {name: factor for name, factor in self.factors.items() if name != in_pairs(origin_of(name))}

    def coded(self, name: str) -> Coded:
        """A factor, or the year."""
        return self.factors.get(name) or self.marks[name]

    def combinations_as_read(self, parts: list[str]) -> tuple[dict[str, pl.Series], Codes]:
        """Each combination of these factors' levels as read, or of the year's, and one cell that has it."""
        as_read = {part: self.sources.get(part) or self.marks[part] for part in parts}
        cells = grouped(as_read.values(), self.size).member
        return {part: factor.take(cells).labels() for part, factor in as_read.items()}, cells

    def expected_by_year(self, mean: Floats) -> Floats:
        """Each year's total of modelled exposure times a mean for each cell."""
        return np.array([year.exposure @ mean[year.cells] / year.count_factor for year in self.years.values()])

    def exposure_in(self, year: int) -> Floats:
        """What each cell earned in one calendar year."""
        exposure = np.zeros(self.size)
        if earned := self.years.get(str(year)):
            exposure[earned.cells] = earned.exposure
        return exposure

    def claims_in(self, year: int) -> Flags:
        return np.asarray((np.array(self.claims.year.levels) == str(year))[self.claims.year.codes])

    @cached_property
    def exposure_by_level(self) -> dict[str, Floats]:
        """The modelled exposure of each factor's levels."""
        return {name: factor.sum(self.modelled_exposure) for name, factor in self.factors.items()}

    def claims_by_level(self, factor: Coded) -> Floats:
        return factor.sum(self.claims.count, self.claims.cell)

    @property
    def claim_count(self) -> Floats:
        return sum_by(self.claims.cell, self.claims.count, self.size)

    @property
    def cost(self) -> Floats:
        return sum_by(self.claims.cell, self.claims.cost, self.size)

    @property
    def capped_cost(self) -> Floats:
        return sum_by(self.claims.cell, self.claims.capped_cost, self.size)
