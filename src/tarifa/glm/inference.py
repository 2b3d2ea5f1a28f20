"""Tests on a fit: factors, nested models, overdispersion, levels to merge and interactions to try."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import special

from ..arrays import Floats, fuse, sum_by
from .families import PowerFamily
from .fitted import Fit, effective_parameters
from .solver import Problem, solve
from .terms import Term
from .what_if import deviance_without

TEST_TOLERANCE = 1e-5  # a Newton step this small leaves an error of its square, and in the deviance less still
MOST_LEVELS_PAIRED = 100

_LEAST_DF = 1e-6  # smoothing or ties can leave a term no freedom to test
_LEAST_VARIANCE = 1e-20  # two levels whose difference varies less than this already share a coefficient
_P_VALUE_DIGITS = 9  # rows are sorted on no more, so that rounding does not order them
_TEST_THREADS = 2

_TEST_COLUMNS = {"statistic": pl.Float64, "df": pl.Float64, "p_value": pl.Float64}
_FACTOR_TEST_COLUMNS = {"factor": pl.String, **_TEST_COLUMNS}
_DEVIANCE_COLUMNS = {
    "factor": pl.String,
    "deviance": pl.Float64,
    "residual_deviance": pl.Float64,
    "residual_df": pl.Float64,
    **_TEST_COLUMNS,
}
_MERGE_COLUMNS = {
    "factor": pl.String,
    "level": pl.String,
    "with_level": pl.String,
    "ratio": pl.Float64,
    "p_value": pl.Float64,
}
_INTERACTION_COLUMNS = {"factor": pl.String, "with_factor": pl.String, **_TEST_COLUMNS}


class ChiSquareTest(NamedTuple):
    statistic: float
    df: float
    p_value: float


def _chi_square_test(statistic: float, df: float) -> ChiSquareTest:
    p_value = float(special.chdtrc(df, statistic)) if df > _LEAST_DF else math.nan
    return ChiSquareTest(statistic, df, p_value)


def likelihood_ratio(larger: Fit, extra_deviance: float, df: float) -> ChiSquareTest:
    """The test as R's `drop1` has it: over the larger model's φ, or n·ln(D₀/D₁) for the normal."""
    extra_deviance = max(extra_deviance, 0.0)
    has_residual_spread = larger.dispersion > 0 and larger.deviance > 0
    if larger.problem.family.estimates_dispersion and not has_residual_spread:
        return ChiSquareTest(math.nan, df, math.nan)
    if larger.problem.family.power == 0:
        statistic = larger.sample.observations * math.log1p(extra_deviance / larger.deviance)
    else:
        statistic = extra_deviance / larger.dispersion
    return _chi_square_test(statistic, df)


@dataclass(frozen=True)
class _Nested:
    """One of several nested models, solved so that their losses compare."""

    problem: Problem
    loss: float
    parameters: float


def _full_model(fit: Fit) -> _Nested:
    problem, loss = fit.pooled
    return _Nested(problem, loss, fit.parameters)


def _submodel(fit: Fit, larger: _Nested, names: list[str]) -> _Nested:
    problem = larger.problem.keeping(names)
    solution = solve(problem, fit.start_for(problem), TEST_TOLERANCE)
    return _Nested(problem, solution.loss, effective_parameters(problem, solution))


def _tests_in_one_step(fit: Fit, names: Sequence[str] | None) -> pl.DataFrame:
    losses = {held.term.name: (held.extra_deviance, held.parameters) for held in fit.held}
    for term in fit.problem.terms:
        if names is None or term.name in names:
            losses[term.name] = (deviance_without(fit, term), fit.parameters_of(term))
    tested = [term.name for term in fit.all_terms] if names is None else names
    rows = [{"factor": name, **likelihood_ratio(fit, *losses[name])._asdict()} for name in tested]
    return pl.DataFrame(rows, _FACTOR_TEST_COLUMNS).fill_nan(None)


def factor_tests(fit: Fit, names: Sequence[str] | None = None) -> pl.DataFrame:
    """The likelihood-ratio test of dropping each term, the others staying. Offsets and the shape stay as they are."""
    if fit.is_automatic:
        return _tests_in_one_step(fit, names)
    full = _full_model(fit)
    all_names = [term.name for term in full.problem.terms]

    def row_for_dropping(name: str) -> dict[str, object]:
        smaller = _submodel(fit, full, [other for other in all_names if other != name])
        test = likelihood_ratio(fit, 2 * (smaller.loss - full.loss), full.parameters - smaller.parameters)
        return {"factor": name, **test._asdict()}

    with ThreadPoolExecutor(_TEST_THREADS) as pool:
        rows = list(pool.map(row_for_dropping, all_names if names is None else names))
    return pl.DataFrame(rows, _FACTOR_TEST_COLUMNS).fill_nan(None)


@np.errstate(all="ignore")
def analysis_of_deviance(fit: Fit) -> pl.DataFrame:
    """Terms added one by one, each tested over the full model's φ, as R's `anova` does.

    Automatic factors are chosen together, so a model that has them gets no rows.
    """
    if fit.is_automatic:
        return pl.DataFrame(schema=_DEVIANCE_COLUMNS)
    larger = _full_model(fit)
    names = [term.name for term in larger.problem.terms]
    residual_deviance = fit.deviance
    rows = []
    # Going from the last term to the first lets each model pool the cells of the one before.
    for place in reversed(range(len(names))):
        smaller = _submodel(fit, larger, names[:place])
        gain = max(2 * (smaller.loss - larger.loss), 0.0)
        test = _chi_square_test(float(np.divide(gain, fit.dispersion)), larger.parameters - smaller.parameters)
        row = {
            "factor": names[place],
            "deviance": gain,
            "residual_deviance": residual_deviance,
            "residual_df": fit.sample.observations - larger.parameters,
        }
        rows.append(row | test._asdict())
        residual_deviance += gain
        larger = smaller
    return pl.DataFrame(rows[::-1], _DEVIANCE_COLUMNS).fill_nan(None)


def overdispersion_test(fit: Fit) -> tuple[float, float]:
    """Dean and Lawless's score statistic Σ[(n − m)² − n] / √(2Σm²) for counts, and its one-sided p-value."""
    sample = fit.sample
    mu = fit.solution.mu
    claims = sample.y * sample.w
    squared_means = float(sample.squared_weight @ mu**2)
    excess_variance = float(claims @ (claims - 1 - 2 * sample.w * mu[sample.cell]) + squared_means)
    statistic = excess_variance / math.sqrt(2 * squared_means)
    return statistic, float(special.ndtr(-statistic))


def _factors_to_pair(fit: Fit) -> list[Term]:
    """The factors that are not automatic and have several levels, yet few enough to be taken two at a time."""
    plain = [term for term in fit.problem.terms if term.values is None and not term.penalties]
    return [term for term in plain if 1 < term.size <= MOST_LEVELS_PAIRED]


def _level_differences(fit: Fit, factor: Term) -> tuple[Floats, Floats]:
    """Levels by levels: the difference in effect, and its Wald p-value, which is 0 for a pair that is not to merge."""
    contrast = fit.problem.design.contrast(factor)
    effect = fit.effects(factor)
    covariance = contrast @ fit.covariance @ contrast.T
    variance = np.add.outer(np.diag(covariance), np.diag(covariance)) - 2 * covariance
    difference = np.subtract.outer(effect, effect)
    p_value = fit.p_values(difference / np.sqrt(variance))
    p_value = np.nan_to_num(np.where(variance > _LEAST_VARIANCE, p_value, 0))
    if factor.ordered:
        follows = np.zeros_like(p_value)
        follows[factor.ordered[1:], factor.ordered[:-1]] = 1
        p_value *= follows + follows.T
    return difference, p_value


def _closest_pairs(p_value: Floats) -> list[tuple[int, int]]:
    """Each level with the one it differs from least. A pair comes once, with its earlier level first."""
    closest = p_value.argmax(axis=1).tolist()
    pairs = [(min(level, other), max(level, other)) for level, other in enumerate(closest)]
    return list(dict.fromkeys(pairs))


@np.errstate(all="ignore")
def suggested_merges(fit: Fit, alpha: float = 0.05) -> pl.DataFrame:
    """For each level, the one it differs from least by a Wald test, if not at `alpha`; neighbours only, if ordered."""
    rows = []
    for factor in _factors_to_pair(fit):
        difference, p_value = _level_differences(fit, factor)
        for level, other in _closest_pairs(p_value):
            if p_value[level, other] > alpha:
                row = {
                    "factor": factor.name,
                    "level": factor.levels[level],
                    "with_level": factor.levels[other],
                    "ratio": math.exp(difference[other, level]),
                    "p_value": p_value[level, other],
                }
                rows.append(row)
    table = pl.DataFrame(rows, _MERGE_COLUMNS)
    return table.sort(pl.col("p_value").round(_P_VALUE_DIGITS), descending=True, maintain_order=True)


def two_way(a: Term, b: Term, *values: Floats) -> list[Floats]:
    """Each of `values` summed into a table of the levels of two factors."""
    codes = fuse([(a.codes, a.size), (b.codes, b.size)], len(a.codes)).astype(np.intp)
    return [sum_by(codes, by_cell, a.size * b.size).reshape(a.size, b.size) for by_cell in values]


def _interaction_test(fit: Fit, actual: Floats, expected: Floats) -> ChiSquareTest | None:
    """The test of one more multiplier for each entry of a two-way table; none if the margins leave it no freedom."""
    occupied = expected > 0
    main_effects = occupied.any(axis=0).sum() + occupied.any(axis=1).sum() - 1
    df = float(occupied.sum() - main_effects)
    if df <= 0:
        return None
    family = PowerFamily(fit.problem.family.name, fit.problem.family.power)
    multiplier = actual[occupied] / expected[occupied]
    fall_in_deviance = expected[occupied] @ family.deviance(multiplier, np.ones_like(multiplier))
    return _chi_square_test(float(np.divide(fall_in_deviance, fit.dispersion)), df)


@np.errstate(all="ignore")
def interaction_screen(fit: Fit) -> pl.DataFrame:
    """Pairs of factors, best first, by the fall in deviance from one more multiplier for each pair of levels.

    The other coefficients are held, so the statistic is at most that of a refit with the interaction.
    """
    problem = fit.problem
    mu = fit.solution.mu
    actual = sum_by(fit.sample.cell, fit.sample.damped_totals(problem.family, mu), len(mu))
    expected = problem.weight * mu * problem.family.damping(mu)
    rows = []
    for first, second in combinations(_factors_to_pair(fit), 2):
        actual_table, expected_table = two_way(first, second, actual, expected)
        test = _interaction_test(fit, actual_table, expected_table)
        if test is not None:
            rows.append({"factor": first.name, "with_factor": second.name, **test._asdict()})
    table = pl.DataFrame(rows, _INTERACTION_COLUMNS).fill_nan(None)
    return table.sort("p_value", "statistic", descending=[False, True], nulls_last=True, maintain_order=True)
