"""Laws of a policy's number of claims, fitted with each policy's expected claims as a fixed mean.

A law here is a function that gives ln P(N = n) at the mean m.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import expit, gammaln, xlogy

from .. import calls
from ..arrays import Floats
from ..errors import TarifaError
from ..glm.likelihood import likeliest_shape, maximise
from .mixing import FiniteMixture

_SHOWN = 4  # counts from here up are shown together
_MOST_APART = 2  # times: the claims and those expected, beyond chance

# The generalised geometric's parameter a is sought between these.
_LEAST_LOG_A = -7
_GREATEST_A = 1e3
_JUST_BELOW = 1 - 1e-9

# A two-point law is sought by two logits: of the good drivers' share, and of their θ.
_LOGIT_BOUND = 12
_LOGIT_STARTS = ((0.5, 0.0), (3.0, 1.5))
_SEARCH_OPTIONS = {"ftol": 1e-16, "gtol": 1e-13}
_POLISH_TOLERANCE = 1e-13
_LONGEST_POLISH = 0.01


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
    good_theta, bad_theta = mixture.values
    good_share, bad_share = mixture.probabilities
    as_good_driver = math.log(good_share) + _poisson(n, m * good_theta)
    as_bad_driver = math.log(bad_share) + _poisson(n, m * bad_theta)
    return np.asarray(np.logaddexp(as_good_driver, as_bad_driver))


@dataclass(frozen=True)
class CountFits:
    """`shape` is infinite without overdispersion. `table` has each law's fit and its policies by number of claims."""

    shape: float
    two_point: FiniteMixture
    table: pl.DataFrame


@dataclass(frozen=True)
class _Counts:
    """Each entry stands for so many `policies`, each with these `claims` against these `expected`."""

    claims: Floats
    expected: Floats
    policies: Floats


def _checked_counts(claims: ArrayLike, expected: ArrayLike | None, policies: ArrayLike) -> _Counts:
    n = np.atleast_1d(calls.numbers("claims", claims))
    times = calls.numbers("policies", policies)
    if times.shape not in ((), (1,), n.shape):
        raise TarifaError("Give a number of policies for each count of claims.")
    times = np.broadcast_to(times, n.shape)
    if not ((n >= 0).all() and (times >= 0).all() and n @ times > 0):
        raise TarifaError("Counts of claims and of policies must be 0 or more, with at least one claim in all.")
    m = np.full(len(n), n @ times / times.sum()) if expected is None else calls.numbers("expected", expected)
    if m.shape != n.shape or not (m > 0).all():
        raise TarifaError("Give a positive expected number of claims for each count.")
    return _Counts(claims=n, expected=m, policies=times)


def _refuse_far_apart(counts: _Counts) -> None:
    claims = float(counts.policies @ counts.claims)
    expected = float(counts.policies @ counts.expected)
    is_beyond_chance = abs(claims - expected) > 4 * math.sqrt(expected)
    if is_beyond_chance and not 1 / _MOST_APART < claims / expected < _MOST_APART:
        raise TarifaError(
            f"There are {claims:,.0f} claims, but {expected:,.6g} are expected. The second argument is each policy's "
            "expected claims. For a table of how many policies had each count, write fit_counts(claims, policies=...)."
        )


def _likeliest_negative_binomial(counts: _Counts) -> float:
    claimed = counts.claims > 0
    return likeliest_shape(
        claims=counts.claims[claimed],
        claims_mean=counts.expected[claimed],
        claims_times=counts.policies[claimed],
        mean=counts.expected,
        times=counts.policies,
    )


def _likeliest_generalised_geometric(counts: _Counts) -> float:
    """Its parameter a. At a mean m above 1, P(0) is positive only while a < m / (m − 1)."""
    greatest_a = _GREATEST_A
    highest_mean = counts.expected.max()
    if highest_mean > 1:
        greatest_a = min(highest_mean / (highest_mean - 1) * _JUST_BELOW, _GREATEST_A)

    def log_likelihood(log_a: float) -> float:
        return float(counts.policies @ _generalised_geometric(counts.claims, counts.expected, math.exp(log_a)))

    return math.exp(maximise(log_likelihood, _LEAST_LOG_A, math.log(greatest_a)))


def _mixture_at(logits: Floats) -> FiniteMixture:
    """The bad drivers' θ is whatever makes the mean 1."""
    good_share, good_theta = expit(logits).tolist()
    bad_share = 1 - good_share
    bad_theta = (1 - good_share * good_theta) / bad_share
    return FiniteMixture((good_theta, bad_theta), (good_share, bad_share))


def _two_point_loss(logits: Floats, counts: _Counts) -> tuple[float, Floats]:
    """Minus the mean log-likelihood of a policy, and its slope in each logit."""
    n = counts.claims
    m = counts.expected
    mixture = _mixture_at(logits)
    good_theta, bad_theta = mixture.values
    good_share, bad_share = mixture.probabilities
    all_policies = counts.policies.sum()

    log_probability = _two_point(n, m, mixture)
    good_drivers = counts.policies * np.exp(math.log(good_share) + _poisson(n, m * good_theta) - log_probability)
    by_good_theta = good_drivers @ (n / good_theta - m)
    by_bad_theta = (counts.policies - good_drivers) @ (n / bad_theta - m)
    by_share_logit = (
        good_drivers.sum() - good_share * all_policies + by_bad_theta * good_share * (bad_theta - good_theta)
    )
    by_theta_logit = (by_good_theta - by_bad_theta * good_share / bad_share) * good_theta * (1 - good_theta)
    slope = np.array([by_share_logit, by_theta_logit])
    return -float(counts.policies @ log_probability) / all_policies, -slope / all_policies


def _likeliest_two_point(counts: _Counts, shape: float) -> FiniteMixture:
    """The better of two searches, polished by a root of the slope where that lies close by."""
    from scipy.optimize import minimize, root

    if shape == math.inf:
        return FiniteMixture((1.0, 1.0), (0.5, 0.5))
    loss = partial(_two_point_loss, counts=counts)
    bounds = [(-_LOGIT_BOUND, _LOGIT_BOUND)] * 2
    searches = [
        minimize(loss, np.array(start), jac=True, method="L-BFGS-B", bounds=bounds, options=_SEARCH_OPTIONS)  # type: ignore[call-overload]
        for start in _LOGIT_STARTS
    ]
    best = min(searches, key=lambda search: search.fun).x

    def slope_at(logits: Floats) -> Floats:
        _, slope = loss(np.clip(logits, -_LOGIT_BOUND, _LOGIT_BOUND))
        return slope

    polished = root(slope_at, best, tol=_POLISH_TOLERANCE).x
    return _mixture_at(polished if np.abs(polished - best).max() < _LONGEST_POLISH else best)


def _policies_by_claims(counts: _Counts, shown: list[float]) -> dict[str, float]:
    """The columns for the policies with 0, 1, … claims, as `shown` has them, and for all the rest."""
    columns = {f"claims_{claims}": policies for claims, policies in enumerate(shown)}
    columns[f"claims_{_SHOWN}_or_more"] = max(float(counts.policies.sum()) - sum(shown), 0.0)
    return columns


def _observed_row(counts: _Counts) -> dict[str, object]:
    shown = [float(counts.policies[counts.claims == claims].sum()) for claims in range(_SHOWN)]
    return {
        "distribution": "observed",
        "parameters": None,
        "log_likelihood": None,
        "aic": None,
        **_policies_by_claims(counts, shown),
    }


def _law_row(counts: _Counts, name: str, law: Callable[[Floats, Floats], Floats], parameters: int) -> dict[str, object]:
    shown = []
    for claims in range(_SHOWN):
        probability = np.exp(law(np.full(len(counts.claims), float(claims)), counts.expected))
        shown.append(float(counts.policies @ probability))
    log_likelihood = float(counts.policies @ law(counts.claims, counts.expected))
    return {
        "distribution": name,
        "parameters": parameters,
        "log_likelihood": log_likelihood,
        "aic": 2 * parameters - 2 * log_likelihood,
        **_policies_by_claims(counts, shown),
    }


def fit_counts(claims: ArrayLike, expected: ArrayLike | None = None, policies: ArrayLike = 1.0) -> CountFits:
    """Fit and compare Poisson, negative binomial, generalised geometric and two-point laws.

    Each entry stands for `policies` policies. Without `expected`, all have the mean number of claims.
    """
    _refuse_far_apart(_checked_counts(claims, expected, policies))
    return count_fits(claims, expected, policies)


@np.errstate(invalid="ignore")
def count_fits(claims: ArrayLike, expected: ArrayLike | None, policies: ArrayLike) -> CountFits:
    """Whatever the claims that are expected in all."""
    counts = _checked_counts(claims, expected, policies)
    shape = _likeliest_negative_binomial(counts)
    geometric_a = _likeliest_generalised_geometric(counts)
    mixture = _likeliest_two_point(counts, shape)
    rows = [
        _observed_row(counts),
        _law_row(counts, "poisson", _poisson, parameters=0),
        _law_row(counts, "negative_binomial", partial(_negative_binomial, a=shape), parameters=1),
        _law_row(counts, "generalised_geometric", partial(_generalised_geometric, a=geometric_a), parameters=1),
        _law_row(counts, "two_point", partial(_two_point, mixture=mixture), parameters=2),
    ]
    return CountFits(shape, mixture, pl.DataFrame(rows))
