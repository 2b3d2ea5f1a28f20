"""From a table of risks to their levels, with an error for one that cannot be priced."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..coded import Coded
from ..database import Connection, connect
from ..errors import TarifaError, listing, suggestion
from ..ingest.records import Request, Wanted
from ..ingest.table import TextTable
from ..ingest.values import born_by
from ..levels import AGE_RANGE, ages_on, levels_of
from ..spec.factors import LevelRule
from ..spec.sources import FileOptions
from ..spec.values import column_key
from .rating import RatedFactor, RatedScale, Rating


@dataclass(frozen=True)
class Risks:
    """`sources` are the levels of each part as read, and `levels` those of each factor."""

    size: int
    sources: dict[str, Coded]
    levels: dict[str, Coded]
    scale_levels: pl.Series | None
    warnings: list[str]


def request_for(rating: Rating, options: FileOptions, everything: bool) -> Request:
    wanted = [Wanted(part.rule.column, part.rule.kind, f"the factor {name!r}") for name, part in rating.parts.items()]
    if rating.scale:
        wanted += [Wanted(column, "text", "the scale", optional=True) for column in rating.scale.columns]
    return Request(wanted, options.model_copy(update={"missing": rating.missing}), everything=everything)


def _values(connection: Connection, table: TextTable, rule: LevelRule, date: dt.date) -> pl.Series:
    """Each risk's text, number or age."""
    values = table.values(rule.column, rule.kind, needed=rule.numeric)
    if not rule.age:
        return values
    births = born_by(values, table.staged.formats[column_key(rule.column)], date.year)
    ages = ages_on(connection, births, date)
    impossible = ~ages.is_between(*AGE_RANGE).fill_null(True)
    if impossible.any():
        raise table.refusal(impossible.arg_true()[0], rule.column, f"gives no possible age on {date}. Correct it.")
    return ages


def _coded(connection: Connection, values: pl.Series, rule: LevelRule) -> Coded:
    distinct = values.unique().sort()  # with any null first
    first_code = 1 if values.has_nulls() else 0
    codes = (values.rank("dense").cast(pl.Int64) - 1 + first_code).fill_null(0).to_numpy()
    labels = levels_of(connection, distinct, rule).to_list()
    if rule.numeric:
        return Coded(labels, codes, distinct.cast(pl.Float64).to_numpy())
    return Coded(labels, codes).relabelled(labels)


def _extrapolated(factor: RatedFactor, levels: Coded) -> Iterator[str]:
    if not factor.span or levels.values is None:
        return
    least, *_, most = factor.span
    beyond = ((levels.values < least) | (levels.values > most))[levels.codes].sum()
    if beyond:
        yield f"{beyond:,} risks have a {factor.name!r} outside the book's {least:g} to {most:g}, and are extrapolated."


def _unseen(table: TextTable, factor: RatedFactor, levels: Coded) -> Iterator[str]:
    """A warning of levels that the tariff lacks, or an error where it cannot price them."""
    known = set(factor.levels)
    unseen = [code for code, level in enumerate(levels.levels) if level not in known]
    if factor.numeric or not unseen:
        return
    rows = np.flatnonzero(np.isin(levels.codes, unseen))
    names = listing(levels.levels[code] for code in unseen)
    if not factor.open:
        columns = ", ".join(repr(part.rule.column) for part in factor.parts)
        raise TarifaError(
            f"{table.staged.place(table.row_ids[int(rows[0])])}, column {columns}: the tariff has no level {names} of "
            f"the factor {factor.name!r}, so {len(rows):,} of the risks cannot be priced. "
            + suggestion(levels.levels[levels.codes[rows[0]]], factor.levels)
        )
    yield f"{len(rows):,} risks have a level of {factor.name!r} never seen, and get 1 for it: {names}."


def _scale_levels(table: TextTable, scale: RatedScale) -> pl.Series:
    """Null for a risk that has none."""
    column = next(filter(table.has, scale.columns), None)
    if column is None:
        return pl.repeat(None, len(table.row_ids), dtype=pl.String, eager=True)
    levels = table.values(column, "text")
    unknown = ~levels.is_in(scale.levels).fill_null(True)
    if unknown.any():
        row = unknown.arg_true()[0]
        raise table.refusal(row, column, f"is not a level of the scale. {suggestion(levels[row], scale.levels)}")
    return levels


def read_risks(rating: Rating, table: TextTable, date: dt.date) -> Risks:
    warnings = list(table.reading.warnings)
    sources = {}
    with connect() as connection:
        for name, part in rating.parts.items():
            values = _values(connection, table, part.rule, date)
            sources[name] = _coded(connection, values, part.rule)
            if part.rule.age and (unborn := (values < 0).sum()):
                warnings.append(f"{unborn:,} risks have a {part.rule.column!r} after {date}, and take the lowest age.")
    levels = {factor.name: factor.resolve(sources) for factor in rating.factors}
    for factor in rating.factors:
        warnings += _extrapolated(factor, levels[factor.name])
        warnings += _unseen(table, factor, levels[factor.name])
    scale_levels = None
    if scale := rating.scale:
        scale_levels = _scale_levels(table, scale)
        if absent := scale_levels.null_count():
            warnings.append(
                f"{absent:,} risks have no bonus-malus level, and enter at the entry level {scale.entry!r}. "
                f"Give their levels in a column {scale.columns[0]!r}."
            )
        scale_levels = scale_levels.fill_null(scale.entry)
    return Risks(len(table.row_ids), sources, levels, scale_levels, warnings)
