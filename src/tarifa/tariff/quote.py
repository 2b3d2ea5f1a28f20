"""Pricing a table of risks."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..arrays import Floats
from ..coded import Coded
from ..database import Connection, connect
from ..errors import TarifaError, listing, suggestion
from ..ingest.records import Request, Wanted
from ..ingest.table import TextTable
from ..ingest.values import born_by
from ..rows.levels import AGE_RANGE, ages_on, levels_of
from ..spec.sources import FileOptions
from ..spec.values import column_key
from .rating import BASES, RatedFactor, RatedPart, RatedScale, Rating

Interval = Callable[[str, dict[str, Coded], int], Floats]


@dataclass(frozen=True)
class Quotes:
    prices: pl.DataFrame
    warnings: list[str]


def request_for(rating: Rating, options: FileOptions, everything: bool) -> Request:
    wanted = [Wanted(part.rule.column, part.rule.kind, f"the factor {name!r}") for name, part in rating.parts.items()]
    if rating.scale:
        wanted += [Wanted(column, "text", "the scale", optional=True) for column in rating.scale.columns]
    return Request(wanted, options.model_copy(update={"missing": rating.missing}), everything=everything)


def _read(connection: Connection, risks: TextTable, part: RatedPart, date: dt.date, warnings: list[str]) -> Coded:
    rule = part.rule
    values = risks.values(rule.column, rule.kind, needed=rule.numeric)
    if rule.age:
        values = ages_on(connection, born_by(values, risks.staged.formats[column_key(rule.column)], date.year), date)
        if (odd := ~values.is_between(*AGE_RANGE).fill_null(True)).any():
            raise risks.refusal(odd.arg_true()[0], rule.column, f"gives no possible age on {date}. Correct it.")
        if early := (values < 0).sum():
            warnings.append(f"{early:,} risks have a {rule.column!r} after {date}, and take the lowest age.")
    distinct = values.unique().sort()
    codes = (values.rank("dense").fill_null(0).cast(pl.Int64) - (not values.has_nulls())).to_numpy()
    labels = levels_of(connection, distinct, rule).to_list()
    if rule.numeric:
        return Coded(labels, codes, distinct.cast(pl.Float64).to_numpy())
    return Coded(labels, codes).relabelled(labels, list(dict.fromkeys(labels)))


def _check_levels(risks: TextTable, factor: RatedFactor, resolved: Coded, warnings: list[str]) -> None:
    known = set(factor.levels)
    if factor.span and resolved.values is not None:
        beyond = ((resolved.values < factor.span[0]) | (resolved.values > factor.span[-1]))[resolved.codes]
        if beyond.any():
            reach = f"{factor.span[0]:g} to {factor.span[-1]:g}"
            warnings.append(
                f"{beyond.sum():,} risks have a {factor.name!r} outside the book's {reach}, and are extrapolated."
            )
    if factor.numeric or not (unknown := [code for code, level in enumerate(resolved.levels) if level not in known]):
        return
    rows = np.flatnonzero(np.isin(resolved.codes, unknown))
    names = listing(resolved.levels[code] for code in unknown)
    if factor.open:
        warnings.append(f"{len(rows):,} risks have a level of {factor.name!r} never seen, and get 1 for it: {names}.")
        return
    columns = ", ".join(repr(part.rule.column) for part in factor.parts)
    raise TarifaError(
        f"{risks.staged.place(risks.row_ids[int(rows[0])])}, column {columns}: the tariff has no level {names} of the "
        f"factor {factor.name!r}, so {len(rows):,} of the risks cannot be priced. "
        + suggestion(resolved.levels[resolved.codes[rows[0]]], factor.levels)
    )


def _scale_levels(risks: TextTable, scale: RatedScale, warnings: list[str]) -> pl.Series:
    columns = scale.columns
    column = next(filter(risks.has, columns), None)
    levels = (
        risks.values(column, "text") if column else pl.repeat(None, len(risks.row_ids), dtype=pl.String, eager=True)
    )
    if column and (unknown := ~levels.is_in(scale.levels).fill_null(True)).any():
        row = unknown.arg_true()[0]
        raise risks.refusal(row, column, f"is not a level of the scale. {suggestion(levels[row], scale.levels)}")
    if absent := levels.null_count():
        warnings.append(
            f"{absent:,} risks have no bonus-malus level, and enter at the entry level {scale.entry!r}. "
            f"Give their levels in a column {columns[0]!r}."
        )
    return levels.fill_null(scale.entry)


def quote(
    rating: Rating, risks: TextTable, date: dt.date, explain: bool = False, spread: Interval | None = None
) -> Quotes:
    """The price columns for each risk. `spread` gives a model's 95% half-width on the log scale."""
    size, warnings, steps = len(risks.row_ids), list(risks.reading.warnings), rating.premium
    with connect() as connection:
        sources = {name: _read(connection, risks, part, date, warnings) for name, part in rating.parts.items()}
    products = {kind: np.full(size, steps.get(step, np.nan)) for kind, step in BASES.items()}
    shown: dict[str, pl.Series | Floats] = {"base_risk_premium": products["relativity"].copy()}
    resolved = {}
    for factor in rating.factors:
        levels = resolved[factor.name] = factor.resolve(sources)
        _check_levels(risks, factor, levels, warnings)
        for kind in products.keys() & factor.multipliers:
            products[kind] *= factor.by_level(levels, kind)[levels.codes]
        if explain:
            shown[f"{factor.name}_level"] = pl.Series(levels.levels, dtype=pl.String).gather(levels.codes)
            shown[f"{factor.name}_relativity"] = factor.by_level(levels)[levels.codes]
    if not (sound := np.isfinite(products["relativity"]) & (products["relativity"] > 0)).all():
        place = risks.staged.place(risks.row_ids[int(sound.argmin())])
        raise TarifaError(
            f"{place}: a numeric factor is so far out of range that the premium is meaningless. Correct it."
        )
    level_relativity = np.ones(size)
    if rating.scale:
        shown["bonus_malus_level"] = own = _scale_levels(risks, rating.scale, warnings)
        level_relativity = own.replace_strict(
            rating.scale.levels, rating.scale.relativities, return_dtype=pl.Float64
        ).to_numpy()
        shown["bonus_malus_relativity"] = level_relativity
        shown["bonus_malus_balance"] = np.full(size, steps["bonus_malus_balance"])
    shown |= {name: np.full(size, value) for name, value in rating.loadings.items() if value}
    prices = {
        "frequency": products["frequency"],
        "severity": products["severity"],
        "risk_premium": products["relativity"],
        "gross_premium": rating.gross(products["relativity"], level_relativity),
    }
    for model in ("frequency", "severity") if "base_frequency" in steps else ("pure_premium",):
        if spread:
            name, width = model.replace("pure", "risk"), spread(model, resolved, size)
            prices |= {f"{name}_lower": prices[name] * np.exp(-width), f"{name}_upper": prices[name] * np.exp(width)}
    return Quotes(pl.DataFrame(prices | (shown if explain else {})).fill_nan(None), warnings)


def beside(inputs: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """The input's columns and then the prices. An input column of a price's name gets `input_` before it."""
    taken, names = set(prices.columns), {}
    for name in inputs.columns:
        new = name
        while column_key(new) in taken or (new != name and new in inputs.columns):
            new = f"input_{new}"
        names[name] = new
    return pl.DataFrame([*inputs.rename(names).get_columns(), *prices.get_columns()])
