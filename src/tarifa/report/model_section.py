"""The report's parts on tests, diagnostics, predictive power and credibility."""

from collections.abc import Iterator

import polars as pl

from ..spec.spec import Spec
from ..tables import Tables
from . import model_charts
from .blocks import Block, Heading, grid, statistics, words

_SUGGESTIONS_A_MODEL = 5
_LEAST_RESIDUALS = 3
_LEVELS_AT_EACH_END = 5
_YEARS_INSURED = [1, 2, 3, 5, 10]


def test_blocks(tables: Tables, spec: Spec) -> Iterator[Block]:
    families = "; ".join(f"{words(name)}: {words(model.family)}" for name, model in spec.models.items())
    yield f"{families.capitalize()}. Log links."
    yield statistics(tables["fit"].filter(~pl.col("statistic").str.starts_with("strength:")), "model")
    if _has_rows(tables, "factor_tests"):
        yield Heading("Likelihood-ratio tests")
        yield "Each factor is dropped in turn, with the others kept."
        yield grid(tables["factor_tests"], "factor_tests")
    if _has_rows(tables, "selection"):
        yield Heading("Selection")
        yield "The factor added or dropped at each step, and those that stayed as they were at the last."
        yield grid(_steps_taken(tables["selection"]), "selection")
    if _has_rows(tables, "interactions"):
        yield Heading("Interactions worth trying")
        yield "Pairs of factors, by what one multiplier for each pair of levels would gain."
        yield grid(_first_suggestions(tables["interactions"]), "interactions")
    if _has_rows(tables, "merges"):
        yield Heading("Levels that could be merged")
        yield "Each level with the one it differs from least, where that is not significant."
        yield grid(_first_suggestions(tables["merges"]), "merges")


def _has_rows(tables: Tables, name: str) -> bool:
    return name in tables and len(tables[name]) > 0


def _steps_taken(selection: pl.DataFrame) -> pl.DataFrame:
    """The move made at each step, and every candidate of a step that made none."""
    taken = pl.col("action").is_in(["added", "dropped"])
    return selection.filter(taken | ~taken.any().over("model", "step"))


def _first_suggestions(table: pl.DataFrame) -> pl.DataFrame:
    return table.group_by("model", maintain_order=True).head(_SUGGESTIONS_A_MODEL)


def diagnostic_blocks(tables: Tables, spec: Spec) -> Iterator[Block]:
    yield (
        "Residuals are those of tariff cells: the heaviest in blue, and the most extreme of the rest in orange. Cells "
        "with few claims fall into curved bands and bend the Q-Q plot even when the model is right."
    )
    for model in spec.models:
        yield from _model_diagnostics(tables, model)


def _model_diagnostics(tables: Tables, model: str) -> Iterator[Block]:
    yield Heading(words(model).capitalize())
    residuals = tables["residuals"].filter(model=model)
    if residuals["std_deviance"].count() >= _LEAST_RESIDUALS:
        yield model_charts.residuals(residuals, model)
    by_factor = tables["actual_expected"].filter(model=model)
    if len(by_factor):
        yield model_charts.actual_expected(by_factor, model)
    if "interaction_profile" not in tables:
        return
    profile = tables["interaction_profile"].filter(model=model)
    if len(profile):
        yield "The most promising interaction. Solid lines that are not parallel where the dotted ones are point to it."
        yield model_charts.interaction(profile, model)


def main_curves(tables: Tables) -> list[tuple[pl.DataFrame, pl.DataFrame]]:
    """Lift and Lorenz tables of the whole price, held out first."""
    whole_price = tables["lift"]["model"][-1]
    lift = tables["lift"].filter(model=whole_price)
    lorenz = tables["lorenz"].filter(model=whole_price)
    samples = tables["lift"]["sample"].unique().sort(descending=True)
    return [(lift.filter(sample=sample), lorenz.filter(sample=sample)) for sample in samples]


def performance_blocks(tables: Tables, spec: Spec) -> Iterator[Block]:
    if spec.validation.holdout:
        yield (
            "Held out means fitted again without the last year, or without a seeded share of the policies, and "
            "tried on those."
        )
    elif not spec.validation.folds:
        yield (
            "These figures are on the data the models were fitted to, which flatters them. [validation] holds some out."
        )
    for lift, lorenz in main_curves(tables)[:1]:
        yield model_charts.performance(lift, lorenz)
    yield grid(tables["validation"].pivot("statistic", index=["sample", "model"], values="value"))
    if "cross_validation" in tables:
        yield Heading("Cross-validation")
        yield (
            f"The policies are dealt into {spec.validation.folds} folds. Each is priced by models that were chosen and "
            "fitted without it."
        )
        yield grid(tables["cross_validation"].with_columns(pl.col("model", "statistic").str.replace_all("_", " ")))


def credibility_blocks(tables: Tables) -> Iterator[Block]:
    if "credibility" not in tables:
        return
    yield (
        "A level's own experience against the GLM is trusted to the degree z: U = z × own + 1 − z. A new level gets 1."
    )
    for table in tables["credibility"].partition_by("model", "factor"):
        yield from _factor_credibility(table, tables["credibility_structure"])
    if "claim_counts" in tables:
        yield from count_blocks(tables)


def _factor_credibility(table: pl.DataFrame, structure: pl.DataFrame) -> Iterator[Block]:
    model = table["model"][0]
    factor = table["factor"][0]
    yield Heading(f"{factor}, {words(model)}")
    yield model_charts.credibility(table)
    yield statistics(structure.filter(model=model, factor=factor))
    levels = table.sort("relativity", descending=True, maintain_order=True)
    if len(levels) > 2 * _LEVELS_AT_EACH_END:
        yield "The five dearest and five cheapest levels:"
        levels = pl.concat([levels.head(_LEVELS_AT_EACH_END), levels.tail(_LEVELS_AT_EACH_END)])
    yield grid(levels.select("level", "weight", "experience", "z", "relativity"))


def count_blocks(tables: Tables) -> Iterator[Block]:
    yield Heading("Claims by policy")
    yield "Policies by their number of claims, as observed and under four laws. The lowest AIC fits best."
    yield grid(tables["claim_counts"].with_columns(pl.col("^claims_.*$").round().cast(pl.Int64)))
    yield "The exact Bayesian factor on the premium of a driver of mean frequency, by years insured and claims made:"
    factors = tables["experience_factors"].filter(pl.col("years").is_in(_YEARS_INSURED))
    factors = factors.with_columns(claims=pl.format("claims {}", "claims"))
    yield grid(factors.pivot("claims", index="years", values="factor"))
