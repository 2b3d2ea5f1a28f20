"""The three conjugate models, whose posterior mean is exactly z · own mean + (1 − z) · prior mean."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats
from ..errors import TarifaError, suggestion


@dataclass(frozen=True)
class Posterior:
    """A posterior law, its `parameters` named as the prior's, and the credibility factor `z`."""

    parameters: dict[str, float]
    z: float
    mean: float
    median: float
    mode: float

    def estimate(self, loss: Literal["squared", "absolute", "all_or_nothing"] = "squared") -> float:
        """The Bayes estimate under a loss: the mean, the median or the mode."""
        estimates = {"squared": self.mean, "absolute": self.median, "all_or_nothing": self.mode}
        if loss not in estimates:
            raise TarifaError(f"There is no loss {loss!r}. {suggestion(loss, estimates)}")
        return estimates[loss]


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise TarifaError(f"{name} must be a positive number, not {value!r}.")


def _counts(name: str, values: ArrayLike) -> Floats:
    array = np.atleast_1d(np.asarray(values, np.float64))
    if not (np.isfinite(array) & (array >= 0)).all():
        raise TarifaError(f"{name} must be numbers of 0 or more.")
    return array


def beta_binomial(successes: ArrayLike, trials: ArrayLike, *, alpha: float, beta: float) -> Posterior:
    """A probability with a Beta(alpha, beta) prior. `trials` is one number for all periods, or one for each."""
    _require_positive(alpha=alpha, beta=beta)
    hits, tries = np.broadcast_arrays(_counts("successes", successes), _counts("trials", trials))
    if (hits > tries).any():
        raise TarifaError("There are more successes than trials.")
    n = float(tries.sum())
    a, b = alpha + float(hits.sum()), beta + n - float(hits.sum())
    mode = (a - 1) / (a + b - 2) if min(a, b) > 1 else math.nan if a == b else float(a > b)
    return Posterior({"alpha": a, "beta": b}, n / (a + b), a / (a + b), float(special.betaincinv(a, b, 0.5)), mode)


def gamma_poisson(counts: ArrayLike, *, shape: float, rate: float, exposure: ArrayLike = 1.0) -> Posterior:
    """A claim frequency with a Γ(shape, rate) prior. `exposure` is one number for all periods, or one for each."""
    _require_positive(shape=shape, rate=rate)
    claims, years = np.broadcast_arrays(_counts("counts", counts), _counts("exposure", exposure))
    a, b = shape + float(claims.sum()), rate + float(years.sum())
    median = float(special.gammaincinv(a, 0.5)) / b
    return Posterior({"shape": a, "rate": b}, 1 - rate / b, a / b, median, max(a - 1, 0) / b)


def normal_normal(observations: ArrayLike, *, mean: float, variance: float, within_variance: float) -> Posterior:
    """A mean with a N(mean, variance) prior, observed with a known `within_variance`."""
    _require_positive(variance=variance, within_variance=within_variance)
    values = np.atleast_1d(np.asarray(observations, np.float64))
    if not np.isfinite(values).all():
        raise TarifaError("observations must be finite numbers.")
    spread = 1 / (1 / variance + len(values) / within_variance)
    centre = spread * (mean / variance + float(values.sum()) / within_variance)
    return Posterior({"mean": centre, "variance": spread}, 1 - spread / variance, centre, centre, centre)


def experience_factor(claims: float, expected_claims: float, *, shape: float) -> float:
    """E[Θ | claims] = (shape + claims) / (shape + expected claims), for a gamma Θ of mean 1."""
    if shape == math.inf:
        return 1.0
    return gamma_poisson(claims, shape=shape, rate=shape, exposure=expected_claims).mean
