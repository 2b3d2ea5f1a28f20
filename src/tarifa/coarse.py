"""The coarser levels that a factor has in a pair."""

from dataclasses import dataclass, field

import numpy as np

from .arrays import Floats
from .banding import coarse_starts
from .coded import Coded
from .spec.factors import LevelRule
from .spec.values import OTHER

MOST_COARSE_LEVELS = 12


@dataclass(frozen=True)
class Coarse:
    """`names` has the coarse level of each level that changes. Where those are bands, these are their `edges`."""

    names: dict[str, str]
    edges: list[float] = field(default_factory=list)


def _runs(coded: Coded, starts: list[int]) -> list[list[str]]:
    return [run.tolist() for run in np.split(np.array([coded.levels[level] for level in coded.spans], object), starts)]


def _of_bands(coded: Coded, exposure: Floats, edges: list[float]) -> Coarse:
    starts = coarse_starts(exposure[list(coded.spans)], edges)
    kept = [edges[start - 1] for start in starts]
    bands = LevelRule("", bands=kept).band_levels()
    return Coarse({level: band for run, band in zip(_runs(coded, starts), bands, strict=True) for level in run}, kept)


def coarse_levels(coded: Coded, exposure: Floats, edges: list[float]) -> Coarse:
    """`exposure` is by level. `edges` are given for automatic bands, each of which is a level.

    Ordered levels go in runs. Of any others the heaviest stay, and the rest are (other).
    """
    if edges:
        return _of_bands(coded, exposure, edges)
    if coded.spans:
        runs = _runs(coded, coarse_starts(exposure[list(coded.spans)]))
        return Coarse({level: f"{run[0]} to {run[-1]}" for run in runs if len(run) > 1 for level in run})
    if coded.size <= MOST_COARSE_LEVELS:
        return Coarse({})
    by_exposure = np.argsort(-exposure.astype(np.float32), kind="stable")
    return Coarse({coded.levels[level]: OTHER for level in by_exposure[MOST_COARSE_LEVELS - 1 :]})
