"""The tables that describe a fitted model."""

import numpy as np
import polars as pl

from ..bonus_malus.mixing import pooled_classes
from ..glm import inference
from ..glm.residuals import residuals
from ..glm.terms import BASE
from ..tables import Tables, labelled, named_values
from .model import Model

HEAVIEST_CELLS = 1500
EXTREME_CELLS = 25
_PROFILE_LEVELS = 30


def estimates(model: Model) -> Tables:
    """`coefficients` and `fit`."""
    fixed = pl.Series(np.concatenate([[1.0], *(own.fixed for own in model.terms)]))
    statistics = model.fit.statistics()
    if model.fit.problem.family.name in ("poisson", "quasi_poisson"):
        statistics["overdispersion_z"], statistics["overdispersion_p_value"] = inference.overdispersion_test(model.fit)
    tables = {
        "coefficients": model.fit.coefficients().with_columns(pl.col("relativity") * fixed),
        "fit": named_values("statistic", statistics),
    }
    return {name: labelled(table, model=model.name) for name, table in tables.items()}


def _covariance(model: Model) -> pl.DataFrame:
    """Of the rated base and the rated levels' log relativities. The base's scaling enters by the delta method."""
    fit, weight = model.fit, model.cells.sample.weight
    design, base = fit.problem.design, fit.problem.design.intercept()
    if model.rated_mean is not fit.solution.mu:
        full, rated = (
            design.transposed_times(weight * mu) / (weight @ mu) for mu in (fit.solution.mu, model.rated_mean)
        )
        for name in model.control:  # the rated mean has these at their base, or at 0
            rated[design.span[name]] = base[design.span[name]]
        base = base + full - rated
    rows = np.vstack([base, *(design.contrast(term) for term in model.rated)])
    labels = [(BASE, BASE), *((term.name, level) for term in model.rated for level in term.levels)]
    side = pl.DataFrame(labels, ["factor", "level"], orient="row")
    pairs = side.join(side.rename(lambda name: f"with_{name}"), how="cross", maintain_order="left_right")
    return pairs.with_columns(value=(rows @ fit.covariance @ rows.T).ravel()).fill_nan(None)


def _residuals(model: Model) -> pl.DataFrame:
    """The heaviest cells, whose residuals are nearest to normal, and the most extreme of the others."""
    table = residuals(model.fit).with_row_index("cell")

    def top(count: int, measure: pl.Expr) -> pl.Series:
        rounded = table.select(measure.cast(pl.Float32).fill_null(0)).to_series()
        return (rounded >= rounded.top_k(count).min()).arg_true().head(count)

    heavy = top(HEAVIEST_CELLS, pl.col("weight"))
    extreme = [top(EXTREME_CELLS, measure) for measure in (pl.col("std_deviance").abs(), pl.col("leverage"))]
    chosen = pl.concat([heavy, *extreme]).unique().sort()
    named = [
        name + "=" + pl.Series(own.levels).gather(own.codes[chosen.to_numpy()])
        for name, own in model.cells.factors.items()
    ]
    cell = pl.concat_str(named, separator="; ") if named else pl.lit("all")
    return table[chosen].with_columns(heaviest=pl.col("cell").is_in(heavy.implode()), cell=cell)


def _interaction_profile(model: Model, screen: pl.DataFrame) -> Tables:
    """Actual and fitted means for each pair of levels, of the best pair of factors that can be drawn."""
    problem = model.fit.problem
    terms = {term.name: term for term in problem.terms}
    for first, second in screen["factor", "with_factor"].rows():
        a, b = sorted((terms[first], terms[second]), key=lambda term: -term.size)
        if a.size <= _PROFILE_LEVELS:
            weight, total, fitted = inference.two_way(
                a, b, problem.weight, problem.total, problem.weight * model.fit.solution.mu
            )
            i, j = np.nonzero(weight)
            labels = {
                "factor": a.name,
                "level": pl.Series(a.levels)[i],
                "with_factor": b.name,
                "with_level": pl.Series(b.levels)[j],
            }
            means = {"actual": total[i, j] / weight[i, j], "fitted": fitted[i, j] / weight[i, j]}
            return {"interaction_profile": pl.DataFrame({**labels, "weight": weight[i, j], **means})}
    return {}


def inference_tables(model: Model) -> Tables:
    fit, alpha = model.fit, model.task.spec.models[model.name].alpha
    screen = inference.interaction_screen(fit)
    tables = {
        "factor_tests": inference.factor_tests(fit, [term.name for term in fit.problem.terms if term.width]),
        "analysis_of_deviance": inference.analysis_of_deviance(fit),
        "merges": inference.suggested_merges(fit, alpha).filter(~pl.col("factor").is_in(model.control)),
        "interactions": screen,
        **_interaction_profile(model, screen),
        "residuals": _residuals(model),
        "covariance": _covariance(model),
        **({} if model.steps is None else {"selection": model.steps}),
    }
    tables = {name: labelled(table, model=model.name) for name, table in tables.items()}
    return tables | (
        {"frequency_classes": pooled_classes(fit.solution.mu, fit.sample.weight)} if model.name == "frequency" else {}
    )


def credibility_tables(model: Model) -> Tables:
    """On the scale of y/γ, so that a level's `mean` compares with the `collective`, the GLM's base."""
    base, power, levels, structure = float(np.exp(model.fit.intercept)), model.fit.problem.family.power, [], []
    for name, own in model.experience.items():
        columns = {
            "level": model.cells.factors[name].levels,
            "weight": own.weight * base ** (power - 2),
            "mean": own.mean * base,
            "experience": own.mean,
            "z": own.z,
            "relativity": own.relativity,
        }
        parameters = {
            "collective": base,
            "within_variance": own.within * base**power,
            "between_variance": own.between * base**2,
            "levels": float(np.count_nonzero(own.weight)),
        }
        levels.append(labelled(pl.DataFrame(columns).filter(own.weight > 0), model=model.name, factor=name))
        structure.append(labelled(named_values("statistic", parameters), model=model.name, factor=name))
    return {"credibility": pl.concat(levels), "credibility_structure": pl.concat(structure)} if levels else {}
