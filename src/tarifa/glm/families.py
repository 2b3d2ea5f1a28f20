"""Exponential dispersion families. A response y is a mean over its weight w, with variance φ·V(μ) / w."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import xlogy

from ..arrays import Codes, Flags, Floats
from ..errors import TarifaError, suggestion
from .links import LOG, Link

POWERS = {"gaussian": 0.0, "poisson": 1.0, "quasi_poisson": 1.0, "gamma": 2.0, "inverse_gaussian": 3.0}
NAMES = (*POWERS, "tweedie", "negative_binomial", "binomial")
DEFAULT_POWER = 1.5
DEFAULT_SHAPE = 1.0


@dataclass(frozen=True)
class Family(ABC):
    """`power` is the variance power p; the negative binomial and the binomial take the Poisson's."""

    name: str
    power: float = 1.0

    @property
    def estimates_dispersion(self) -> bool:
        return self.name not in ("poisson", "negative_binomial", "binomial")

    @abstractmethod
    def variance(self, mu: Floats) -> Floats:
        """V(μ)."""

    @abstractmethod
    def variance_slope(self, mu: Floats) -> Floats:
        """dV/dμ."""

    @abstractmethod
    def deviance(self, y: Floats, mu: Floats) -> Floats:
        """The unit deviance."""

    @abstractmethod
    def loss(self, weight: Floats, total: Floats, mu: Floats) -> float:
        """Half the deviance, less its terms in y alone. Linear in weight and total, so the same on cells as on rows."""

    @abstractmethod
    def admits(self, y: Floats) -> Flags:
        """Which of these responses the family can give."""

    def take(self, cells: Codes) -> Self:
        """The family for these cells only."""
        return self

    def of_observations(self, cells: Codes, weights: Floats) -> "Family":
        """The family for single observations, in these cells and of these weights."""
        return self.take(cells)

    def statistics_without_claims(self, mu: Floats) -> tuple[float, float] | None:
        """The deviance and Pearson's χ² if every y were 0, where these do not follow from the cells' weights."""
        return None

    def damping(self, mu: Floats) -> Floats:
        """μ / V(μ), which weighs an observation in the estimating equations of the log link."""
        return mu / self.variance(mu)

    def working(self, link: Link, weight: Floats, total: Floats, mu: Floats, observed: bool) -> tuple[Floats, Floats]:
        """Each cell's score and information with respect to η: the observed information, or else Fisher's."""
        slope = link.slope(mu)
        ratio = slope / self.variance(mu)
        score = (total - weight * mu) * ratio
        information = weight * slope * ratio
        if observed:
            information -= score * (link.bend(mu) - ratio * self.variance_slope(mu))
        return score, information


@dataclass(frozen=True)
class PowerFamily(Family):
    """V(μ) = μ^p: normal, Poisson, Tweedie, gamma and inverse Gaussian."""

    def variance(self, mu: Floats) -> Floats:
        return mu**self.power

    def variance_slope(self, mu: Floats) -> Floats:
        return self.power * mu ** (self.power - 1) if self.power else np.zeros_like(mu)

    def deviance(self, y: Floats, mu: Floats) -> Floats:
        p = self.power
        if p == 0:
            return (y - mu) ** 2
        if p == 1:
            return np.asarray(2 * (xlogy(y, y / mu) - y + mu))
        if p == 2:
            return np.asarray(2 * (y / mu - 1 - np.log(y / mu)))
        return 2 * (y ** (2 - p) / ((1 - p) * (2 - p)) - y * mu ** (1 - p) / (1 - p) + mu ** (2 - p) / (2 - p))

    def loss(self, weight: Floats, total: Floats, mu: Floats) -> float:
        p = self.power
        if p and not mu.min() > 0:
            return np.inf
        if p == 1:
            return float(weight @ mu - total @ np.log(mu))
        if p == 2:
            return float(weight @ np.log(mu) + np.sum(total / mu))
        return float(np.sum(mu ** (1 - p) * (weight * mu / (2 - p) - total / (1 - p))))

    def admits(self, y: Floats) -> Flags:
        if self.power == 0:
            return np.isfinite(y)
        if self.power < 2:
            return y >= 0
        return y > 0

    def working(self, link: Link, weight: Floats, total: Floats, mu: Floats, observed: bool) -> tuple[Floats, Floats]:
        if link is not LOG:
            return super().working(link, weight, total, mu, observed)
        p = self.power
        if p == 2:
            relative = total / mu
            return relative - weight, relative if observed else weight.copy()
        expected = weight * mu
        if p == 1:
            return total - expected, expected
        scale = mu ** (1 - p)
        score = (total - expected) * scale
        if observed:
            return score, scale * ((2 - p) * expected + (p - 1) * total)
        return score, scale * expected


@dataclass(frozen=True)
class Binomial(Family):
    """y is the share of successes in w trials."""

    def variance(self, mu: Floats) -> Floats:
        return mu * (1 - mu)

    def variance_slope(self, mu: Floats) -> Floats:
        return 1 - 2 * mu

    def deviance(self, y: Floats, mu: Floats) -> Floats:
        return np.asarray(2 * (xlogy(y, y / mu) + xlogy(1 - y, (1 - y) / (1 - mu))))

    def loss(self, weight: Floats, total: Floats, mu: Floats) -> float:
        return -float(total @ np.log(mu) + (weight - total) @ np.log1p(-mu))

    def admits(self, y: Floats) -> Flags:
        return (y >= 0) & (y <= 1)


@dataclass(frozen=True, kw_only=True)
class NegativeBinomial(Family):
    """A count with mean m = e·μ and variance m + m² / shape.

    The variance of a rate then depends on the exposure e, so a cell may hold only observations of one `exposure`.
    """

    shape: float
    exposure: Floats

    def variance(self, mu: Floats) -> Floats:
        return mu * (1 + mu * self.exposure / self.shape)

    def variance_slope(self, mu: Floats) -> Floats:
        return 1 + 2 * mu * self.exposure / self.shape

    def deviance(self, y: Floats, mu: Floats) -> Floats:
        k = self.shape / self.exposure
        return np.asarray(2 * (xlogy(y, y / mu) - (y + k) * np.log1p((y - mu) / (mu + k))))

    def loss(self, weight: Floats, total: Floats, mu: Floats) -> float:
        k = self.shape / self.exposure
        return float((total + weight * k) @ np.log1p(mu / k) - total @ np.log(mu))

    def admits(self, y: Floats) -> Flags:
        return y >= 0

    def take(self, cells: Codes) -> Self:
        return replace(self, exposure=self.exposure[cells])

    def of_observations(self, cells: Codes, weights: Floats) -> "NegativeBinomial":
        return NegativeBinomial(self.name, shape=self.shape, exposure=weights)


def family_named(name: str, exposure: Floats, power: float = DEFAULT_POWER, shape: float = DEFAULT_SHAPE) -> Family:
    """`exposure` (that of one observation in each cell) and `shape` serve the negative binomial, `power` Tweedie."""
    if name in POWERS:
        return PowerFamily(name, POWERS[name])
    if name == "tweedie":
        if not 1 < power < 2:
            raise TarifaError(
                f"A Tweedie power of {power:g} is not between 1 and 2. No Tweedie law exists between 0 and 1; "
                "for 0, 1, 2 and 3 use gaussian, poisson, gamma and inverse_gaussian."
            )
        return PowerFamily(name, power)
    if name == "negative_binomial":
        if not 0 < shape < np.inf:
            raise TarifaError(f"A negative binomial shape of {shape:g} is not a positive number.")
        return NegativeBinomial(name, shape=shape, exposure=exposure)
    if name == "binomial":
        return Binomial(name)
    raise TarifaError(f"There is no family {name!r}. {suggestion(name, NAMES)}")
