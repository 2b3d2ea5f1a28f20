"""The volume-weighted chain ladder, with Mack's standard errors (ASTIN Bulletin 23, 1993)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .arrays import Flags, Floats


def _seen_twice(triangle: Floats) -> Flags:
    """Years by links: whether the year is known at both ends of the link."""
    return np.asarray(~np.isnan(triangle[:, :-1] + triangle[:, 1:]))


def _variances(before: Floats, after: Floats, links: Floats) -> Floats:
    """Mack's σ² of each link. One that rests on a single year follows from the two before it, by his rule."""
    is_used = before > 0
    squares = np.where(is_used, (after - links * before) ** 2 / before, 0).sum(axis=0)
    years = is_used.sum(axis=0)
    variances = np.where(years > 1, squares / (years - 1), np.nan)
    for link in range(2, len(links)):
        if np.isnan(variances[link]):
            earlier, last = variances[link - 2 : link]
            variances[link] = np.min([last**2 / earlier if earlier else 0.0, earlier, last])
    return variances


@dataclass(frozen=True)
class ChainLadder:
    """The `triangle` has a row for each year and a column for each valuation, with NaN where there is none.

    `volumes` are what the links lead from. A link is NaN where no year shows it, or it leads from nothing to something.
    """

    triangle: Floats
    links: Floats
    volumes: Floats
    variances: Floats

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, triangle: Floats) -> Self:
        is_seen = _seen_twice(triangle)
        before = np.where(is_seen, triangle[:, :-1], 0)
        after = np.where(is_seen, triangle[:, 1:], 0)
        volumes = before.sum(axis=0)
        is_empty = is_seen.any(axis=0) & (after.sum(axis=0) == 0)
        links = np.where(volumes > 0, after.sum(axis=0) / volumes, np.where(is_empty, 1, np.nan))
        return cls(triangle, links, volumes, _variances(before, after, links))

    @property
    def years_a_link(self) -> Floats:
        return np.asarray(_seen_twice(self.triangle).sum(axis=0))

    @property
    @np.errstate(all="ignore")
    def link_errors(self) -> Floats:
        return np.sqrt(self.variances / self.volumes)

    @property
    def to_ultimate(self) -> Floats:
        """From each valuation to the last."""
        return np.append(np.cumprod(self.links[::-1])[::-1], 1.0)

    @property
    def _latest_places(self) -> list[int]:
        return [int(np.flatnonzero(~np.isnan(year))[-1]) for year in self.triangle]

    @property
    def latest(self) -> Floats:
        return self.triangle[np.arange(len(self.triangle)), self._latest_places]

    @property
    def ultimates(self) -> Floats:
        return self.latest * self.to_ultimate[self._latest_places]

    @np.errstate(all="ignore")
    def errors(self) -> tuple[Floats, float]:
        """The standard error of each year's reserve, and of their sum."""
        to_come = np.arange(len(self.links)) >= np.array(self._latest_places)[:, None]
        relative = np.where(self.volumes > 0, self.variances / self.links**2, 0)
        per_volume = np.where(self.volumes > 0, relative / self.volumes, 0)
        of_process = self.ultimates * np.where(to_come, relative * self.to_ultimate[:-1], 0).sum(axis=1)
        of_estimates = self.ultimates**2 * np.where(to_come, per_volume, 0).sum(axis=1)
        of_all_estimates = (self.ultimates @ to_come) ** 2 @ per_volume
        return np.sqrt(of_process + of_estimates), float(np.sqrt(of_process.sum() + of_all_estimates))
