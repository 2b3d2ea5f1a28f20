"""The credibility step: Bühlmann–Straub for the levels of a factor, given a GLM's means."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Codes, Floats, sum_by
from ..glm.families import Family
from ..glm.sample import Sample
from .structure import between_variance, credibility_factors


@dataclass(frozen=True)
class Levels:
    """A credibility factor: each cell's code among `size` levels."""

    name: str
    codes: Codes
    size: int


@dataclass(frozen=True)
class Experience:
    """Bühlmann–Straub on y/m with weights w·m^(2−p), where m is the fitted mean without this factor."""

    weight: Floats
    mean: Floats
    within: float
    between: float

    @property
    def z(self) -> Floats:
        if self.within == 0:
            return np.asarray((self.weight > 0) & (self.between > 0), np.float64)
        return credibility_factors(self.weight, self.within, self.between)

    @property
    def relativity(self) -> Floats:
        return self.z * self.mean + 1 - self.z


class ActualAndExpected:
    """A sample against means μ that include every factor's U, in the terms that all the factors' sums are made of."""

    def __init__(self, sample: Sample, family: Family, mu: Floats) -> None:
        self._sample = sample
        self._power = family.power
        # μ/V(μ) is μ^(1−p). The negative binomial has no power, and with the Poisson's would have no fixed point.
        self._expected = sample.weight * mu * family.damping(mu)  # w·μ^(2−p) of each cell
        self._actual = sample.damped_totals(family, mu)  # w·y·μ^(1−p) of each listed observation
        self._squares = self._actual * sample.y / mu[sample.cell]  # w·y²·μ^(−p) of each listed observation

    def experience(self, factor: Levels, u: Floats) -> Experience:
        """The factor's experience. As μ = m·U, powers of its U turn the sums in μ into sums in m."""
        p = self._power
        level_of_observation = factor.codes[self._sample.cell]
        weight = sum_by(factor.codes, self._expected, factor.size) * u ** (p - 2)
        total = sum_by(level_of_observation, self._actual, factor.size) * u ** (p - 1)
        squares = self._squares @ u[level_of_observation] ** p

        seen = weight > 0
        mean = np.divide(total, weight, out=np.ones(factor.size), where=seen)
        degrees_of_freedom = self._sample.observations - int(seen.sum())
        within = max(float(squares - total @ mean), 0.0) / degrees_of_freedom
        return Experience(weight, mean, within, between_variance(weight[seen], mean[seen], within))
