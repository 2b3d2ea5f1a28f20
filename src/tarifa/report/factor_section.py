"""Each rating factor of the tariff, beside its one-way experience and last year's."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ..arrays import Floats
from ..glm.fitted import Z_95
from ..tables import Tables
from ..tariff.rating import RatedFactor, Rating
from . import tariff_charts
from .automatic_section import own_blocks, turning_blocks
from .blocks import Block, Heading, grid
from .drawing import MOST_LEVELS, among_largest

_LEAST_VARIANCE = 1e-20  # below it a level is the base or is fixed, and has no interval


def factor_blocks(tables: Tables, rating: Rating) -> Iterator[Block]:
    factors = [factor for factor in rating.factors if not factor.is_credibility]
    if not factors:
        return
    yield (
        "A relativity is the product of those for frequency and severity, against the base level. The one-way figure "
        "is the level's own capped cost for each year of exposure: it differs where factors are correlated, and "
        "counts their effect twice."
    )
    for factor in factors:
        yield Heading(factor.name)
        if factor.powers:
            yield f"The risk premium is multiplied by this value{', twice' if factor.powers['relativity'] > 1 else ''}."
            continue
        table = factor_table(tables, factor)
        yield from turning_blocks(tables, factor)
        yield from own_blocks(tables, table, factor) or _one_factor(table, factor)


def _one_factor(table: pl.DataFrame, factor: RatedFactor) -> Iterator[Block]:
    if factor.numeric:
        yield "A numeric factor: the relativity is raised to the power of its value."
    else:
        if len(table) > MOST_LEVELS:
            yield f"The {MOST_LEVELS} levels of most exposure, of {len(table):,}. The table tariff has them all."
            table = table.filter(among_largest(pl.col("exposure"), MOST_LEVELS))
        yield tariff_charts.factor(table, factor.name)
    yield grid(table)


def factor_table(tables: Tables, factor: RatedFactor) -> pl.DataFrame:
    one_way = tables["one_way"].filter(factor=factor.name)
    modelled = np.array(factor.multipliers.get("uncapped", factor.multipliers["relativity"]))
    spread = np.exp(Z_95 * np.sqrt(_variances(tables["covariance"], factor)))
    return pl.DataFrame(
        {
            "level": factor.levels,
            "exposure": one_way["exposure"],
            "claims": one_way["claims"],
            **factor.multipliers,
            "lower": modelled / spread,
            "upper": modelled * spread,
            "one_way": _one_way_relativities(one_way, factor),
            "last_year": _last_years_relativities(tables, factor),
        }
    ).fill_nan(None)


def _variances(covariance: pl.DataFrame, factor: RatedFactor) -> Floats:
    """Of each level's log relativity to the tariff's base. The models are independent, so theirs add up."""
    variance = np.zeros(len(factor.levels))
    for of_model in covariance.filter(factor=factor.name, with_factor=factor.name).partition_by("model"):
        if len(of_model) == len(variance):  # a wide factor's, each against the mean of the levels
            variance += of_model["value"].to_numpy()
            continue
        matrix = of_model["value"].to_numpy().reshape(len(variance), -1)
        if factor.base:
            base = factor.levels.index(factor.base)
            variance += np.diag(matrix) - 2 * matrix[base] + matrix[base, base]
        else:
            variance += np.diag(matrix)
    return np.where(variance > _LEAST_VARIANCE, variance, np.nan)


def _one_way_relativities(one_way: pl.DataFrame, factor: RatedFactor) -> Floats:
    """Each level's capped cost a year over the base level's. NaN where there is no base, or it has no cost."""
    rate = (one_way["capped_cost"] / one_way["exposure"]).to_numpy()
    base_rate = rate[factor.levels.index(factor.base)] if factor.base else 0.0
    return rate / base_rate if base_rate else np.full(len(rate), np.nan)


def _last_years_relativities(tables: Tables, factor: RatedFactor) -> pl.Series:
    if "change_relativities" not in tables or factor.name not in tables["change_relativities"]["factor"]:
        return pl.Series([None] * len(factor.levels), dtype=pl.Float64)
    return tables["change_relativities"].filter(pl.col("new").is_not_null(), factor=factor.name)["old"]
