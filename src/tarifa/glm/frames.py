"""The library's face: GLMs on pandas or polars frames."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from ..arrays import Codes, Floats, group, sum_by
from ..coded import Coded
from ..errors import TarifaError, listing, suggestion
from ..frames import as_polars, column_of, natural_order, numbers_of, text_of
from ..spec.values import MISSING
from . import inference
from .estimate import estimate
from .families import family_named
from .fitted import Z_95, DispersionMethod, Fit
from .links import LINKS
from .predictor import predictor, predictor_variance
from .residuals import residuals
from .sample import Sample
from .solver import Problem
from .terms import Term

_DEFAULT_LINKS = {"binomial": "logit", "gaussian": "identity"}


def _coded(column: pl.Series) -> tuple[list[str], Codes]:
    """A column's levels in natural order, and each row's code."""
    if not (column.dtype.is_integer() or isinstance(column.dtype, pl.Enum | pl.Categorical)):
        column = text_of(column).cast(pl.Categorical(pl.Categories.random()))
    keys = column.to_physical().cast(pl.Int64)
    keys = keys - keys.min() if np.ptp([keys.min() or 0, keys.max() or 0]) < 1 << 24 else keys.rank("dense")
    numbers = (keys + 1).fill_null(0).to_numpy()
    held = group([(numbers, int(numbers.max(initial=0)) + 1)], len(numbers))
    names = text_of(column.gather(held.member)).fill_null(MISSING).to_list()
    coded = Coded(names, held.index).relabelled(names, sorted(set(names), key=natural_order))
    return coded.levels, coded.codes


class Model:
    """A fitted GLM, as `fit` returns it. Tables come back as polars frames."""

    def __init__(self, fitted: Fit, offset: str | None) -> None:
        self._fit, self._offset = fitted, offset

    @property
    def coefficients(self) -> pl.DataFrame:
        """`factor`, `level`, `estimate`, `std_error`, `relativity`, `lower`, `upper` and `p_value`."""
        return self._fit.coefficients()

    @property
    def statistics(self) -> dict[str, float | None]:
        """`deviance`, `null_deviance`, `dispersion`, `aic`, `bic`, and the rest of a version's `fit` table."""
        return self._fit.statistics()

    def factor_tests(self) -> pl.DataFrame:
        """The likelihood-ratio test of dropping each term."""
        return inference.factor_tests(self._fit)

    def analysis_of_deviance(self) -> pl.DataFrame:
        """The terms added one by one, in the order given."""
        return inference.analysis_of_deviance(self._fit)

    def test_against(self, smaller: "Model") -> dict[str, float]:
        """The likelihood-ratio test of a model nested in this one: `statistic`, `df` and `p_value`."""
        own, other = self._fit, smaller._fit
        alike = [(fit.problem.family.name, fit.problem.family.power) for fit in (own, other)]
        if (
            alike[0] != alike[1]
            or not np.array_equal(own.sample.y, other.sample.y)
            or other.parameters >= own.parameters
        ):
            raise TarifaError("The smaller model must have the same family and rows, and fewer parameters.")
        extra = other.deviance - own.deviance
        if own.problem.family.name == "negative_binomial":  # deviances at different shapes do not compare
            extra = 2 * ((own.log_likelihood or 0) - (other.log_likelihood or 0))
        test = inference.likelihood_ratio(own, extra, own.parameters - other.parameters)
        return dict(zip(("statistic", "df", "p_value"), test, strict=True))

    def residuals(self) -> pl.DataFrame:
        """For each row: `fitted`, `leverage`, and Pearson and deviance residuals, raw and standardised."""
        return residuals(self._fit)

    def predict(self, frame: Any) -> pl.DataFrame:
        """Each row's `mean` per unit of exposure, with the `lower` and `upper` end of its 95% interval."""
        data, problem = as_polars(frame), self._fit.problem
        terms, rows = [], [problem.design.intercept()[None]]
        for term in problem.terms:
            contrast = problem.design.contrast(term)
            if term.values is not None:
                terms.append(Term.numeric(term.name, np.arange(len(data)), numbers_of(data, term.name)))
                rows.append(contrast)
                continue
            levels, codes = _coded(column_of(data, term.name))
            if unknown := [level for level in levels if level not in term.levels]:
                raise TarifaError(f"The model has no level {listing(unknown)} of {term.name!r}.")
            terms.append(Term.factor(term.name, levels, codes, list(range(len(levels)))))
            rows.append(contrast[[term.levels.index(level) for level in levels]])
        contrast = np.vstack(rows)
        eta = predictor(terms, len(data), contrast @ self._fit.solution.beta)
        variance = predictor_variance(terms, len(data), contrast @ self._fit.covariance @ contrast.T)
        if self._offset:
            eta += numbers_of(data, self._offset)
        ends = np.sort([problem.link.mean(eta + sign * Z_95 * np.sqrt(variance)) for sign in (-1, 1)], axis=0)
        return pl.DataFrame({"mean": problem.link.mean(eta), "lower": ends[0], "upper": ends[1]}).fill_nan(None)


def _factor(data: pl.DataFrame, name: str, base: object, weight: Floats) -> Term:
    levels, codes = _coded(column_of(data, name))
    if base is not None and str(base) not in levels:
        raise TarifaError(f"The factor {name!r} has no level {str(base)!r}. {suggestion(str(base), levels)}")
    first = int(sum_by(codes, weight, len(levels)).argmax()) if base is None else levels.index(str(base))
    return Term.factor(name, levels, codes, [code for code in range(len(levels)) if code != first])


def fit(
    frame: Any,
    response: str,
    *,
    factors: Sequence[str] = (),
    numeric: Sequence[str] = (),
    family: str = "poisson",
    link: str | None = None,
    weight: str | None = None,
    exposure: str | None = None,
    offset: str | None = None,
    base: Mapping[str, object] | None = None,
    power: float | None = None,
    shape: float | None = None,
    dispersion: DispersionMethod = "pearson",
) -> Model:
    """Fit a GLM to the columns of a pandas or polars frame.

    With `weight` the response is a mean over that weight; with `exposure` it is a total over it. The link is logit for
    the binomial, identity for the normal and otherwise log. A factor's base is its level of most weight unless `base`
    names one. A Tweedie `power` or negative binomial `shape` that is not given is estimated.
    """
    data, link = as_polars(frame), link or _DEFAULT_LINKS.get(family, "log")
    if link not in LINKS:
        raise TarifaError(f"There is no link {link!r}. {suggestion(link, LINKS)}")
    if weight and exposure:
        raise TarifaError("Give weight (the response is a mean) or exposure (it is a total), not both.")
    if len({*factors, *numeric}) < len(factors) + len(numeric) or not set(base or {}) <= set(factors):
        raise TarifaError("Name each term once, and give a base only for one of the factors.")
    w = numbers_of(data, name) if (name := weight or exposure) else np.ones(len(data))
    if not len(w) or w.min() <= 0:
        raise TarifaError("A model needs rows, each of positive weight. Leave out the rows that have none.")
    y = numbers_of(data, response) / w if exposure else numbers_of(data, response)
    law = family_named(family, w, 1.5 if power is None else power, 1.0 if shape is None else shape)
    if not (admitted := law.admits(y)).all():
        row = int(admitted.argmin())
        raise TarifaError(f"Row {row} of {response!r} is {y[row]:g}, which the {family} family cannot give.")
    terms = [_factor(data, name, (base or {}).get(name), w) for name in factors]
    terms += [Term.numeric(name, np.arange(len(data)), numbers_of(data, name)) for name in numeric]
    problem = Problem(terms, w, w * y, law, LINKS[link], numbers_of(data, offset) if offset else None)
    unknown = {"power": family == "tweedie" and power is None, "shape": family == "negative_binomial" and shape is None}
    with threadpool_limits(1):  # the matrices are small, and the sums then do not depend on the number of cores
        fitted = estimate(problem, Sample.of_rows(y, w), dispersion, tuple(name for name in unknown if unknown[name]))
    if not fitted.solution.converged:
        raise TarifaError(fitted.failure())
    return Model(fitted, offset)
