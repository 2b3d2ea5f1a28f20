"""The law of the hidden risk factor Θ, and integrals over it and over a book's a priori frequencies.

What is integrated depends on λθ alone. So the chain is solved once on a grid of that product, and a kernel gives the
probability of each grid point for each λ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats, sum_by
from ..errors import TarifaError

_EXACT_CLASSES = 256
_CLASS_SPACING = 0.005
_LEAST_RATE = 1e-11


@dataclass(frozen=True)
class Gamma:
    """Θ is gamma with mean 1 and variance 1 / `shape`."""

    shape: float

    def __post_init__(self) -> None:
        if not 0 < self.shape <= 1e6:
            raise TarifaError(f"A shape must be above 0 and at most a million, not {self.shape!r}.")

    @property
    def variance(self) -> float:
        return 1 / self.shape

    def _kernel(self, frequencies: Floats) -> tuple[Floats, Floats]:
        """The trapezoid rule in ln(λθ), where the density is smooth and bounded for every shape."""
        a = self.shape
        least = float(special.gammaincinv(a, 1e-18)) / a * frequencies.min()
        least = max(least, min(_LEAST_RATE, 1e-9 * frequencies.min()))
        most = float(special.gammainccinv(a + 1, 1e-18)) / a * frequencies.max()
        spacing = min(0.04, 0.7 / math.sqrt(a))
        log_rates = np.arange(math.log(least), math.log(most) + spacing, spacing)
        log_theta = log_rates - np.log(frequencies)[:, None]
        kernel = spacing * np.exp(a * (log_theta - np.expm1(log_theta)) + a * math.log(a) - a - math.lgamma(a))
        # Below the grid no driver ever claims, so that tail stands at its first point.
        kernel[:, 0] += np.where(log_theta[:, 0] < -15, np.maximum(1 - kernel.sum(axis=1), 0), 0)
        return np.exp(log_rates), kernel / kernel.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class FiniteMixture:
    """Θ takes each of `values` with its probability, and has mean 1: good and bad drivers, say."""

    values: Sequence[float]
    probabilities: Sequence[float]

    def __post_init__(self) -> None:
        theta, p = np.asarray(self.values, np.float64), np.asarray(self.probabilities, np.float64)
        if theta.shape != p.shape or not (theta >= 0).all() or not (p >= 0).all() or not abs(p.sum() - 1) < 1e-6:
            raise TarifaError("A mixture needs values of 0 or more, each with a probability, and these add up to 1.")
        if not abs(theta @ p - 1) < 1e-6:
            raise TarifaError(f"The mixture's mean is {theta @ p:g}. Divide its values by that, so that it is 1.")

    @property
    def variance(self) -> float:
        return float((np.asarray(self.values) - 1) ** 2 @ np.asarray(self.probabilities))

    def _kernel(self, frequencies: Floats) -> tuple[Floats, Floats]:
        rates = np.outer(frequencies, self.values).ravel()
        return rates, np.asarray(np.kron(np.eye(len(frequencies)), self.probabilities), np.float64)


Mixing = Gamma | FiniteMixture
ALIKE = FiniteMixture((1.0,), (1.0,))


class Population:
    """A priori classes of drivers, each with a frequency and a weight, mixed over Θ.

    Many classes are carried by nodes spaced evenly in ln λ, through cubic interpolation.
    """

    def __init__(self, frequencies: ArrayLike, weights: ArrayLike | None, mixing: Mixing | None) -> None:
        each = np.atleast_1d(np.asarray(frequencies, np.float64))
        weight = np.ones(len(each)) if weights is None else np.atleast_1d(np.asarray(weights, np.float64))
        if not (len(each) and each.min() > 0 and each.max() < math.inf):
            raise TarifaError("Every frequency must be a positive number.")
        if weight.shape != each.shape or not (weight.min() >= 0 and 0 < weight.sum() < math.inf):
            raise TarifaError("Give each frequency a weight of 0 or more, and at least one a positive weight.")
        self.mixing = mixing or ALIKE
        self.frequency = float(weight @ each / weight.sum())
        if len(each) <= _EXACT_CLASSES:
            nodes, self._below, self._along = each, np.arange(len(each)), None
        else:
            position = np.log(each / each.min()) / _CLASS_SPACING
            self._below = position.astype(np.intp)
            self._along = position - self._below
            nodes = each.min() * np.exp(_CLASS_SPACING * np.arange(-1, self._below.max() + 3))
        node_weight = np.zeros(len(nodes))
        for shift, share in enumerate(self._shares()):
            node_weight += sum_by(self._below + shift, weight * share, len(nodes))
        node_weight /= node_weight.sum()
        self.rates, self._kernel = self.mixing._kernel(nodes)
        self.mass: Floats = node_weight @ self._kernel
        self.theta_mass: Floats = (node_weight / nodes) @ self._kernel * self.rates

    def _shares(self) -> list[Floats]:
        if (t := self._along) is None:
            return [np.ones(len(self._below))]
        inner, outer = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
        return [inner * (2 - t), outer * (t - 1), -outer * t, inner * (t + 1)]

    def by_class(self, values: Floats) -> Floats:
        """The mean over Θ, in each class, of a function given at `rates`."""
        at_nodes = self._kernel @ values
        return np.asarray(sum(at_nodes[shift:][self._below] * share for shift, share in enumerate(self._shares())))


def pooled_classes(frequencies: Floats, weights: Floats) -> pl.DataFrame:
    """`weight` and mean `frequency` in bands 1% wide: a book's classes, few enough to store and to try scales on."""
    band = (np.log(frequencies / frequencies.min()) / 0.01).astype(np.intp)
    weight, claims = (sum_by(band, values, int(band.max()) + 1) for values in (weights, weights * frequencies))
    return pl.DataFrame({"weight": weight[weight > 0], "frequency": claims[weight > 0] / weight[weight > 0]})
