"""The report's parts on tests, diagnostics, predictive power and credibility."""

from collections.abc import Iterator

import polars as pl

from ..spec.spec import Spec
from ..tables import Tables
from . import model_charts
from .blocks import Block, Heading, grid, statistics


def _words(model: str) -> str:
    return model.replace("_", " ")


def test_blocks(tables: Tables, spec: Spec) -> Iterator[Block]:
    yield (
        "; ".join(f"{_words(name)}: {_words(model.family)}" for name, model in spec.models.items()).capitalize()
        + ". Log links."
    )
    yield statistics(tables["fit"], "model")
    notes = {
        "factor_tests": ("Likelihood-ratio tests", "Each factor is dropped in turn, with the others kept."),
        "selection": (
            "Selection",
            "The factor added or dropped at each step, and those that stayed as they were at the last.",
        ),
        "interactions": (
            "Interactions worth trying",
            "Pairs of factors, by what one multiplier for each pair of levels would gain.",
        ),
        "merges": (
            "Levels that could be merged",
            "Each level with the one it differs from least, where that is not significant.",
        ),
    }
    for name, (heading, note) in notes.items():
        if len(table := tables.get(name, pl.DataFrame())):
            if name == "selection":
                taken = pl.col("action").is_in(["added", "dropped"])
                table = table.filter(taken | ~taken.any().over("model", "step"))
            elif name != "factor_tests":
                table = table.group_by("model", maintain_order=True).head(5)
            yield from (Heading(heading), note, grid(table, name))


def diagnostic_blocks(tables: Tables, spec: Spec) -> Iterator[Block]:
    yield (
        "Residuals are those of tariff cells: the heaviest in blue, and the most extreme of the rest in orange. Cells "
        "with few claims fall into curved bands and bend the Q-Q plot even when the model is right."
    )
    for model in spec.models:
        yield Heading(_words(model).capitalize())
        if (residuals := tables["residuals"].filter(model=model))["std_deviance"].count() > 2:
            yield model_charts.residuals(residuals, model)
        if len(by_factor := tables["actual_expected"].filter(model=model)):
            yield model_charts.actual_expected(by_factor, model)
        if "interaction_profile" in tables and len(profile := tables["interaction_profile"].filter(model=model)):
            yield (
                "The most promising interaction. Solid lines that are not parallel where the dotted ones are "
                "point to it."
            )
            yield model_charts.interaction(profile, model)


def main_curves(tables: Tables) -> list[tuple[pl.DataFrame, pl.DataFrame]]:
    """Lift and Lorenz tables of the whole price, held out first."""
    samples = tables["lift"]["sample"].unique().sort(descending=True)
    model = tables["lift"]["model"][-1]
    return [
        (tables["lift"].filter(sample=each, model=model), tables["lorenz"].filter(sample=each, model=model))
        for each in samples
    ]


def performance_blocks(tables: Tables, spec: Spec) -> Iterator[Block]:
    if spec.validation.holdout:
        yield (
            "Held out means fitted again without the last year, or without a seeded share of the policies, and "
            "tried on those."
        )
    else:
        yield (
            "These figures are on the data the models were fitted to, which flatters them. [validation] holds some out."
        )
    for lift, lorenz in main_curves(tables)[:1]:
        yield model_charts.performance(lift, lorenz)
    yield grid(tables["validation"].pivot("statistic", index=["sample", "model"], values="value"))


def credibility_blocks(tables: Tables) -> Iterator[Block]:
    if "credibility" not in tables:
        return
    yield (
        "A level's own experience against the GLM is trusted to the degree z: U = z × own + 1 − z. A new level gets 1."
    )
    for table in tables["credibility"].partition_by("model", "factor"):
        model, factor = table["model"][0], table["factor"][0]
        ends = table.sort("relativity", descending=True, maintain_order=True).select(
            "level", "weight", "experience", "z", "relativity"
        )
        yield Heading(f"{factor}, {_words(model)}")
        yield model_charts.credibility(table)
        yield statistics(tables["credibility_structure"].filter(model=model, factor=factor))
        if len(ends) > 10:
            yield "The five dearest and five cheapest levels:"
        yield grid(pl.concat([ends.head(5), ends.tail(5)]) if len(ends) > 10 else ends)
    if "claim_counts" in tables:
        yield from count_blocks(tables)


def count_blocks(tables: Tables) -> Iterator[Block]:
    yield Heading("Claims by policy")
    yield "Policies by their number of claims, as observed and under four laws. The lowest AIC fits best."
    yield grid(tables["claim_counts"].with_columns(pl.col("^claims_.*$").round().cast(pl.Int64)))
    yield "The exact Bayesian factor on the premium of a driver of mean frequency, by years insured and claims made:"
    factors = tables["experience_factors"].filter(pl.col("years").is_in([1, 2, 3, 5, 10]))
    yield grid(
        factors.with_columns(claims=pl.format("claims {}", "claims")).pivot("claims", index="years", values="factor")
    )
