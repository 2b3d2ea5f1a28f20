"""Each rating factor of the tariff, beside its one-way experience and last year's."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ..arrays import Floats
from ..glm.fitted import Z_95
from ..tables import Tables
from ..tariff.rating import RatedFactor, Rating
from . import tariff_charts
from .blocks import Block, Heading, grid
from .drawing import MOST_LEVELS


def _variances(covariance: pl.DataFrame, factor: RatedFactor) -> Floats:
    """Of each level's log relativity to the tariff's base. The models are independent, so theirs add up."""
    variance, base = np.zeros(len(factor.levels)), factor.levels.index(factor.base) if factor.base else None
    for own in covariance.filter(factor=factor.name, with_factor=factor.name).partition_by("model"):
        matrix = own["value"].to_numpy().reshape(len(variance), -1)
        variance += np.diag(matrix) if base is None else np.diag(matrix) - 2 * matrix[base] + matrix[base, base]
    return np.where(variance > 1e-20, variance, np.nan)


def factor_table(tables: Tables, factor: RatedFactor) -> pl.DataFrame:
    one_way = tables["one_way"].filter(factor=factor.name)
    rate = (one_way["capped_cost"] / one_way["exposure"]).to_numpy()
    at_base = rate[factor.levels.index(factor.base)] if factor.base else 0.0
    relativity = np.array(factor.multipliers["relativity"])
    modelled = np.array(factor.multipliers.get("uncapped", relativity))
    spread = np.exp(Z_95 * np.sqrt(_variances(tables["covariance"], factor)))
    changes = tables.get("change_relativities")
    old = None if changes is None else changes.filter(pl.col("new").is_not_null(), factor=factor.name)["old"]
    return pl.DataFrame(
        {
            "level": factor.levels,
            "exposure": one_way["exposure"],
            "claims": one_way["claims"],
            **factor.multipliers,
            "lower": modelled / spread,
            "upper": modelled * spread,
            "one_way": rate / at_base if at_base else np.full(len(rate), np.nan),
            "last_year": pl.Series([None] * len(rate), dtype=pl.Float64) if old is None else old,
        }
    ).fill_nan(None)


def factor_blocks(tables: Tables, rating: Rating) -> Iterator[Block]:
    if not (factors := [factor for factor in rating.factors if not factor.open]):
        return
    yield (
        "A relativity is the product of those for frequency and severity, against the base level. The one-way figure "
        "is the level's own capped cost for each year of exposure: it differs where factors are correlated, and "
        "counts their effect twice."
    )
    for factor in factors:
        table = factor_table(tables, factor)
        yield Heading(factor.name)
        if factor.numeric:
            yield "A numeric factor: the relativity is raised to the power of its value."
        else:
            if len(table) > MOST_LEVELS:
                yield f"The {MOST_LEVELS} levels of most exposure, of {len(table):,}. The table tariff has them all."
                table = table.filter(pl.col("exposure").rank("ordinal", descending=True) <= MOST_LEVELS)
            yield tariff_charts.factor(table, factor.name)
        yield grid(table)
