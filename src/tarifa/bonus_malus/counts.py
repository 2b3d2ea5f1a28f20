"""Laws of a policy's number of claims, fitted with each policy's expected claims as a fixed mean."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import expit, gammaln, xlogy

from ..arrays import Floats
from ..errors import TarifaError
from ..glm.likelihood import likeliest_shape, maximise
from .mixing import FiniteMixture

_SHOWN = 4  # counts from here up are shown together


def _poisson(n: Floats, m: Floats) -> Floats:
    return np.asarray(xlogy(n, m) - m - gammaln(n + 1))


def _negative_binomial(n: Floats, m: Floats, a: float) -> Floats:
    if a == math.inf:
        return _poisson(n, m)
    return np.asarray(gammaln(n + a) - gammaln(a) - gammaln(n + 1) - a * np.log1p(m / a) + xlogy(n, m / (a + m)))


def _generalised_geometric(n: Floats, m: Floats, a: float) -> Floats:
    """P(0) = 1 − aθ and P(n) = aθⁿ(1 − θ), with θ = m / (a + m) so that the mean is m."""
    theta = m / (a + m)
    return np.where(n == 0, np.log1p(-a * theta), math.log(a) + xlogy(n, theta) + np.log1p(-theta))


def _two_point(n: Floats, m: Floats, mixture: FiniteMixture) -> Floats:
    good, bad = (math.log(p) + _poisson(n, m * v) for v, p in zip(mixture.values, mixture.probabilities, strict=True))
    return np.asarray(np.logaddexp(good, bad))


@dataclass(frozen=True)
class CountFits:
    """`shape` is infinite without overdispersion. `table` has each law's fit and its policies by number of claims."""

    shape: float
    two_point: FiniteMixture
    table: pl.DataFrame


def _likeliest_two_point(n: Floats, m: Floats, times: Floats, shape: float) -> FiniteMixture:
    from scipy.optimize import minimize, root

    if shape == math.inf:
        return FiniteMixture((1.0, 1.0), (0.5, 0.5))

    def mixture(x: Floats) -> FiniteMixture:
        share, good = (float(value) for value in expit(x))
        return FiniteMixture((good, (1 - share * good) / (1 - share)), (share, 1 - share))

    def loss(x: Floats) -> tuple[float, Floats]:
        law = mixture(x)
        (good, bad), (share, rest) = law.values, law.probabilities
        each = _two_point(n, m, law)
        is_good = times * np.exp(math.log(share) + _poisson(n, m * good) - each)
        by_good, by_bad = is_good @ (n / good - m), (times - is_good) @ (n / bad - m)
        by_share = is_good.sum() - share * times.sum() + by_bad * share * (bad - good)
        slope = np.array([by_share, (by_good - by_bad * share / rest) * good * (1 - good)])
        return -float(times @ each) / times.sum(), -slope / times.sum()

    options = {"ftol": 1e-16, "gtol": 1e-13}
    starts = (np.array([0.5, 0.0]), np.array([3.0, 1.5]))
    runs = [minimize(loss, x, jac=True, method="L-BFGS-B", bounds=[(-12, 12)] * 2, options=options) for x in starts]  # type: ignore[call-overload]
    best = min(runs, key=lambda run: run.fun).x

    def slope(x: Floats) -> Floats:
        return loss(np.clip(x, -12, 12))[1]

    exact = root(slope, best, tol=1e-13).x
    return mixture(exact if np.abs(exact - best).max() < 0.01 else best)


@np.errstate(invalid="ignore")
def fit_counts(claims: ArrayLike, expected: ArrayLike | None = None, policies: ArrayLike = 1.0) -> CountFits:
    """Fit and compare Poisson, negative binomial, generalised geometric and two-point laws.

    Each entry stands for `policies` policies. Without `expected`, all have the mean number of claims.
    """
    n, times = np.broadcast_arrays(np.asarray(claims, np.float64), np.asarray(policies, np.float64))
    if not ((n >= 0).all() and (times >= 0).all() and n @ times > 0):
        raise TarifaError("Counts of claims and of policies must be 0 or more, with at least one claim in all.")
    m = np.full(len(n), n @ times / times.sum()) if expected is None else np.asarray(expected, np.float64)
    if m.shape != n.shape or not (m > 0).all():
        raise TarifaError("Give a positive expected number of claims for each count.")
    shape = likeliest_shape(n[n > 0], m[n > 0], times[n > 0], m, times)
    widest = min(m.max() / (m.max() - 1) * (1 - 1e-9), 1e3) if m.max() > 1 else 1e3  # keeps P(0) positive
    a = math.exp(maximise(lambda x: float(times @ _generalised_geometric(n, m, math.exp(x))), -7, math.log(widest)))
    mixture = _likeliest_two_point(n, m, times, shape)
    laws: dict[str, tuple[int, Callable[[Floats], Floats]]] = {
        "poisson": (0, partial(_poisson, m=m)),
        "negative_binomial": (1, partial(_negative_binomial, m=m, a=shape)),
        "generalised_geometric": (1, partial(_generalised_geometric, m=m, a=a)),
        "two_point": (2, partial(_two_point, m=m, mixture=mixture)),
    }

    def row(name: str, parameters: int | None, likelihood: float | None, shown: list[float]) -> dict[str, object]:
        aic = None if likelihood is None else 2 * (parameters or 0) - 2 * likelihood
        by_claims = {f"claims_{k}": value for k, value in enumerate(shown)}
        by_claims[f"claims_{_SHOWN}_or_more"] = max(float(times.sum()) - sum(shown), 0.0)
        return {"distribution": name, "parameters": parameters, "log_likelihood": likelihood, "aic": aic, **by_claims}

    rows = [row("observed", None, None, [float(times[n == k].sum()) for k in range(_SHOWN)])]
    for name, (parameters, law) in laws.items():
        shown = [float(times @ np.exp(law(np.full(len(n), float(k))))) for k in range(_SHOWN)]
        rows.append(row(name, parameters, float(times @ law(n)), shown))
    return CountFits(shape, mixture, pl.DataFrame(rows))
