"""A factor as integer codes into its levels."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from .arrays import Codes, Floats, Grouping, code_type, group, sum_by
from .ordering import Span
from .spec.values import MISSING

_BANDS = 10


@dataclass(frozen=True)
class Coded:
    """Each cell's level. A numeric factor also has each level's `values`; `pooled` are the levels put in (other).

    An ordered factor has the `spans` of the levels in its order, and for each thin one the level that it has `joined`.
    A located one has each level's x and y in `places`, or NaN.
    """

    levels: list[str]
    codes: Codes
    values: Floats | None = None
    pooled: list[str] = field(default_factory=list)
    spans: dict[int, Span] = field(default_factory=dict)
    joined: dict[int, int] = field(default_factory=dict)
    places: Floats | None = None

    @property
    def size(self) -> int:
        return len(self.levels)

    @property
    def hosts(self) -> Codes:
        """For each level, the one whose relativity it has: itself, unless it is thin."""
        hosts = np.arange(self.size)
        hosts[list(self.joined)] = list(self.joined.values())
        return hosts

    @property
    def joined_levels(self) -> dict[str, str]:
        return {self.levels[level]: self.levels[host] for level, host in sorted(self.joined.items())}

    def sum(self, values: Floats | Codes, cells: Codes | None = None) -> Floats:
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

    def renamed(self, names: dict[str, str]) -> "Coded":
        """The factor in which some levels have become others."""
        return self.relabelled([names.get(level, level) for level in self.levels]) if names else self

    def banded(self, exposure: Floats) -> "Coded":
        """A numeric factor in bands of about equal exposure; any other as it is."""
        if self.values is None:
            return self
        weight = self.sum(exposure)
        share_below = (np.cumsum(weight) - weight / 2) / weight.sum()
        bands = np.minimum((share_below * _BANDS).astype(int), _BANDS - 1)
        bands[np.isnan(self.values)] = _BANDS
        members = {band: self.values[bands == band] for band in np.unique(bands)}
        names = {band: f"{values.min():g} to {values.max():g}" for band, values in members.items()} | {_BANDS: MISSING}
        return self.relabelled([names[band] for band in bands])

    def take(self, cells: Codes) -> "Coded":
        return replace(self, codes=self.codes[cells])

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
