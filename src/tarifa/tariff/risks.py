"""From a table of risks to their levels, with an error for one that cannot be priced."""

import datetime as dt
from collections.abc import Iterator, Sequence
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
from .shaped_risks import ShapedRisks
from .spellings import EMPTY_TO_PANDAS, LostInTyping, known_values, lost_in_typing, stored_spellings


@dataclass(frozen=True)
class Risks:
    """`sources` are the levels of each part as read, and `levels` those of each factor."""

    size: int
    sources: dict[str, Coded]
    levels: dict[str, Coded]
    scale_levels: pl.Series | None
    warnings: list[str]


def request_for(rating: Rating, options: FileOptions, everything: bool, more: Sequence[Wanted] = ()) -> Request:
    options = options.model_copy(update={"missing": rating.missing, "timezone": options.timezone or rating.timezone})
    return Request([*rating.file_columns(), *more], options, everything=everything, placeholders=rating.placeholders)


def _values(connection: Connection, table: TextTable, rule: LevelRule, known: set[str], date: dt.date) -> pl.Series:
    """Each risk's text, number or age."""
    values = table.values(rule.column, rule.kind, needed=rule.numeric, stored=stored_spellings(known))
    if rule.positive and (values <= 0).any():
        raise table.refusal(
            (values <= 0).arg_true()[0],
            rule.column,
            "is not positive, and the premium is in proportion to it. Correct it.",
        )
    if not rule.age:
        return values
    births = born_by(values, table.staged.formats[column_key(rule.column)], date.year)
    ages = ages_on(connection, births, date)
    impossible = ~ages.is_between(*AGE_RANGE).fill_null(True)
    if impossible.any():
        raise table.refusal(impossible.arg_true()[0], rule.column, f"gives no possible age on {date}. Correct it.")
    return ages


def _is_a_lost_number(text: str, lost: LostInTyping) -> bool:
    try:
        return float(text) in lost.numbers
    except ValueError:
        return False


def _lost_in_typing(table: TextTable, column: str, known: set[str]) -> Iterator[str]:
    """An error where a column that was not read as text no longer says which level is meant, or a warning."""
    lost = lost_in_typing(known)
    values = table.values(column, "text")
    is_numeric = column_key(column) in table.reading.typed_columns
    for text in values.drop_nulls().unique(maintain_order=True) if lost.numbers or lost.has_truth_words else ():
        is_truth_value = lost.has_truth_words and text in ("true", "false") and text not in known
        if is_truth_value or (is_numeric and _is_a_lost_number(text, lost)):
            example = "" if is_truth_value else f", such as {lost.numbers[float(text)]!r}"
            reason = f"has lost how the tariff writes its levels{example}. Read the column as text, as with dtype=str."
            raise table.refusal((values == text).arg_true()[0], column, reason)
    lookalikes = [text for text in EMPTY_TO_PANDAS if text in known]
    if lookalikes and table.reading.format == "" and values.has_nulls():
        yield (
            f"{values.null_count():,} risks have no {column!r}, and pandas reads the level {lookalikes[0]!r} as none. "
            "If that is meant, read the file with keep_default_na=False."
        )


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
    room = 2 if factor.powers else 1  # a proportion holds beyond the book, so only a likely slip of the unit is named
    beyond = ((levels.values < least / room) | (levels.values > most * room))[levels.codes].sum()
    if beyond:
        yield f"{beyond:,} risks have a {factor.name!r} outside the book's {least:g} to {most:g}, and are extrapolated."


def _unseen(table: TextTable, factor: RatedFactor, levels: Coded, located: int) -> Iterator[str]:
    """A warning of levels that the tariff lacks, or an error where it cannot price them. Some may be `located`."""
    known = set(factor.levels)
    unseen = [code for code, level in enumerate(levels.levels) if level not in known]
    if factor.numeric or factor.is_pair or not unseen:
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
    given = "1" if factor.is_credibility else "the mean"
    if located:
        given = "what nearby places suggest" + (", or without coordinates the mean," if located < len(rows) else "")
    yield f"{len(rows):,} risks have a level of {factor.name!r} never seen, and get {given} for it: {names}."


def levels_on_scale(risks: ShapedRisks, scale: RatedScale) -> pl.Series:
    """Null for a risk that has none."""
    column = next(filter(risks.has, scale.columns), None)
    if column is None:
        return pl.repeat(None, len(risks.table.row_ids), dtype=pl.String, eager=True)
    table = risks.holding(column, "text")
    levels = table.values(column, "text", stored=stored_spellings(scale.levels))
    unknown = ~levels.is_in(scale.levels).fill_null(True)
    if unknown.any():
        row = unknown.arg_true()[0]
        raise table.refusal(row, column, f"is not a level of the scale. {suggestion(levels[row], scale.levels)}")
    return levels


def _read_parts(rating: Rating, risks: ShapedRisks, date: dt.date, warnings: list[str]) -> dict[str, Coded]:
    known = known_values(rating)
    sources = {}
    with connect() as connection:
        for name, part in rating.parts.items():
            rule = part.rule
            table = risks.holding(rule.column, rule.kind)
            if name in known:
                warnings += _lost_in_typing(table, rule.column, known[name])
            values = _values(connection, table, rule, known.get(name, set()), date)
            sources[name] = _coded(connection, values, rule)
            if rule.age and (unborn := (values < 0).sum()):
                warnings.append(f"{unborn:,} risks have a {rule.column!r} after {date}, and take the lowest age.")
    return sources


def _coordinates(rating: Rating, risks: ShapedRisks) -> dict[str, Coded]:
    """Those that the risks have."""
    axes = {}
    for axis, rule in rating.coordinates.items():
        if risks.has(rule.column):
            values = risks.holding(rule.column, "number").values(rule.column, "number").cast(pl.Float64).to_numpy()
            axes[axis] = Coded([], np.arange(len(values)), values)
    return axes


def entering(absent: int, scale: RatedScale) -> Iterator[str]:
    if absent:
        yield (
            f"{absent:,} risks have no bonus-malus level, and enter at the entry level {scale.entry!r}. "
            f"Give their levels in a column {scale.columns[0]!r}."
        )


def read_risks(rating: Rating, table: TextTable, date: dt.date, at_levels: pl.Series | None = None) -> Risks:
    """`at_levels` take the place of the risks' own bonus-malus levels."""
    risks = ShapedRisks(table, rating.shaping)
    warnings = [*table.reading.warnings, *risks.lookup_warnings()]
    sources = _read_parts(rating, risks, date, warnings) | _coordinates(rating, risks)
    levels = {factor.name: factor.resolve(sources) for factor in rating.factors}
    for factor in rating.factors:
        warnings += _extrapolated(factor, levels[factor.name])
        warnings += _unseen(table, factor, levels[factor.name], len(factor.new_places(sources)[0]))
    scale_levels = None
    if scale := rating.scale:
        scale_levels = levels_on_scale(risks, scale) if at_levels is None else at_levels
        warnings += entering(scale_levels.null_count(), scale)
        scale_levels = scale_levels.fill_null(scale.entry)
    return Risks(len(table.row_ids), sources, levels, scale_levels, list(dict.fromkeys(warnings)))
