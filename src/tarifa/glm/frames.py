"""The library's face: GLMs on pandas or polars frames."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from ..arrays import Floats, sum_by
from ..coded import Coded
from ..errors import TarifaError, listing, suggestion
from ..frames import as_polars, numbers_of
from . import inference
from .automatic_columns import Asked, AutomaticColumn, Bands, with_automatic
from .columns import factor_term, levels_and_codes, numeric_term
from .estimate import estimate
from .families import DEFAULT_POWER, DEFAULT_SHAPE, Family, family_named
from .fitted import Z_95, DispersionMethod, Fit
from .links import LINKS, Link
from .predictor import predictor, predictor_variance
from .residuals import residuals
from .sample import Sample
from .solver import Problem
from .terms import Term

_DEFAULT_LINKS = {"binomial": "logit", "gaussian": "identity"}


class Model:
    """A fitted GLM, as `fit` returns it. Tables come back as polars frames."""

    def __init__(self, fitted: Fit, offset: str | None, automatic: dict[str, AutomaticColumn] | None = None) -> None:
        self._fit = fitted
        self._automatic = automatic or {}
        self._offset = offset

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
        if self._fit.is_automatic:
            raise TarifaError("Automatic factors are chosen together, and have no order. Use factor_tests().")
        return inference.analysis_of_deviance(self._fit)

    def test_against(self, smaller: "Model") -> dict[str, float]:
        """The likelihood-ratio test of a model nested in this one: `statistic`, `df` and `p_value`."""
        if not _could_be_nested(smaller._fit, self._fit):
            raise TarifaError("The smaller model must have the same family and rows, and fewer parameters.")
        df = self._fit.parameters - smaller._fit.parameters
        return inference.likelihood_ratio(self._fit, _extra_deviance(smaller._fit, self._fit), df)._asdict()

    def residuals(self) -> pl.DataFrame:
        """For each row: `fitted`, `leverage`, and Pearson and deviance residuals, raw and standardised."""
        return residuals(self._fit)

    def predict(self, frame: Any) -> pl.DataFrame:
        """Each row's `mean` per unit of exposure, with the `lower` and `upper` end of its 95% interval.

        A new level of an automatic factor gets the mean, or what nearby places suggest, and has no interval.
        """
        data = as_polars(frame)
        if data.is_empty():
            return pl.DataFrame(schema=dict.fromkeys(("mean", "lower", "upper"), pl.Float64))
        automatic = {name: column.coded(data) for name, column in self._automatic.items()}
        terms, contrasts = _terms_of_new_rows(self._fit, data, automatic)
        eta = predictor(terms, len(data), contrasts @ self._fit.solution.beta)
        variance = predictor_variance(terms, len(data), contrasts @ self._fit.covariance @ contrasts.T)
        for name, levels in automatic.items():
            effects, variances = _beyond_the_design(self._fit, name, self._automatic[name], levels, data)
            eta += effects
            variance += variances
        if self._offset:
            eta += numbers_of(data, self._offset)
        link = self._fit.problem.link
        margin = Z_95 * np.sqrt(variance)
        lower, upper = np.sort([link.mean(eta - margin), link.mean(eta + margin)], axis=0)  # a link may fall
        return pl.DataFrame({"mean": link.mean(eta), "lower": lower, "upper": upper}).fill_nan(None)


def _could_be_nested(smaller: Fit, larger: Fit) -> bool:
    return (
        smaller.problem.family.name == larger.problem.family.name
        and smaller.problem.family.power == larger.problem.family.power
        and np.array_equal(smaller.sample.y, larger.sample.y)
        and smaller.parameters < larger.parameters
    )


def _extra_deviance(smaller: Fit, larger: Fit) -> float:
    if larger.problem.family.name == "negative_binomial":  # deviances at different shapes do not compare
        return 2 * ((larger.log_likelihood or 0) - (smaller.log_likelihood or 0))
    return smaller.deviance - larger.deviance


def _beyond_the_design(
    fitted: Fit, name: str, column: AutomaticColumn, levels: Coded, data: pl.DataFrame
) -> tuple[Floats, Floats]:
    """What an automatic factor adds to each row's η and its variance: all for a wide one, else only for new levels."""
    term = next(term for term in fitted.all_terms if term.name == name)
    held = next((held for held in fitted.held if held.term is term), None)
    by_level = held.effects if held else fitted.effects(term)
    known = {level: place for place, level in enumerate(term.levels)}
    places = np.array([known.get(level, -1) for level in levels.levels])[levels.codes]
    effects = by_level[places] if held else np.zeros(len(data))
    variances = held.unit_variances[places] * fitted.dispersion if held else np.zeros(len(data))
    if (is_new := places < 0).any():
        weight = sum_by(term.codes, fitted.problem.weight, term.size)
        is_log = fitted.problem.link.name == "log"
        mean = np.log(np.average(np.exp(by_level), weights=weight)) if is_log else np.average(by_level, weights=weight)
        effects[is_new] = column.effects_of_unseen(data.filter(is_new), by_level, float(mean))
        variances[is_new] = np.nan
    return effects, variances


def _terms_of_new_rows(fitted: Fit, data: pl.DataFrame, automatic: dict[str, Coded]) -> tuple[list[Term], Floats]:
    """The model's terms on other rows, and the contrasts of the intercept and of the levels that those rows hold."""
    design = fitted.problem.design
    terms = []
    contrasts = [design.intercept()[None]]
    for term in design.terms:
        if term.values is not None:
            terms.append(numeric_term(data, term.name))
            contrasts.append(design.contrast(term))
            continue
        coded = automatic.get(term.name) or Coded(*levels_and_codes(data, term.name))
        unknown = [level for level in coded.levels if level not in term.levels]
        if unknown and term.name not in automatic:
            raise TarifaError(f"The model has no level {listing(unknown)} of {term.name!r}.")
        coded = coded.renamed(dict.fromkeys(unknown, term.levels[int(term.column.argmin())]))  # to the base
        terms.append(Term.factor(term.name, coded.levels, coded.codes, list(range(coded.size))))
        places_in_model = [term.levels.index(level) for level in coded.levels]
        contrasts.append(design.contrast(term)[places_in_model])
    return terms, np.vstack(contrasts)


def _link_named(name: str | None, family: str) -> Link:
    name = name or _DEFAULT_LINKS.get(family, "log")
    if name not in LINKS:
        raise TarifaError(f"There is no link {name!r}. {suggestion(name, LINKS)}")
    return LINKS[name]


def _check_terms(factors: Sequence[str], numeric: Sequence[str], bases: Mapping[str, object]) -> None:
    names = [*factors, *numeric]
    if len(set(names)) < len(names) or not set(bases) <= set(factors):
        raise TarifaError("Name each term once, and give a base only for one of the factors.")


def _sample(data: pl.DataFrame, response: str, weight: str | None, exposure: str | None) -> Sample:
    """Each row as an observation: its weight, and its response as a mean over that weight."""
    weight_column = weight or exposure
    w = numbers_of(data, weight_column) if weight_column else np.ones(len(data))
    if not len(w) or w.min() <= 0:
        raise TarifaError("A model needs rows, each of positive weight. Leave out the rows that have none.")
    y = numbers_of(data, response)
    return Sample.of_rows(y / w if exposure else y, w)


def _starting_family(name: str, exposure: Floats, power: float | None, shape: float | None) -> Family:
    power = DEFAULT_POWER if power is None else power
    shape = DEFAULT_SHAPE if shape is None else shape
    return family_named(name, exposure, power, shape)


def _left_to_estimate(family: str, power: float | None, shape: float | None) -> tuple[str, ...]:
    if family == "tweedie" and power is None:
        return ("power",)
    if family == "negative_binomial" and shape is None:
        return ("shape",)
    return ()


def _check_response(family: Family, y: Floats, response: str) -> None:
    admitted = family.admits(y)
    if not admitted.all():
        row = int(admitted.argmin())
        raise TarifaError(f"Row {row} of {response!r} is {y[row]:g}, which the {family.name} family cannot give.")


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
    automatic: Sequence[str] = (),
    bands: Bands | None = None,
    location: Mapping[str, Sequence[str]] | None = None,
    monotone: Mapping[str, str] | None = None,
    interactions: int = 0,
) -> Model:
    """Fit a GLM to the columns of a pandas or polars frame.

    With `weight` the response is a mean over that weight; with `exposure` it is a total over it. The link is logit for
    the binomial, identity for the normal and otherwise log. A factor's base is its level of most weight unless `base`
    names one. A Tweedie `power` or negative binomial `shape` that is not given is estimated.

    `automatic` factors are penalised, and up to `interactions` pairs of them are added. Each may have `bands`, as edges
    or "auto"; or a `location`, as two columns; and may be `monotone`, "increasing" or "decreasing".
    """
    data = as_polars(frame)
    link_function = _link_named(link, family)
    if weight and exposure:
        raise TarifaError("Give weight (the response is a mean) or exposure (it is a total), not both.")
    bases = base or {}
    _check_terms([*factors, *automatic], numeric, bases)
    asked = Asked(automatic, bands or {}, location or {}, monotone or {}, interactions, bases)
    sample = _sample(data, response, weight, exposure)
    distribution = _starting_family(family, sample.w, power, shape)
    _check_response(distribution, sample.y, response)

    terms = [factor_term(data, name, bases.get(name), sample.w) for name in factors]
    terms += [numeric_term(data, name) for name in numeric]
    offsets = numbers_of(data, offset) if offset else None
    problem = Problem(terms, sample.w, sample.w * sample.y, distribution, link_function, offsets)
    estimated = _left_to_estimate(family, power, shape)
    chosen: dict[str, AutomaticColumn] = {}
    with threadpool_limits(1):  # the matrices are small, and the sums then do not depend on the number of cores
        if automatic:
            problem, chosen = with_automatic(problem, sample, data, asked, estimated)
        fitted = estimate(problem, sample, dispersion, estimated)
    if not fitted.solution.converged:
        raise TarifaError(fitted.failure())
    return Model(fitted, offset, chosen)
