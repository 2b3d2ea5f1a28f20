"""The slope in time that a model leaves: one scoring step on t as one more numeric term."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..arrays import Floats, sum_by
from ..spec.window import Window
from .cells import responses
from .model import Model

_ALIASED_BELOW = 1e-8  # of t's own information, what the other terms must leave


@dataclass(frozen=True)
class Slope:
    """Of the log mean on t, which falls with time. `by_year` has each `year`'s `t`, and its `actual` and `expected`."""

    value: float
    std_error: float
    by_year: pl.DataFrame


def _of_claims(model: Model, years: list[int]) -> tuple[list[Floats], Floats]:
    sample = model.cells.sample
    ratio = model.fit.solution.mu / model.fit.problem.family.variance(model.fit.solution.mu)
    in_years = [model.task.book.claims.accident_year == year for year in years]
    weights = [sum_by(sample.cell, sample.w * in_year, len(ratio)) for in_year in in_years]
    return weights, np.array([(sample.w * sample.y * ratio[sample.cell]) @ in_year for in_year in in_years])


def _of_exposure(model: Model, years: list[int]) -> tuple[list[Floats], Floats]:
    book = model.task.book
    index = model.cells.index
    mu = model.fit.solution.mu
    earned = [book.years[str(year)] for year in years]
    weights = [sum_by(index[year.cells], year.exposure / year.count_factor, len(mu)) for year in earned]
    cells = index[book.claims.cell]
    of_claims = model.fit.problem.family.of_observations(cells, book.claims.observation_exposure)
    actual = responses(book, model.name) * of_claims.damping(mu[cells])
    return weights, np.array([actual @ book.claims_in(year) for year in years])


def slope_left(model: Model, window: Window) -> Slope | None:
    """None where there are not two years, or the model's own terms already tell them apart."""
    book = model.task.book
    held = book.accident_years if model.name == "severity" else {int(year) for year in book.years if year.isdigit()}
    t_by_year = {year.year: year.trend_years for year in window.years if year.year in held}
    if len(t_by_year) < 2:
        return None
    fit = model.fit
    weights, actual = (_of_claims if model.name == "severity" else _of_exposure)(model, list(t_by_year))
    per_weight = fit.solution.mu * fit.problem.family.damping(fit.solution.mu)
    expected = np.array([weight @ per_weight for weight in weights])
    t = np.array(list(t_by_year.values()))
    centred = t - np.average(t, weights=expected)
    with_terms = fit.problem.design.transposed_times(per_weight * sum(map(np.multiply, centred, weights)))
    information = float(expected @ centred**2 - with_terms @ fit.unit_covariance @ with_terms)
    if information <= _ALIASED_BELOW * (expected @ centred**2):
        return None
    by_year = pl.DataFrame({"year": list(t_by_year), "t": t, "actual": actual, "expected": expected})
    return Slope(float(centred @ (actual - expected) / information), (fit.dispersion / information) ** 0.5, by_year)
