"""Full log-likelihoods of the observations, and the parameters that are estimated from them."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import digamma, gammaln, logsumexp, xlogy

from ..arrays import Floats
from .families import Family, NegativeBinomial
from .sample import Sample

LARGEST_SHAPE = 1e6
SMALLEST_SHAPE = 1e-4


def maximise(function: Callable[[float], float], low: float, high: float) -> float:
    """Where a smooth function is greatest. A last Newton step on differences finds what its flat top hides."""
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(lambda x: -function(x), bounds=(low, high), method="bounded", options={"xatol": 1e-6})
    x, h = float(found.x), 1e-3
    if not low + 2 * h < x < high - 2 * h:
        return x
    far_left, left, right, far_right = (function(x + i * h) for i in (-2, -1, 1, 2))
    slope, bend = (8 * (right - left) - far_right + far_left) / (12 * h), (left + right + 2 * found.fun) / h**2
    return float(x - slope / bend) if abs(slope) < -bend * h else x


def _log_series(log_z: Floats, alpha: float) -> Floats:
    """ln Σ_j z^j / (j! Γ(αj)), summed around its largest term (Dunn and Smyth); a wide peak is sampled evenly."""
    if len(log_z) > 1000 and np.ptp(log_z) > 1e-6:
        from scipy.interpolate import CubicSpline

        nodes = np.linspace(log_z.min(), log_z.max(), 1000)
        return np.asarray(CubicSpline(nodes, _log_series(nodes, alpha))(log_z))
    peak = np.exp((log_z - alpha * math.log(alpha)) / (1 + alpha))
    stride = np.maximum(np.floor(np.sqrt(peak / (1 + alpha)) / 2), 1)
    j = np.maximum(np.round(peak) - 50 * stride, 1)[:, None] + stride[:, None] * np.arange(110)
    return np.asarray(logsumexp(j * log_z[:, None] - gammaln(j + 1) - gammaln(alpha * j), axis=1) + np.log(stride))


def saturated(family: Family, sample: Sample, dispersion: float) -> float:
    """The log-likelihood with μ = y. That of a fit is this less deviance / (2φ). Zeros add nothing to it."""
    y, w, n = sample.y, sample.w, sample.y * sample.w
    if isinstance(family, NegativeBinomial):
        a = family.shape
        terms = gammaln(n + a) - gammaln(a) - gammaln(n + 1) + xlogy(n, n / (n + a)) - a * np.log1p(n / a)
    elif family.name == "binomial":
        terms = gammaln(w + 1) - gammaln(n + 1) - gammaln(w - n + 1) + xlogy(n, y) + xlogy(w - n, 1 - y)
    elif family.power == 1:
        terms = xlogy(n, n) - n - gammaln(n + 1)
    elif family.power == 2:
        weights, counts = np.unique(w, return_counts=True)
        a_each = weights / dispersion
        return float(counts @ (a_each * np.log(a_each) - a_each - gammaln(a_each)) - np.log(y).sum())
    elif family.power in (0, 3):
        terms = -0.5 * np.log(2 * np.pi * dispersion * y**family.power / w)
    else:
        p, positive = family.power, y > 0
        y, phi, alpha = y[positive], dispersion / w[positive], (2 - p) / (p - 1)
        log_z = alpha * np.log(y / (p - 1)) - (1 + alpha) * np.log(phi) - math.log(2 - p)
        terms = _log_series(log_z, alpha) - np.log(y) + y ** (2 - p) / ((1 - p) * (2 - p) * phi)
    return float(np.sum(terms))


def likeliest_dispersion(family: Family, sample: Sample, deviance: float) -> float | None:
    """The maximum-likelihood φ; none for a family of counts or an exact fit."""
    if family.power == 1 or not deviance > 1e-12:
        return None
    if family.power in (0, 3):
        return deviance / sample.observations
    guess = math.log(deviance / max(int(np.count_nonzero(sample.y)), 1))

    def likelihood(log_phi: float) -> float:
        return saturated(family, sample, math.exp(log_phi)) - deviance / (2 * math.exp(log_phi))

    return math.exp(maximise(likelihood, guess - 6, guess + 3))


def likeliest_shape(claims: Floats, claims_mean: Floats, claims_times: Floats, mean: Floats, times: Floats) -> float:
    """The maximum-likelihood negative binomial shape with the means held fixed; infinite without overdispersion.

    Each `mean` stands for `times` units, those with claims included. The units with claims are given again, as
    `claims` against `claims_mean`, `claims_times` times each.
    """
    from scipy.optimize import brentq

    if claims_times @ (claims * (claims - 1 - 2 * claims_mean)) + times @ mean**2 <= 0:
        return math.inf
    counts, index = np.unique(claims, return_inverse=True)
    count_times = np.bincount(index, claims_times)

    def score(log_shape: float) -> float:
        a = math.exp(log_shape)
        return float(
            count_times @ (digamma(counts + a) - digamma(a))
            - claims_times @ (claims / (a + claims_mean))
            + times @ (mean / (a + mean) - np.log1p(mean / a))
        )

    high = 0.0
    while score(high) > 0:
        high += 2
        if high > math.log(LARGEST_SHAPE):
            return math.inf
    if score(low := math.log(SMALLEST_SHAPE)) <= 0:
        return SMALLEST_SHAPE
    return math.exp(brentq(score, low, high, xtol=1e-13))
