"""Pricing a table of risks."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from ..arrays import Flags, Floats
from ..coded import Coded
from ..errors import TarifaError, listing
from ..ingest.table import TextTable
from ..names import unused_names
from .rating import RatedPeril, Rating
from .risks import Risks, read_risks
from .shaped_risks import ShapedRisks

Interval = Callable[[str, dict[str, Coded], int], Floats]
PerilInterval = Callable[[str | None, str, dict[str, Coded], int], Floats]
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


@dataclass(frozen=True)
class _Priced:
    """`on_the_scale` is the risk premium times the level's relativity. `more` has what was asked for beside prices."""

    prices: dict[str, Floats]
    on_the_scale: Floats
    more: Columns
    warnings: list[str]


def _priced(
    rating: Rating,
    table: TextTable,
    date: dt.date,
    explain: bool,
    half_width: Interval | None,
    at_levels: pl.Series | None,
) -> _Priced:
    risks = read_risks(rating, table, date, at_levels)
    risk_premium = rating.product(risks.sources, risks.size)
    _refuse_meaningless(risk_premium, table)
    level_relativity = _level_relativity(rating, risks)
    prices = {
        "frequency": rating.product(risks.sources, risks.size, "frequency"),
        "severity": rating.product(risks.sources, risks.size, "severity"),
        "risk_premium": risk_premium,
        "gross_premium": rating.gross(risk_premium, level_relativity),
    }
    more = _intervals(rating, risks, prices, half_width) if half_width else {}
    more |= _explanation(rating, risks) if explain else {}
    return _Priced(prices, risk_premium * level_relativity, more, risks.warnings)


def _among_all(values: pl.Series | Floats, buys: Flags) -> pl.Series:
    """Values of the risks that buy a peril, with nulls for the others."""
    return pl.Series(values).gather(pl.Series(np.cumsum(buys) - 1).set(pl.Series(~buys), None))


def _new_cover_values(peril: RatedPeril, table: TextTable, buys: Flags) -> Iterator[str]:
    for column, known in peril.cover_values.items():
        values = table.values(column, "text").fill_null("")
        for is_bought, outcome in ((False, "without"), (True, "with")):
            if new := values.filter(~values.is_in(known) & pl.Series(buys == is_bought)).to_list():
                yield (
                    f"{len(new):,} risks have a {column!r} that the book never held, and are priced {outcome} "
                    f"{peril.name}: {listing(dict.fromkeys(new))}. The book has {listing(known)}."
                )


def buyers(rating: Rating, peril: RatedPeril, table: TextTable) -> Flags:
    if peril.cover:
        return ShapedRisks(table, rating.shaping).meets(peril.cover)
    return np.ones(len(table.row_ids), np.bool_)


def _with_their_perils(warnings: dict[str, list[str]]) -> Iterator[str]:
    """Each one once. One that does not hold for every peril names those for which it does."""
    for warning in dict.fromkeys(warning for of_peril in warnings.values() for warning in of_peril):
        perils = [peril for peril, of_peril in warnings.items() if warning in of_peril]
        yield warning if len(perils) == len(warnings) else f"{', '.join(perils)}: {warning}"


def _of_perils(
    rating: Rating,
    table: TextTable,
    date: dt.date,
    explain: bool,
    half_width: PerilInterval | None,
    at_levels: pl.Series | None,
) -> Quotes:
    """Each peril reads only the risks that buy it, so the others need none of its values."""
    size = len(table.row_ids)
    frequency, cost, risk_premium, scaled = np.zeros((4, size))
    by_peril: Columns = {}
    more: Columns = {}
    warnings: list[str] = []
    told_by_peril = {}
    for peril in rating.perils:
        alone = rating.alone(peril)
        buys = buyers(rating, peril, table)
        interval = partial(half_width, peril.name) if half_width else None
        levels = None if at_levels is None else at_levels.filter(pl.Series(buys))
        priced = _priced(alone, table.rows(buys), date, explain, interval, levels)
        frequency[buys] += priced.prices["frequency"]
        cost[buys] += priced.prices["frequency"] * priced.prices["severity"]
        risk_premium[buys] += priced.prices["risk_premium"]
        scaled[buys] += priced.on_the_scale * alone.premium.get("bonus_malus_balance", 1.0)
        by_peril[f"risk_premium_{peril.name}"] = _among_all(priced.prices["risk_premium"], buys).fill_null(0)
        peril_columns = {name: values for name, values in priced.more.items() if name not in rating.loadings}
        more |= {f"{name}_{peril.name}": _among_all(values, buys) for name, values in peril_columns.items()}
        told_by_peril[peril.name] = priced.warnings
        warnings += _new_cover_values(peril, table, buys)
    if none := int((risk_premium == 0).sum()):
        warnings.append(f"{none:,} risks buy no peril, and pay only the fixed expense or the minimum premium.")
    with np.errstate(invalid="ignore"):
        totals = {"frequency": frequency, "severity": cost / frequency, "risk_premium": risk_premium}
    loadings = {name: np.full(size, value) for name, value in rating.loadings.items() if value and explain}
    columns = {**totals, "gross_premium": rating.gross(scaled), **by_peril, **more, **loadings}
    return Quotes(pl.DataFrame(columns).fill_nan(None), [*_with_their_perils(told_by_peril), *warnings])


def quote(
    rating: Rating,
    table: TextTable,
    date: dt.date,
    explain: bool = False,
    half_width: PerilInterval | None = None,
    at_levels: pl.Series | None = None,
) -> Quotes:
    """The price columns for each risk. `half_width` gives that of a peril's and model's 95% interval, in logs.

    `at_levels` take the place of the risks' own bonus-malus levels.
    """
    if rating.perils:
        return _of_perils(rating, table, date, explain, half_width, at_levels)
    priced = _priced(rating, table, date, explain, partial(half_width, None) if half_width else None, at_levels)
    return Quotes(pl.DataFrame(priced.prices | priced.more).fill_nan(None), priced.warnings)


def beside(inputs: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """The input's columns and then the prices. An input column of a price's name gets `input_` before it."""
    names = unused_names(inputs.columns, prices.columns, "input_{}")
    renamed = [column.alias(name) for column, name in zip(inputs.get_columns(), names, strict=True)]
    return pl.DataFrame([*renamed, *prices.get_columns()])
