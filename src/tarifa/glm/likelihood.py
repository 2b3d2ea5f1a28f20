"""Full log-likelihoods of the observations, and the parameters that are estimated from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import digamma, gammaln, logsumexp, polygamma, xlogy

from ..arrays import Floats
from .families import Family, NegativeBinomial
from .sample import Sample

LARGEST_SHAPE = 1e6
SMALLEST_SHAPE = 1e-4

_SEARCH_TOLERANCE = 1e-6
_DIFFERENCE_STEP = 1e-3

_SPLINE_NODES = 1000  # the Tweedie series of more observations than this is interpolated,
_LEAST_SPLINE_RANGE = 1e-6  # unless their ln z is all but the same
_SERIES_TERMS = 110
_SERIES_TERMS_BELOW_PEAK = 50

_EXACT_FIT_DEVIANCE = 1e-12
_MOST_NEWTON_STEPS = 30
_DISPERSION_TOLERANCE = 1e-10
_ASYMPTOTIC_SHAPE = 1e4
_LOG_PHI_BELOW_GUESS = 6
_LOG_PHI_ABOVE_GUESS = 3

_FIRST_LOG_SHAPE_STRIDE = 0.02
_LOG_SHAPE_TOLERANCE = 1e-13


def maximise(function: Callable[[float], float], low: float, high: float) -> float:
    """Where a smooth function is greatest. A last Newton step on differences finds what its flat top hides."""
    from scipy.optimize import minimize_scalar

    search = minimize_scalar(
        lambda x: -function(x), bounds=(low, high), method="bounded", options={"xatol": _SEARCH_TOLERANCE}
    )
    x = float(search.x)
    h = _DIFFERENCE_STEP
    if not low + 2 * h < x < high - 2 * h:
        return x
    top = -search.fun
    far_left, left, right, far_right = (function(x + steps * h) for steps in (-2, -1, 1, 2))
    slope = (8 * (right - left) - far_right + far_left) / (12 * h)
    bend = (left + right - 2 * top) / h**2
    peak_is_within_step = abs(slope) < -bend * h
    return float(x - slope / bend) if peak_is_within_step else x


def _log_series(log_z: Floats, alpha: float) -> Floats:
    """ln Σ_j z^j / (j! Γ(αj)), summed around its largest term (Dunn and Smyth); a wide peak is sampled evenly."""
    if len(log_z) > _SPLINE_NODES and np.ptp(log_z) > _LEAST_SPLINE_RANGE:
        from scipy.interpolate import CubicSpline

        nodes = np.linspace(log_z.min(), log_z.max(), _SPLINE_NODES)
        return np.asarray(CubicSpline(nodes, _log_series(nodes, alpha))(log_z))
    peak = np.exp((log_z - alpha * math.log(alpha)) / (1 + alpha))
    peak_width = np.sqrt(peak / (1 + alpha))
    stride = np.maximum(np.floor(peak_width / 2), 1)
    first = np.maximum(np.round(peak) - _SERIES_TERMS_BELOW_PEAK * stride, 1)
    j = first[:, None] + stride[:, None] * np.arange(_SERIES_TERMS)
    log_terms = j * log_z[:, None] - gammaln(j + 1) - gammaln(alpha * j)
    return np.asarray(logsumexp(log_terms, axis=1) + np.log(stride))


def _saturated_poisson(sample: Sample) -> float:
    n = sample.y * sample.w
    return float(np.sum(xlogy(n, n) - n - gammaln(n + 1)))


def _saturated_negative_binomial(sample: Sample, shape: float) -> float:
    n = sample.y * sample.w
    log_coefficient = gammaln(n + shape) - gammaln(shape) - gammaln(n + 1)
    return float(np.sum(log_coefficient + xlogy(n, n / (n + shape)) - shape * np.log1p(n / shape)))


def _saturated_binomial(sample: Sample) -> float:
    trials = sample.w
    successes = sample.y * trials
    failures = trials - successes
    log_coefficient = gammaln(trials + 1) - gammaln(successes + 1) - gammaln(failures + 1)
    return float(np.sum(log_coefficient + xlogy(successes, sample.y) + xlogy(failures, 1 - sample.y)))


def _saturated_gamma(sample: Sample, dispersion: float) -> float:
    """The weights are mostly a few claim counts, so Γ is taken once for each different one."""
    weights, repeats = np.unique(sample.w, return_counts=True)
    shapes = weights / dispersion
    return float(repeats @ (shapes * np.log(shapes) - shapes - gammaln(shapes)) - np.log(sample.y).sum())


def _saturated_normal_or_inverse_gaussian(sample: Sample, p: float, dispersion: float) -> float:
    return float(np.sum(-0.5 * np.log(2 * np.pi * dispersion * sample.y**p / sample.w)))


def _saturated_tweedie(sample: Sample, p: float, dispersion: float) -> float:
    positive = sample.y > 0
    y = sample.y[positive]
    phi = dispersion / sample.w[positive]
    alpha = (2 - p) / (p - 1)
    log_z = alpha * np.log(y / (p - 1)) - (1 + alpha) * np.log(phi) - math.log(2 - p)
    return float(np.sum(_log_series(log_z, alpha) - np.log(y) + y ** (2 - p) / ((1 - p) * (2 - p) * phi)))


def saturated(family: Family, sample: Sample, dispersion: float) -> float:
    """The log-likelihood with μ = y. That of a fit is this less deviance / (2φ). Zeros add nothing to it."""
    if isinstance(family, NegativeBinomial):
        return _saturated_negative_binomial(sample, family.shape)
    if family.name == "binomial":
        return _saturated_binomial(sample)
    if family.power == 1:
        return _saturated_poisson(sample)
    if family.power == 2:
        return _saturated_gamma(sample, dispersion)
    if family.power in (0, 3):
        return _saturated_normal_or_inverse_gaussian(sample, family.power, dispersion)
    return _saturated_tweedie(sample, family.power, dispersion)


def _likeliest_gamma_dispersion(sample: Sample, deviance: float) -> float:
    """The root of Σ w·(ln k − ψ(k)) = deviance / 2 for the shapes k = w/φ, by Newton's method in ln φ."""
    weights, repeats = np.unique(sample.w, return_counts=True)
    phi = deviance / sample.observations
    for _ in range(_MOST_NEWTON_STEPS):
        k = weights / phi
        is_large = k > _ASYMPTOTIC_SHAPE  # where the differences would lose their digits
        gap = np.where(is_large, 1 / (2 * k) + 1 / (12 * k**2), np.log(k) - digamma(k))
        slope = np.where(is_large, 1 / (2 * k) + 1 / (6 * k**2), k * polygamma(1, k) - 1)
        half_deviance = float(repeats * weights @ gap)
        step = math.log(deviance / 2 / half_deviance) * half_deviance / float(repeats * weights @ slope)
        phi *= math.exp(step)
        if abs(step) < _DISPERSION_TOLERANCE:
            break
    return phi


def likeliest_dispersion(family: Family, sample: Sample, deviance: float) -> float | None:
    """The maximum-likelihood φ; none for a family of counts or an exact fit."""
    if family.power == 1 or not deviance > _EXACT_FIT_DEVIANCE:
        return None
    if family.power in (0, 3):
        return deviance / sample.observations
    if family.power == 2:
        return _likeliest_gamma_dispersion(sample, deviance)

    def log_likelihood(log_phi: float) -> float:
        phi = math.exp(log_phi)
        return saturated(family, sample, phi) - deviance / (2 * phi)

    positive_observations = max(int(np.count_nonzero(sample.y)), 1)
    guess = math.log(deviance / positive_observations)
    return math.exp(maximise(log_likelihood, guess - _LOG_PHI_BELOW_GUESS, guess + _LOG_PHI_ABOVE_GUESS))


def _shape_at_root(score: Callable[[float], float], near: float) -> float:
    """The shape at which a score in ln(shape) falls through 0, if that is between the smallest and the largest."""
    from scipy.optimize import brentq

    score = cache(score)
    low = high = math.log(near) if near < LARGEST_SHAPE else 0.0
    stride = _FIRST_LOG_SHAPE_STRIDE
    while score(high) > 0:
        if high >= math.log(LARGEST_SHAPE):
            return math.inf
        low = high
        high = min(high + stride, math.log(LARGEST_SHAPE))
        stride *= 4
    while score(low) <= 0:
        if low <= math.log(SMALLEST_SHAPE):
            return SMALLEST_SHAPE
        high = low
        low = max(low - stride, math.log(SMALLEST_SHAPE))
        stride *= 4
    return math.exp(brentq(score, low, high, xtol=_LOG_SHAPE_TOLERANCE))


@dataclass(frozen=True)
class Claimed:
    """The units with claims: their `claims` against their `mean`, so many `times` each."""

    claims: Floats
    mean: Floats
    times: Floats


def shape_with(
    claimed: Claimed, squared_means: float, score_of_exposure: Callable[[float], float], near: float
) -> float:
    """`score_of_exposure` is Σ[m / (shape + m) − ln(1 + m / shape)] over all units, and `squared_means` is Σm²."""
    claims = claimed.claims
    # Σ[(n − m)² − n], by which the squared errors exceed what a Poisson law would give.
    excess_variance = claimed.times @ (claims * (claims - 1 - 2 * claimed.mean)) + squared_means
    if excess_variance <= 0:
        return math.inf
    counts = np.unique(claims)
    count_times = np.bincount(np.searchsorted(counts, claims), claimed.times)

    def score(log_shape: float) -> float:
        shape = math.exp(log_shape)
        of_counts = count_times @ (digamma(counts + shape) - digamma(shape))
        return float(of_counts - claimed.times @ (claims / (shape + claimed.mean)) + score_of_exposure(shape))

    return _shape_at_root(score, near)


def likeliest_shape(claims: Floats, claims_mean: Floats, claims_times: Floats, mean: Floats, times: Floats) -> float:
    """The maximum-likelihood negative binomial shape with the means held fixed; infinite without overdispersion.

    Each `mean` stands for `times` units, those with claims included. The units with claims are given again, as
    `claims` against `claims_mean`, `claims_times` times each.
    """

    def score_of_exposure(shape: float) -> float:
        return float(times @ (mean / (shape + mean) - np.log1p(mean / shape)))

    return shape_with(Claimed(claims, claims_mean, claims_times), float(times @ mean**2), score_of_exposure, near=1.0)
