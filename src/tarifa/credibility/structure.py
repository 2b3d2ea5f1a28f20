"""The Bühlmann–Straub estimators, on each group's sums."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .. import calls
from ..arrays import Floats
from ..errors import TarifaError

Estimator = Literal["unbiased", "iterative"]
Collective = Literal["credibility", "weighted"]

_RELATIVE_TOLERANCE = 1e-14


def refuse_degenerate(groups: int, observations: float, what: str) -> None:
    """Raise where the variance between groups, or that within them, cannot be estimated."""
    if groups < 2:
        raise TarifaError(
            f"Credibility compares groups, and {what} has {groups} with any weight. It needs two or more."
        )
    if observations <= groups:
        raise TarifaError(
            f"Each group of {what} has one period, so chance cannot be told from a difference between groups. "
            "Give several rows a group, such as one a year."
        )


def between_variance(weight: Floats, mean: Floats, within: float) -> float:
    """a = max(0, [Σ w_i (X̄_i − X̄)² − (I − 1) s²] / [w − Σ w_i² / w])."""
    total_weight = weight.sum()
    overall_mean = weight @ mean / total_weight
    spread = weight @ (mean - overall_mean) ** 2
    spread_by_chance = (len(weight) - 1) * within
    return max(float((spread - spread_by_chance) / (total_weight - weight @ weight / total_weight)), 0.0)


def credibility_factors(weight: Floats, within: float, between: float) -> Floats:
    """z_i = w_i / (w_i + s² / a), which is 0 where a is."""
    return weight / (weight + within / between) if between > 0 else np.zeros_like(weight)


def collective_mean(weight: Floats, mean: Floats, z: Floats) -> float:
    """The mean weighted by z, or by weight where every z is 0."""
    return float(np.average(mean, weights=z if z.any() else weight))


def iterative_between_variance(weight: Floats, mean: Floats, within: float) -> float:
    """Bichsel and Straub's a = Σ z_i (X̄_i − X̄_z)² / (I − 1). It is positive exactly when the unbiased one is."""
    from scipy.optimize import brentq

    unbiased = between_variance(weight, mean, within)
    if unbiased == 0:
        return 0.0
    variance_of_means = float(np.var(mean, ddof=1))
    if within == 0:
        return variance_of_means

    def excess(between: float) -> float:
        """The right side over the left, less 1."""
        z_over_a = weight / (weight * between + within)
        collective = np.average(mean, weights=z_over_a)
        return float(z_over_a @ (mean - collective) ** 2) / (len(weight) - 1) - 1

    return float(brentq(excess, 0, 2 * variance_of_means, xtol=_RELATIVE_TOLERANCE * unbiased))


@dataclass(frozen=True)
class Weighed:
    z: Floats
    collective: float
    between: float


def weigh(
    weight: Floats,
    mean: Floats,
    within: float,
    estimator: Estimator = "unbiased",
    collective: Collective = "credibility",
) -> Weighed:
    """Bühlmann–Straub on the groups' weights and means."""
    is_unbiased = calls.choice("estimator", estimator, ("unbiased", "iterative")) == "unbiased"
    is_by_z = calls.choice("collective", collective, ("credibility", "weighted")) == "credibility"
    between = (between_variance if is_unbiased else iterative_between_variance)(weight, mean, within)
    z = credibility_factors(weight, within, between)
    return Weighed(z, collective_mean(weight, mean, z if is_by_z else weight), between)
