"""A fitted GLM as the library's user holds it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from .. import calls
from ..arrays import Floats, sum_by
from ..coded import Coded
from ..errors import TarifaError, listing
from ..frames import as_polars, numbers_of
from ..tables import aligned, readable
from . import inference
from .automatic_columns import AutomaticColumn
from .columns import levels_and_codes
from .fitted import Z_95, Fit
from .interactions import Crossed, Interaction, Product
from .nesting import nested_test
from .predictor import predictor, predictor_variance
from .residuals import residuals
from .selection import STEPS
from .terms import BASE, Term

_IN_THE_SUMMARY = ("deviance", "null_deviance", "dispersion", "shape", "power", "log_likelihood", "aic", "bic")


@dataclass(frozen=True)
class Stated:
    """What the call said beyond the fit's own terms, and the steps of any selection."""

    response: str = "y"
    interactions: dict[str, Interaction] = field(default_factory=dict)
    selection: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=STEPS | {"aic": pl.Float64}))


class Model:
    """A fitted GLM, as `fit` returns it. Tables come back as polars frames."""

    def __init__(
        self,
        fitted: Fit,
        offset: str | None,
        automatic: dict[str, AutomaticColumn] | None = None,
        stated: Stated | None = None,
    ) -> None:
        self._fit = fitted
        self._automatic = automatic or {}
        self._offset = offset
        self._stated = stated or Stated()

    def __repr__(self) -> str:
        return self.summary()

    @property
    def coefficients(self) -> pl.DataFrame:
        """`factor`, `level`, `estimate`, `std_error`, `relativity`, `lower`, `upper` and `p_value`."""
        return self._fit.coefficients()

    @property
    def statistics(self) -> dict[str, float | None]:
        """`deviance`, `null_deviance`, `dispersion`, `aic`, `bic`, and the rest of a version's `fit` table."""
        return self._fit.statistics()

    @property
    def terms(self) -> list[str]:
        """Their names, without those that selection left out."""
        return [term.name for term in self._fit.all_terms]

    @property
    def selection(self) -> pl.DataFrame:
        """Each step's tests and the `action` taken, with the `aic` of the model that the step started from."""
        return self._stated.selection

    @property
    def covariance(self) -> pl.DataFrame:
        """A row and a column for each estimate, named as `area=north`; the rows' names are in `coefficient`.

        An automatic factor of very many levels is not in it.
        """
        design = self._fit.problem.design
        contrasts = design.all_contrasts()
        names = [BASE]
        for term in design.terms:
            names += [f"{term.name}={level}" for level in term.levels] if term.values is None else [term.name]
        is_estimated = contrasts.any(axis=1)
        names = np.array(names)[is_estimated].tolist()
        matrix = contrasts[is_estimated] @ self._fit.covariance @ contrasts[is_estimated].T
        return pl.DataFrame(matrix, names, orient="row").insert_column(0, pl.Series("coefficient", names))

    def summary(self) -> str:
        """The model, its coefficients and its statistics, to print."""
        problem = self._fit.problem
        statistics = self.statistics
        coefficients = self.coefficients
        if not problem.link.is_logarithmic:
            coefficients = coefficients.drop("relativity")
        elif problem.link.name == "logit":
            coefficients = coefficients.rename({"relativity": "odds_ratio"})
        left_out = [name for name in self.selection["factor"].unique(maintain_order=True) if name not in self.terms]
        lines = [
            f"{self._stated.response}: {problem.family.name} family, {problem.link.name} link, "
            f"{self._fit.sample.observations:,} observations, {self._fit.parameters:.4g} parameters",
            *([f"Left out by selection: {', '.join(left_out)}"] if left_out else []),
            "",
            aligned(coefficients),
            "",
            *(
                f"{name:<16}{readable(statistics[name])}"
                for name in _IN_THE_SUMMARY
                if statistics.get(name) is not None
            ),
        ]
        return "\n".join(lines)

    def factor_tests(self) -> pl.DataFrame:
        """The likelihood-ratio test of dropping each term, but for the parts of an interaction."""
        interactions = self._stated.interactions
        parts = {part for name in self.terms if name in interactions for part in interactions[name].parts}
        return inference.factor_tests(self._fit, [name for name in self.terms if name not in parts])

    def analysis_of_deviance(self) -> pl.DataFrame:
        """The terms added one by one, in the order given."""
        if self._fit.is_automatic:
            raise TarifaError("Automatic factors are chosen together, and have no order. Use factor_tests().")
        return inference.analysis_of_deviance(self._fit)

    def test_against(self, smaller: "Model") -> dict[str, float]:
        """The likelihood-ratio test of a model nested in this one: `statistic`, `df` and `p_value`."""
        return nested_test(calls.instance("smaller", smaller, Model, "a fitted model")._fit, self._fit)._asdict()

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
        terms, contrasts = _terms_of_new_rows(self._fit, data, automatic, self._stated.interactions)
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


def _terms_of_new_rows(
    fitted: Fit, data: pl.DataFrame, automatic: dict[str, Coded], interactions: dict[str, Interaction]
) -> tuple[list[Term], Floats]:
    """The model's terms on other rows, and the contrasts of the intercept and of the levels that those rows hold."""
    design = fitted.problem.design
    terms = []
    contrasts = [design.intercept()[None]]
    for term in design.terms:
        interaction = interactions.get(term.name)
        if term.values is not None:
            values = interaction.values(data) if isinstance(interaction, Product) else numbers_of(data, term.name)
            terms.append(Term.numeric(term.name, np.arange(len(data)), values))
            contrasts.append(design.contrast(term))
            continue
        if isinstance(interaction, Crossed):
            coded = interaction.coded(data)
        else:
            coded = automatic.get(term.name) or Coded(*levels_and_codes(data, term.name))
        unknown = [level for level in coded.levels if level not in term.levels]
        if unknown and term.name not in automatic:
            raise TarifaError(f"The model has no level {listing(unknown)} of {term.name!r}.")
        coded = coded.renamed(dict.fromkeys(unknown, term.levels[int(term.column.argmin())]))  # to the base
        terms.append(Term.factor(term.name, coded.levels, coded.codes, list(range(coded.size))))
        places_in_model = [term.levels.index(level) for level in coded.levels]
        contrasts.append(design.contrast(term)[places_in_model])
    return terms, np.vstack(contrasts)
