"""The law of the hidden risk factor Θ, and integrals over it and over a book's a priori frequencies.

What is integrated depends on λθ alone. So the chain is solved once on a grid of that product, and a kernel gives the
probability of each grid point for each λ.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy import special

from .. import calls
from ..arrays import Codes, Floats, sum_by
from ..errors import TarifaError

_LARGEST_SHAPE = 1e6
_MIXTURE_TOLERANCE = 1e-6

# The grid in ln(λθ) for a gamma Θ.
_TAIL_LEFT_OUT = 1e-18
_LEAST_RATE = 1e-11
_LEAST_THETA = 1e-9
_WIDEST_SPACING = 0.04
_SPACING_IN_DEVIATIONS = 0.7  # ln Θ has a standard deviation of about 1 / √shape
_FAR_TAIL_LOG_THETA = -15

_EXACT_CLASSES = 256  # more classes than this are interpolated
_CLASS_SPACING = 0.005  # in ln λ
_POOLED_BAND_WIDTH = 0.01  # in ln λ


@dataclass(frozen=True)
class Gamma:
    """Θ is gamma with mean 1 and variance 1 / `shape`."""

    shape: float

    def __post_init__(self) -> None:
        if not 0 < calls.number("A shape", self.shape) <= _LARGEST_SHAPE:
            raise TarifaError(f"A shape must be above 0 and at most a million, not {self.shape!r}.")

    @property
    def variance(self) -> float:
        return 1 / self.shape

    def _log_rate_grid(self, frequencies: Floats) -> tuple[Floats, float]:
        """Evenly spaced values of ln(λθ) that cover Θ's law at every frequency, and their spacing."""
        a = self.shape
        lower_quantile = float(special.gammaincinv(a, _TAIL_LEFT_OUT)) / a
        upper_quantile = float(special.gammainccinv(a + 1, _TAIL_LEFT_OUT)) / a
        claim_free_rate = min(_LEAST_RATE, _LEAST_THETA * frequencies.min())
        least = max(lower_quantile * frequencies.min(), claim_free_rate)
        most = upper_quantile * frequencies.max()
        spacing = min(_WIDEST_SPACING, _SPACING_IN_DEVIATIONS / math.sqrt(a))
        return np.arange(math.log(least), math.log(most) + spacing, spacing), spacing

    def _kernel(self, frequencies: Floats) -> tuple[Floats, Floats]:
        """The rates λθ, and frequencies by rates: the probability of each.

        This is the trapezoid rule in ln(λθ), where the density is smooth and bounded for every shape.
        """
        a = self.shape
        log_rates, spacing = self._log_rate_grid(frequencies)
        log_theta = log_rates - np.log(frequencies)[:, None]
        log_density = a * (log_theta - np.expm1(log_theta)) + a * math.log(a) - a - math.lgamma(a)
        kernel = spacing * np.exp(log_density)
        # Below the grid no driver ever claims, so that tail stands at its first point.
        tail = np.maximum(1 - kernel.sum(axis=1), 0)
        kernel[:, 0] += np.where(log_theta[:, 0] < _FAR_TAIL_LOG_THETA, tail, 0)
        return np.exp(log_rates), kernel / kernel.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class FiniteMixture:
    """Θ takes each of `values` with its probability, and has mean 1: good and bad drivers, say."""

    values: Sequence[float]
    probabilities: Sequence[float]

    def __post_init__(self) -> None:
        theta = calls.numbers("values", self.values)
        p = calls.numbers("probabilities", self.probabilities)
        are_probabilities = (p >= 0).all() and abs(p.sum() - 1) < _MIXTURE_TOLERANCE
        if not (theta.ndim and theta.shape == p.shape and (theta >= 0).all() and are_probabilities):
            raise TarifaError("A mixture needs values of 0 or more, each with a probability, and these add up to 1.")
        if not abs(theta @ p - 1) < _MIXTURE_TOLERANCE:
            raise TarifaError(f"The mixture's mean is {theta @ p:g}. Divide its values by that, so that it is 1.")

    @property
    def variance(self) -> float:
        return float((np.asarray(self.values) - 1) ** 2 @ np.asarray(self.probabilities))

    def _kernel(self, frequencies: Floats) -> tuple[Floats, Floats]:
        """The rates λθ, and frequencies by rates: the probability of each."""
        rates = np.outer(frequencies, self.values).ravel()
        return rates, np.asarray(np.kron(np.eye(len(frequencies)), self.probabilities), np.float64)


Mixing = Gamma | FiniteMixture
ALIKE = FiniteMixture((1.0,), (1.0,))


def as_mixing(mixing: Mixing | float | None) -> Mixing:
    """A number is the shape of a gamma law."""
    if mixing is None or (isinstance(mixing, float) and mixing == math.inf):
        return ALIKE
    if isinstance(mixing, Mixing):
        return mixing
    return Gamma(calls.number("mixing, unless it is a Gamma or a FiniteMixture,", mixing))


def _checked_classes(frequencies: ArrayLike, weights: ArrayLike | None) -> tuple[Floats, Floats]:
    """Each class's frequency and weight, as arrays."""
    frequency = np.atleast_1d(calls.numbers("frequency", frequencies))
    weight = np.ones(len(frequency)) if weights is None else np.atleast_1d(calls.numbers("weights", weights))
    if not (len(frequency) and frequency.min() > 0):
        raise TarifaError("Every frequency must be a positive number.")
    if weight.shape != frequency.shape or not (weight.min() >= 0 and 0 < weight.sum() < math.inf):
        raise TarifaError("Give each frequency a weight of 0 or more, and at least one a positive weight.")
    return frequency, weight


@dataclass(frozen=True)
class _Nodes:
    """The frequencies that stand for a book's classes: the classes themselves, or a grid with four around each."""

    frequencies: Floats
    first: Codes  # the first node that each class draws on
    fraction: Floats | None  # on a grid, how far each class lies from its second node towards its third

    @classmethod
    def for_classes(cls, frequency: Floats) -> Self:
        if len(frequency) <= _EXACT_CLASSES:
            return cls(frequency, np.arange(len(frequency)), None)
        position = np.log(frequency / frequency.min()) / _CLASS_SPACING
        first = position.astype(np.int32)
        grid = frequency.min() * np.exp(_CLASS_SPACING * np.arange(-1, first.max() + 3))
        return cls(grid, first, position - first)

    def _shares(self) -> list[Floats]:
        """Each class's share in its first node and in those that follow: on a grid, Lagrange's cubic weights."""
        if self.fraction is None:
            return [np.ones(len(self.first))]
        t = self.fraction
        for_outer_nodes = t * (t - 1) / 6
        for_inner_nodes = (t + 1) * (t - 2) / 2
        return [for_outer_nodes * (2 - t), for_inner_nodes * (t - 1), -for_inner_nodes * t, for_outer_nodes * (t + 1)]

    def weights(self, class_weight: Floats) -> Floats:
        """The share of the book that each node carries."""
        weight = np.zeros(len(self.frequencies))
        for shift, share in enumerate(self._shares()):
            weight += sum_by(self.first + shift, class_weight * share, len(weight))
        weight /= weight.sum()
        return weight

    def interpolate(self, at_nodes: Floats) -> Floats:
        """Each class's value of a function given at the nodes."""
        return np.asarray(sum(at_nodes[shift:][self.first] * share for shift, share in enumerate(self._shares())))


class Population:
    """A priori classes of drivers, each with a frequency and a weight, mixed over Θ.

    `mass` is the share of all drivers whose λθ is each of `rates`, and `theta_mass` is that share times their mean θ.
    Many classes are carried by nodes spaced evenly in ln λ, through cubic interpolation.
    """

    def __init__(self, frequencies: ArrayLike, weights: ArrayLike | None, mixing: Mixing | float | None) -> None:
        class_frequency, class_weight = _checked_classes(frequencies, weights)
        self.mixing = as_mixing(mixing)
        self.frequency = float(class_weight @ class_frequency / class_weight.sum())
        self._nodes = _Nodes.for_classes(class_frequency)
        node_weight = self._nodes.weights(class_weight)
        self.rates, self._kernel = self.mixing._kernel(self._nodes.frequencies)
        self.mass: Floats = node_weight @ self._kernel
        self.theta_mass: Floats = (node_weight / self._nodes.frequencies) @ self._kernel * self.rates

    def by_class(self, values: Floats) -> Floats:
        """The mean over Θ, in each class, of a function given at `rates`."""
        return self._nodes.interpolate(self._kernel @ values)


def pooled_classes(frequencies: Floats, weights: Floats) -> pl.DataFrame:
    """`weight` and mean `frequency` in bands 1% wide: a book's classes, few enough to store and to try scales on."""
    band = (np.log(frequencies / frequencies.min()) / _POOLED_BAND_WIDTH).astype(np.intp)
    bands = int(band.max()) + 1
    weight = sum_by(band, weights, bands)
    claims = sum_by(band, weights * frequencies, bands)
    occupied = weight > 0
    return pl.DataFrame({"weight": weight[occupied], "frequency": claims[occupied] / weight[occupied]})
