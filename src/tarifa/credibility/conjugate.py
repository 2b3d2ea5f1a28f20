"""The three conjugate models, whose posterior mean is exactly z · own mean + (1 − z) · prior mean."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import calls
from ..arrays import Floats
from ..errors import TarifaError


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
        return estimates[calls.choice("loss", loss, estimates)]


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        calls.positive(name, value)


def _counts(name: str, values: ArrayLike) -> Floats:
    array = np.atleast_1d(calls.numbers(name, values))
    if (array < 0).any():
        raise TarifaError(f"{name} must be numbers of 0 or more.")
    return array


def _by_period(events: Floats, chances: Floats, name: str) -> tuple[Floats, ...]:
    if len(chances) not in (1, len(events)):
        raise TarifaError(f"Give {name} as one number for all periods, or one for each of the {len(events)}.")
    return np.broadcast_arrays(events, chances)


def _beta_mode(a: float, b: float) -> float:
    """Without a peak inside (0, 1), it is the end that the law leans to; NaN if it leans to neither."""
    if min(a, b) > 1:
        return (a - 1) / (a + b - 2)
    if a == b:
        return math.nan
    return 1.0 if a > b else 0.0


def beta_binomial(successes: ArrayLike, trials: ArrayLike, *, alpha: float, beta: float) -> Posterior:
    """A probability with a Beta(alpha, beta) prior. `trials` is one number for all periods, or one for each."""
    _require_positive(alpha=alpha, beta=beta)
    hits, tries = _by_period(_counts("successes", successes), _counts("trials", trials), "trials")
    if (hits > tries).any():
        raise TarifaError("There are more successes than trials.")
    all_hits = float(hits.sum())
    all_tries = float(tries.sum())
    a = alpha + all_hits
    b = beta + all_tries - all_hits
    return Posterior(
        parameters={"alpha": a, "beta": b},
        z=all_tries / (a + b),
        mean=a / (a + b),
        median=float(special.betaincinv(a, b, 0.5)),
        mode=_beta_mode(a, b),
    )


def gamma_poisson(counts: ArrayLike, *, shape: float, rate: float, exposure: ArrayLike = 1.0) -> Posterior:
    """A claim frequency with a Γ(shape, rate) prior. `exposure` is one number for all periods, or one for each."""
    _require_positive(shape=shape, rate=rate)
    claims, years = _by_period(_counts("counts", counts), _counts("exposure", exposure), "exposure")
    posterior_shape = shape + float(claims.sum())
    posterior_rate = rate + float(years.sum())
    return Posterior(
        parameters={"shape": posterior_shape, "rate": posterior_rate},
        z=1 - rate / posterior_rate,
        mean=posterior_shape / posterior_rate,
        median=float(special.gammaincinv(posterior_shape, 0.5)) / posterior_rate,
        mode=max(posterior_shape - 1, 0) / posterior_rate,
    )


def normal_normal(observations: ArrayLike, *, mean: float, variance: float, within_variance: float) -> Posterior:
    """A mean with a N(mean, variance) prior, observed with a known `within_variance`."""
    _require_positive(variance=variance, within_variance=within_variance)
    values = np.atleast_1d(calls.numbers("observations", observations))
    mean = calls.number("mean", mean)
    posterior_variance = 1 / (1 / variance + len(values) / within_variance)
    posterior_mean = posterior_variance * (mean / variance + float(values.sum()) / within_variance)
    return Posterior(
        parameters={"mean": posterior_mean, "variance": posterior_variance},
        z=1 - posterior_variance / variance,
        mean=posterior_mean,
        median=posterior_mean,
        mode=posterior_mean,
    )


def experience_factor(claims: float, expected_claims: float, *, shape: float) -> float:
    """E[Θ | claims] = (shape + claims) / (shape + expected claims), for a gamma Θ of mean 1. It is one policy's."""
    if calls.numbers("claims", claims).size != 1 or calls.numbers("expected_claims", expected_claims).size != 1:
        raise TarifaError(
            "An experience factor is one policy's. Give its total claims and expected claims, as two numbers; "
            "for several policies, ask for each one's."
        )
    if isinstance(shape, float) and shape == math.inf:
        return 1.0
    return gamma_poisson(claims, shape=shape, rate=shape, exposure=expected_claims).mean
