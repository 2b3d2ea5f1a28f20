"""The negative binomial with the log link, on cells whose observations differ in exposure."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, sum_by
from .exposures import Exposures
from .families import Family, NegativeBinomial
from .likelihood import Claimed, shape_with
from .links import Link
from .sample import Sample


@dataclass(frozen=True, kw_only=True)
class MixedCells(NegativeBinomial):
    """Its scores, information and loss are those of the `sample`'s observations, whose `exposures` it holds.

    `exposure` is each cell's Σe² / Σe, at which the variance of the cell's total is right. It serves for residuals.
    """

    sample: Sample
    exposures: Exposures

    def _of_claims(self, mu: Floats) -> tuple[Floats, Floats]:
        """For each observation with claims: their number, and x·e."""
        sample = self.sample
        return sample.w * sample.y, mu[sample.cell] * sample.w / self.shape

    def damping(self, mu: Floats) -> Floats:
        """Its mean over each cell's exposure."""
        return self.exposures.damped(mu / self.shape) / self.sample.weight

    def loss(self, weight: Floats, total: Floats, mu: Floats) -> float:
        claims, xe = self._of_claims(mu)
        of_exposure = self.shape * self.exposures.logarithms(mu / self.shape).sum()
        return float(of_exposure + claims @ np.log1p(xe) - total @ np.log(mu))

    def working(self, link: Link, weight: Floats, total: Floats, mu: Floats, observed: bool) -> tuple[Floats, Floats]:
        claims, xe = self._of_claims(mu)
        x = mu / self.shape
        expected = mu * self.exposures.damped(x)
        score = sum_by(self.sample.cell, claims / (1 + xe), len(mu)) - expected
        if not observed:
            return score, expected
        of_claims = sum_by(self.sample.cell, claims * xe / (1 + xe) ** 2, len(mu))
        return score, mu * self.exposures.twice_damped(x) + of_claims

    def score_variance_ratio(self, mu: Floats) -> float:
        """The observations' squared scores over their information. Σ(μe / (1 + xe))² is shape·μ times a difference."""
        claims, xe = self._of_claims(mu)
        damped = self.exposures.damped(mu / self.shape)
        if_all_zero = self.shape * mu @ (damped - self.exposures.twice_damped(mu / self.shape))
        beyond_zeros = claims * (claims - 2 * self.shape * xe) @ (1 + xe) ** -2
        return float((if_all_zero + beyond_zeros) / (mu @ damped))

    def likeliest_shape(self, mu: Floats) -> float:
        """With the means held; infinite without overdispersion."""
        sample = self.sample

        def score_of_exposure(shape: float) -> float:
            x = mu / shape
            return float(x @ self.exposures.damped(x) - self.exposures.logarithms(x).sum())

        claimed = Claimed(sample.w * sample.y, mu[sample.cell] * sample.w, np.ones(len(sample.y)))
        return shape_with(claimed, float(sample.squared_weight @ mu**2), score_of_exposure, near=self.shape)

    def statistics_without_claims(self, mu: Floats) -> tuple[float, float]:
        x = mu / self.shape
        return 2 * self.shape * float(self.exposures.logarithms(x).sum()), float(mu @ self.exposures.damped(x))


def on_sample(family: Family, sample: Sample) -> Family:
    """The family for these cells. Only the negative binomial depends on them."""
    if not isinstance(family, NegativeBinomial):
        return family
    assert sample.exposures
    typical = sample.squared_weight / sample.weight
    return MixedCells(family.name, shape=family.shape, exposure=typical, sample=sample, exposures=sample.exposures)
