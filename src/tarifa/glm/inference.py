"""Tests on a fit: factors, nested models, overdispersion, levels to merge and interactions to try."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import polars as pl
from scipy import special

from ..arrays import Floats, fuse, sum_by
from .families import PowerFamily
from .fitted import Fit, effective_parameters
from .solver import Problem, solve
from .terms import Term

TEST_TOLERANCE = 1e-5  # a Newton step this small leaves an error of its square, and in the deviance less still
MOST_LEVELS_PAIRED = 100
_TEST = {"statistic": pl.Float64, "df": pl.Float64, "p_value": pl.Float64}


def likelihood_ratio(larger: Fit, extra_deviance: float, df: float) -> tuple[float, float, float]:
    """Statistic, df and p-value as R's `drop1` has them: over the larger model's φ, or n·ln(D₀/D₁) for the normal."""
    extra_deviance = max(extra_deviance, 0.0)
    if not (larger.dispersion > 0 and larger.deviance > 0) and larger.problem.family.estimates_dispersion:
        return math.nan, df, math.nan
    if larger.problem.family.power == 0:
        statistic = larger.sample.observations * math.log1p(extra_deviance / larger.deviance)
    else:
        statistic = extra_deviance / larger.dispersion
    return statistic, df, float(special.chdtrc(df, statistic)) if df > 1e-6 else math.nan


def _submodel(fit: Fit, problem: Problem, names: list[str]) -> tuple[Problem, float, float]:
    smaller = problem.keeping(names)
    solution = solve(smaller, fit.start_for(smaller), TEST_TOLERANCE)
    return smaller, solution.loss, effective_parameters(smaller, solution)


def factor_tests(fit: Fit, names: Sequence[str] | None = None) -> pl.DataFrame:
    """The likelihood-ratio test of dropping each term, the others staying. Offsets and the shape stay as they are."""
    problem, loss = fit.pooled
    every = [term.name for term in problem.terms]

    def test(name: str) -> tuple[str, float, float, float]:
        _, without, parameters = _submodel(fit, problem, [other for other in every if other != name])
        return name, *likelihood_ratio(fit, 2 * (without - loss), fit.parameters - parameters)

    with ThreadPoolExecutor(2) as pool:
        rows = list(pool.map(test, every if names is None else names))
    return pl.DataFrame(rows, {"factor": pl.String, **_TEST}, orient="row").fill_nan(None)


@np.errstate(all="ignore")
def analysis_of_deviance(fit: Fit) -> pl.DataFrame:
    """Terms added one by one, each tested over the full model's φ, as R's `anova` does."""
    problem, loss = fit.pooled
    names = [term.name for term in problem.terms]
    deviance, parameters, rows = fit.deviance, fit.parameters, []
    for place in reversed(range(len(names))):
        problem, without, fewer = _submodel(fit, problem, names[:place])
        gain, df = max(2 * (without - loss), 0.0), parameters - fewer
        statistic = float(np.divide(gain, fit.dispersion))
        p_value = float(special.chdtrc(df, statistic)) if df > 1e-6 else math.nan
        rows.append((names[place], gain, deviance, fit.sample.observations - parameters, statistic, df, p_value))
        deviance, parameters, loss = deviance + gain, fewer, without
    columns = {"factor": pl.String, **dict.fromkeys(("deviance", "residual_deviance", "residual_df"), pl.Float64)}
    return pl.DataFrame(rows[::-1], {**columns, **_TEST}, orient="row").fill_nan(None)


def overdispersion_test(fit: Fit) -> tuple[float, float]:
    """Dean and Lawless's score statistic Σ[(n − m)² − n] / √(2Σm²) for counts, and its one-sided p-value."""
    sample, mu = fit.sample, fit.solution.mu
    claims, squares = sample.y * sample.w, float(sample.squared_weight @ mu**2)
    statistic = float(claims @ (claims - 1 - 2 * sample.w * mu[sample.cell]) + squares) / math.sqrt(2 * squares)
    return statistic, float(special.ndtr(-statistic))


@np.errstate(all="ignore")
def suggested_merges(fit: Fit, alpha: float = 0.05) -> pl.DataFrame:
    """For each level, the one it differs from least by a Wald test, if not at `alpha`; neighbours only, if ordered."""
    rows = {}
    for term in fit.problem.terms:
        if term.values is not None or not 1 < term.size <= MOST_LEVELS_PAIRED:
            continue
        contrast, effect = fit.problem.design.contrast(term), fit.effects(term)
        covariance = contrast @ fit.covariance @ contrast.T
        variance = np.add.outer(np.diag(covariance), np.diag(covariance)) - 2 * covariance
        gap = np.subtract.outer(effect, effect)
        p_value = np.nan_to_num(np.where(variance > 1e-20, fit.p_values(gap / np.sqrt(variance)), 0))
        if term.ordered:
            neighbours = np.zeros_like(p_value)
            neighbours[term.ordered[1:], term.ordered[:-1]] = 1
            p_value *= neighbours + neighbours.T
        for level, other in enumerate(p_value.argmax(axis=1)):
            a, b = sorted((level, int(other)))
            if p_value[a, b] > alpha:
                rows[term.name, term.levels[a], term.levels[b]] = math.exp(gap[b, a]), p_value[a, b]
    schema = {**dict.fromkeys(("factor", "level", "with_level"), pl.String), "ratio": pl.Float64, "p_value": pl.Float64}
    table = pl.DataFrame([(*key, *value) for key, value in rows.items()], schema, orient="row")
    return table.sort(pl.col("p_value").round(9), descending=True, maintain_order=True)


def two_way(a: Term, b: Term, *values: Floats) -> list[Floats]:
    """Each of `values` summed into a table of the levels of two factors."""
    codes = fuse([(a.codes, a.size), (b.codes, b.size)], len(a.codes)).astype(np.intp)
    return [sum_by(codes, each, a.size * b.size).reshape(a.size, b.size) for each in values]


@np.errstate(all="ignore")
def interaction_screen(fit: Fit) -> pl.DataFrame:
    """Pairs of factors, best first, by the fall in deviance from one more multiplier for each pair of levels.

    The other coefficients are held, so the statistic is at most that of a refit with the interaction.
    """
    problem, mu = fit.problem, fit.solution.mu
    scale, law = mu / problem.family.variance(mu), PowerFamily(problem.family.name, problem.family.power)
    actual, expected = problem.total * scale, problem.weight * mu * scale
    factors = [term for term in problem.terms if term.values is None and 1 < term.size <= MOST_LEVELS_PAIRED]
    rows = []
    for a, b in combinations(factors, 2):
        total, weight = two_way(a, b, actual, expected)
        held = weight > 0
        df = float(held.sum() - held.any(axis=0).sum() - held.any(axis=1).sum() + 1)
        if df > 0:
            ratio = total[held] / weight[held]
            statistic = float(np.divide(weight[held] @ law.deviance(ratio, np.ones_like(ratio)), fit.dispersion))
            rows.append((a.name, b.name, statistic, df, float(special.chdtrc(df, statistic))))
    table = pl.DataFrame(rows, {"factor": pl.String, "with_factor": pl.String, **_TEST}, orient="row").fill_nan(None)
    return table.sort("p_value", "statistic", descending=[False, True], nulls_last=True, maintain_order=True)
