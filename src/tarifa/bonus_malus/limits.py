"""A committee's limits on a scale's premiums, and the premiums nearest to Bayes's within them."""

from dataclasses import dataclass

import numpy as np

from .. import calls
from ..arrays import Floats
from ..glm.quadratic import best_step
from .scale import Scale

DIGITS = 5  # the significant digits of a designed premium

_ROOM_TO_ROUND = 1 - 1.2 * 10 ** (1 - DIGITS)
_LEAST_SHARE = 1e-7  # so that a level which nobody reaches still has one best premium
_WEIGHT_OF_BALANCE = 1e5
_WIDEST_RATIO = 1e3


def premium_ratio(premiums: Floats) -> float:
    return float(premiums.max() / premiums.min())


def largest_rise(scale: Scale, premiums: Floats) -> float:
    """From one year's premium to the next, after one claim."""
    return float((premiums[np.array(scale.moves)[:, 1]] / premiums).max() - 1)


@dataclass(frozen=True)
class Limits:
    """On the dearest premium over the cheapest, and on the rise after one claim, where 0.3 is 30%."""

    max_ratio: float | None = None
    max_rise: float | None = None

    def __post_init__(self) -> None:
        if self.max_ratio is not None:
            calls.number("The limit on the dearest over the cheapest premium", self.max_ratio, 1.01, _WIDEST_RATIO)
        if self.max_rise is not None:
            calls.number("The limit on the rise after one claim, where 0.3 is 30%,", self.max_rise, 0.01, 10)

    def allow(self, scale: Scale, premiums: Floats) -> bool:
        is_too_wide = self.max_ratio and premium_ratio(premiums) > self.max_ratio + 1e-9
        is_too_steep = self.max_rise and largest_rise(scale, premiums) > self.max_rise + 1e-9
        return not (is_too_wide or is_too_steep)

    def constraints(self, scale: Scale) -> Floats:
        """C, such that Cr ≥ 0 for premiums r that never fall towards the worst level and keep the limits."""
        level = np.eye(len(scale.levels))
        widest = (self.max_ratio or _WIDEST_RATIO) * _ROOM_TO_ROUND
        rows = [np.diff(level, axis=0), widest * level[:1] - level[-1:]]
        if self.max_rise:
            after_one_claim = level[np.array(scale.moves)[:, 1]]
            rows.append((1 + self.max_rise) * _ROOM_TO_ROUND * level - after_one_claim)
        return np.vstack(rows)


def nearest_premiums(shares: Floats, bayes: Floats, constraints: Floats) -> Floats:
    """The r that minimises Σ share · (r − bayes)², and so E(Θ − r)², among those that average 1 and have Cr ≥ 0."""
    weights = np.maximum(shares, _LEAST_SHARE)
    hessian = np.diag(weights) + _WEIGHT_OF_BALANCE * np.outer(shares, shares)
    step, _ = best_step(hessian, np.zeros(len(bayes)), constraints, bayes)
    premiums = np.maximum.accumulate(bayes + step)
    return np.asarray(premiums / (shares @ premiums))
