"""Sums over each cell's observations of the functions of exposure that the negative binomial needs.

With x = μ / shape, they are all made of 1 + x·e. About the middle c of a cell's exposures, e = c + h·u with |u| ≤ 1,
and 1 + x·e = (1 + x·c)(1 + t·u) for t = x·h / (1 + x·c). So each sum is a series in t, whose coefficients are the
cell's Σuᵏ. That takes one pass over the observations, and from then on work by the cell. Where t is too large for the
series to be exact in double precision, the cell's observations are added up one by one.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..arrays import Codes, Floats

_TERMS = 14
_NEGLIGIBLE = 1e-14
_LARGEST_T = _NEGLIGIBLE ** (1 / _TERMS)
_CELLS_AT_ONCE = 1 << 14  # few enough to stay in the processor's cache


def _series(coefficients: Callable[[int], Floats], t: Floats) -> Floats:
    """Σ coefficient(k)·(−t)ᵏ, as far as it matters."""
    largest = min(float(t.max()), _LARGEST_T)
    terms = min(math.ceil(math.log(_NEGLIGIBLE) / math.log(largest)), _TERMS) if largest > 0 else 1
    total = np.array(coefficients(terms - 1))
    for k in reversed(range(terms - 1)):
        total *= t
        np.subtract(coefficients(k), total, out=total)
    return total


@dataclass(frozen=True)
class _Block:
    """Some cells, with their `moments`: a row of Σuᵏ for each k from 0."""

    cells: slice
    middle: Floats
    half_width: Floats
    moments: Floats

    def weighted_moment(self, k: int) -> Floats:
        """Σe·uᵏ."""
        return np.asarray(self.middle * self.moments[k] + self.half_width * self.moments[k + 1])


@dataclass(frozen=True, eq=False)
class Exposures:
    """Each observation's exposure, cell by cell. Those of cell i are `values[starts[i] : starts[i + 1]]`."""

    values: Floats
    starts: Codes

    @cached_property
    def _blocks(self) -> list[_Block]:
        edges = [*range(0, len(self.starts) - 1, _CELLS_AT_ONCE), len(self.starts) - 1]
        return [self._block(first, end) for first, end in pairwise(edges)]

    def _block(self, first: int, end: int) -> _Block:
        values = self.values[self.starts[first] : self.starts[end]]
        starts = self.starts[first:end] - self.starts[first]
        counts = np.diff(self.starts[first : end + 1])
        least = np.minimum.reduceat(values, starts)
        half_width = (np.maximum.reduceat(values, starts) - least) / 2
        middle = least + half_width
        u = (values - np.repeat(middle, counts)) / np.repeat(np.where(half_width > 0, half_width, 1), counts)
        moments = [counts.astype(np.float64)]
        power = np.ones(len(u))
        for _ in range(_TERMS):
            power *= u
            moments.append(np.add.reduceat(power, starts))
        return _Block(slice(first, end), middle, half_width, np.array(moments))

    def of_cells(self, cells: Codes) -> tuple[Floats, Codes]:
        """The exposures of these cells, and for each its cell's place among them."""
        counts = self.starts[cells + 1] - self.starts[cells]
        place = np.repeat(np.arange(len(cells)), counts)
        first_of_cell = self.starts[cells] - (np.cumsum(counts) - counts)
        return self.values[first_of_cell[place] + np.arange(len(place))], place

    def _by_block(self, x: Floats) -> Iterator[tuple[_Block, Floats, Floats]]:
        """With x·c and t."""
        for block in self._blocks:
            at_middle = x[block.cells] * block.middle
            yield block, at_middle, x[block.cells] * block.half_width / (1 + at_middle)

    def _summed(
        self, x: Floats, by_series: Callable[[_Block, Floats, Floats], Floats], term: Callable[[Floats, Floats], Floats]
    ) -> Floats:
        """`term` is the function to add up, of e and x·e."""
        sums = np.empty(len(x))
        for block, at_middle, t in self._by_block(x):
            is_beyond = ~(t <= _LARGEST_T)
            sums[block.cells] = by_series(block, at_middle, np.where(is_beyond, 0, t))
            if len(cells := np.flatnonzero(is_beyond) + block.cells.start):
                exposures, place = self.of_cells(cells)
                sums[cells] = np.bincount(place, term(exposures, exposures * x[cells][place]))
        return sums

    def logarithms(self, x: Floats) -> Floats:
        """Σ ln(1 + x·e)."""

        def by_series(block: _Block, at_middle: Floats, t: Floats) -> Floats:
            return np.asarray(
                block.moments[0] * np.log1p(at_middle) + t * _series(lambda k: block.moments[k + 1] / (k + 1), t)
            )

        return self._summed(x, by_series, lambda _, xe: np.log1p(xe))

    def damped(self, x: Floats) -> Floats:
        """Σ e / (1 + x·e)."""

        def by_series(block: _Block, at_middle: Floats, t: Floats) -> Floats:
            return _series(block.weighted_moment, t) / (1 + at_middle)

        return self._summed(x, by_series, lambda e, xe: e / (1 + xe))

    def twice_damped(self, x: Floats) -> Floats:
        """Σ e / (1 + x·e)²."""

        def by_series(block: _Block, at_middle: Floats, t: Floats) -> Floats:
            return _series(lambda k: (k + 1) * block.weighted_moment(k), t) / (1 + at_middle) ** 2

        return self._summed(x, by_series, lambda e, xe: e / (1 + xe) ** 2)
