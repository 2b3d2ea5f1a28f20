"""Pricing a table of risks."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..arrays import Floats
from ..coded import Coded
from ..errors import TarifaError
from ..ingest.table import TextTable
from ..names import unused_names
from .rating import Rating
from .risks import Risks, read_risks

Interval = Callable[[str, dict[str, Coded], int], Floats]
Columns = dict[str, pl.Series | Floats]


@dataclass(frozen=True)
class Quotes:
    prices: pl.DataFrame
    warnings: list[str]


def _refuse_meaningless(risk_premium: Floats, table: TextTable) -> None:
    is_sound = np.isfinite(risk_premium) & (risk_premium > 0)
    if not is_sound.all():
        place = table.staged.place(table.row_ids[int(is_sound.argmin())])
        raise TarifaError(
            f"{place}: a numeric factor is so far out of range that the premium is meaningless. Correct it."
        )


def _level_relativity(rating: Rating, risks: Risks) -> Floats:
    if rating.scale is None or risks.scale_levels is None:
        return np.ones(risks.size)
    scale = rating.scale
    return risks.scale_levels.replace_strict(scale.levels, scale.relativities, return_dtype=pl.Float64).to_numpy()


def _explanation(rating: Rating, risks: Risks) -> Columns:
    """Every number that the premium is the product of."""
    shown: Columns = {"base_risk_premium": np.full(risks.size, rating.premium["base_risk_premium"])}
    for factor in rating.factors:
        levels = risks.levels[factor.name]
        shown[f"{factor.name}_level"] = levels.labels()
        shown[f"{factor.name}_relativity"] = factor.multiplier(risks.sources)
    if risks.scale_levels is not None:
        shown["bonus_malus_level"] = risks.scale_levels
        shown["bonus_malus_relativity"] = _level_relativity(rating, risks)
        shown["bonus_malus_balance"] = np.full(risks.size, rating.premium["bonus_malus_balance"])
    return shown | {name: np.full(risks.size, value) for name, value in rating.loadings.items() if value}


def _intervals(rating: Rating, risks: Risks, prices: dict[str, Floats], half_width: Interval) -> Columns:
    has_two_models = "base_frequency" in rating.premium
    columns = {"frequency": "frequency", "severity": "severity"} if has_two_models else {"pure_premium": "risk_premium"}
    ends: Columns = {}
    for model, name in columns.items():
        width = half_width(model, risks.levels, risks.size)
        ends[f"{name}_lower"] = prices[name] * np.exp(-width)
        ends[f"{name}_upper"] = prices[name] * np.exp(width)
    return ends


def quote(
    rating: Rating, table: TextTable, date: dt.date, explain: bool = False, half_width: Interval | None = None
) -> Quotes:
    """The price columns for each risk. `half_width` gives that of a model's 95% interval, on the log scale."""
    risks = read_risks(rating, table, date)
    risk_premium = rating.product(risks.sources, risks.size)
    _refuse_meaningless(risk_premium, table)
    prices = {
        "frequency": rating.product(risks.sources, risks.size, "frequency"),
        "severity": rating.product(risks.sources, risks.size, "severity"),
        "risk_premium": risk_premium,
        "gross_premium": rating.gross(risk_premium, _level_relativity(rating, risks)),
    }
    columns: Columns = dict(prices)
    if half_width:
        columns |= _intervals(rating, risks, prices, half_width)
    if explain:
        columns |= _explanation(rating, risks)
    return Quotes(pl.DataFrame(columns).fill_nan(None), risks.warnings)


def beside(inputs: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """The input's columns and then the prices. An input column of a price's name gets `input_` before it."""
    names = unused_names(inputs.columns, prices.columns, "input_{}")
    renamed = [column.alias(name) for column, name in zip(inputs.get_columns(), names, strict=True)]
    return pl.DataFrame([*renamed, *prices.get_columns()])
