"""The tables that describe a fitted model."""

import numpy as np
import polars as pl

from ..arrays import Floats
from ..bonus_malus.mixing import pooled_classes
from ..glm import inference
from ..glm.residuals import residuals
from ..glm.terms import BASE, Term
from ..tables import Tables, labelled, named_values, stacked
from .contributions import contributions
from .model import Model

HEAVIEST_CELLS = 1500
EXTREME_CELLS = 25
_PROFILE_LEVELS = 30


def _of_model(tables: Tables, model: Model, **labels: str) -> Tables:
    return {name: labelled(table, model=model.name, **labels) for name, table in tables.items()}


def estimates(model: Model) -> Tables:
    """`coefficients` and `fit`."""
    of_wide = [np.ones(held.term.size) for held in model.fit.held]
    fixed = pl.Series(np.concatenate([[1.0], *(priced.fixed for priced in model.terms), *of_wide]))
    statistics = model.fit.statistics()
    if model.fit.problem.family.name in ("poisson", "quasi_poisson"):
        z, p_value = inference.overdispersion_test(model.fit)
        statistics |= {"overdispersion_z": z, "overdispersion_p_value": p_value}
    coefficients = model.fit.coefficients().with_columns(pl.col("relativity") * fixed)
    return _of_model({"coefficients": coefficients, "fit": named_values("statistic", statistics)}, model)


def _rated_base_row(model: Model) -> Floats:
    """How the log of the rated base moves with the coefficients. Its scaling enters by the delta method."""
    design = model.fit.problem.design
    intercept = design.intercept()
    if model.rated_mean is model.fit.solution.mu:
        return intercept

    def mean_row(mu: Floats) -> Floats:
        weight = model.cells.sample.weight
        return np.asarray(design.transposed_times(weight * mu) / (weight @ mu))

    rated = mean_row(model.rated_mean)
    for name in model.control:  # the rated mean has these at their base, or at 0
        rated[design.span[name]] = intercept[design.span[name]]
    return intercept + mean_row(model.fit.solution.mu) - rated


def _covariance(model: Model) -> pl.DataFrame:
    """Of the rated base and the rated levels' log relativities. A wide factor's levels have only their variances."""
    rows = np.vstack([_rated_base_row(model), *map(model.fit.problem.design.contrast, model.rated)])
    labels = [(BASE, BASE), *((term.name, level) for term in model.rated for level in term.levels)]
    side = pl.DataFrame(labels, ["factor", "level"], orient="row")
    pairs = side.join(side.rename(lambda name: f"with_{name}"), how="cross", maintain_order="left_right")
    parts = [pairs.with_columns(value=(rows @ model.fit.covariance @ rows.T).ravel())]
    for held in model.fit.held:
        name = held.term.name
        levels = held.term.levels
        variances = held.unit_variances * model.fit.dispersion
        parts.append(
            pl.DataFrame(
                {"factor": name, "level": levels, "with_factor": name, "with_level": levels, "value": variances}
            )
        )
    return pl.concat(parts).fill_nan(None)


def _top_rows(measure: pl.Series, count: int) -> pl.Series:
    """Rounded first, so that the last bits of equal values do not choose among them."""
    rounded = measure.cast(pl.Float32).fill_null(0)
    return (rounded >= rounded.top_k(count).min()).arg_true().head(count)


def _residuals(model: Model) -> pl.DataFrame:
    """The heaviest cells, whose residuals are nearest to normal, and the most extreme of the others."""
    table = residuals(model.fit).with_row_index("cell")
    heavy = _top_rows(table["weight"], HEAVIEST_CELLS)
    outlying = _top_rows(table["std_deviance"].abs(), EXTREME_CELLS)
    influential = _top_rows(table["leverage"], EXTREME_CELLS)
    chosen = pl.concat([heavy, outlying, influential]).unique().sort()
    named = [f"{name}=" + factor.take(chosen.to_numpy()).labels() for name, factor in model.cells.factors.items()]
    cell = pl.concat_str(named, separator="; ") if named else pl.lit("all")
    return table[chosen].with_columns(heaviest=pl.col("cell").is_in(heavy.implode()), cell=cell)


def _profile(model: Model, first: Term, second: Term) -> pl.DataFrame:
    problem = model.fit.problem
    expected = problem.weight * model.fit.solution.mu
    weight, total, fitted = inference.two_way(first, second, problem.weight, problem.total, expected)
    held = np.nonzero(weight)
    return pl.DataFrame(
        {
            "factor": first.name,
            "level": pl.Series(first.levels)[held[0]],
            "with_factor": second.name,
            "with_level": pl.Series(second.levels)[held[1]],
            "weight": weight[held],
            "actual": total[held] / weight[held],
            "fitted": fitted[held] / weight[held],
        }
    )


def _interaction_profile(model: Model, screen: pl.DataFrame) -> Tables:
    """Actual and fitted means for each pair of levels, of the best pair of factors that can be drawn."""
    terms = {term.name: term for term in model.fit.problem.terms}
    for pair in screen["factor", "with_factor"].rows():
        larger, smaller = sorted((terms[name] for name in pair), key=lambda term: -term.size)
        if larger.size <= _PROFILE_LEVELS:
            return {"interaction_profile": _profile(model, larger, smaller)}
    return {}


def inference_tables(model: Model) -> Tables:
    fit = model.fit
    screen = inference.interaction_screen(fit)
    merges = inference.suggested_merges(fit, model.task.options.alpha)
    tables = {
        "factor_tests": inference.factor_tests(fit, [term.name for term in fit.all_terms if term.width]),
        "analysis_of_deviance": inference.analysis_of_deviance(fit),
        "merges": merges.filter(~pl.col("factor").is_in(model.control)),
        "interactions": screen,
        **_interaction_profile(model, screen),
        "residuals": _residuals(model),
        "covariance": _covariance(model),
    }
    if fit.is_automatic:
        tables["contributions"] = contributions(model, tables["factor_tests"])
    if model.steps is not None:
        tables["selection"] = model.steps
    tables = _of_model(tables, model)
    if model.name == "frequency":
        tables["frequency_classes"] = pooled_classes(fit.solution.mu, fit.sample.weight)
    return tables


def _credibility_of(model: Model, name: str) -> Tables:
    """On the scale of y/γ, so that a level's `mean` compares with the `collective`, the GLM's base."""
    base = model.fitted_base
    power = model.fit.problem.family.power
    experience = model.experience[name]
    levels = {
        "level": model.cells.factors[name].levels,
        "weight": experience.weight * base ** (power - 2),
        "mean": experience.mean * base,
        "experience": experience.mean,
        "z": experience.z,
        "relativity": experience.relativity,
    }
    structure = {
        "collective": base,
        "within_variance": experience.within * base**power,
        "between_variance": experience.between * base**2,
        "levels": float(np.count_nonzero(experience.weight)),
    }
    tables = {
        "credibility": pl.DataFrame(levels).filter(experience.weight > 0),
        "credibility_structure": named_values("statistic", structure),
    }
    return _of_model(tables, model, factor=name)


def credibility_tables(models: list[Model]) -> Tables:
    return stacked(_credibility_of(model, name) for model in models for name in model.experience)
