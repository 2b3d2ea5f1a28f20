"""A table with one row for each group and period, taken in as arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from .. import calls
from ..arrays import Codes, Floats, sum_by
from ..errors import TarifaError
from ..frames import as_polars, column_of, natural_order, numbers_of, text_of

Label = tuple[str, ...]  # a group's value in each of the columns that name it


@dataclass(frozen=True)
class Credibility:
    """`groups` has `group`, `weight`, `mean`, `z` and `premium`; `cohorts` the same for the upper of two levels."""

    groups: pl.DataFrame
    structure: dict[str, float]
    cohorts: pl.DataFrame | None = None


@dataclass(frozen=True)
class Periods:
    """The rows of positive weight: each one's group among `labels`, its weight `w`, its ratio `x` and its `time`.

    `weightless` are the groups that have no such row.
    """

    labels: list[Label]
    group: Codes
    w: Floats
    x: Floats
    time: Floats
    weightless: list[Label]

    def sum(self, values: Floats | None) -> Floats:
        return sum_by(self.group, values, len(self.labels))

    def mean(self, values: Floats) -> Floats:
        return self.sum(self.w * values) / self.sum(self.w)


def in_natural_order(labels: set[Label]) -> list[Label]:
    return sorted(labels, key=lambda label: [natural_order(part) for part in label])


def distinct_and_codes(labels: list[Label]) -> tuple[list[Label], Codes]:
    """The different labels in natural order, and the place of each given one among them."""
    distinct = in_natural_order(set(labels))
    code_of = {label: code for code, label in enumerate(distinct)}
    return distinct, np.array([code_of[label] for label in labels], np.intp)


def _row_labels(data: pl.DataFrame, keys: list[str]) -> list[Label]:
    columns = [text_of(column_of(data, key)).fill_null("(missing)").to_list() for key in keys]
    return list(zip(*columns, strict=True))


def periods_of(
    frame: Any, keys: list[str], ratio: str | None, total: str | None, weight: str | None, time: str | None = None
) -> Periods:
    if (ratio is None) == (total is None):
        raise TarifaError("Give either ratio (a mean for each unit of weight) or total (its sum), and not both.")
    everything = as_polars(frame)
    w = np.ones(len(everything)) if weight is None else numbers_of(everything, weight)
    if (w < 0).any():
        raise TarifaError(f"Row {int(w.argmin())} of {weight!r} is negative. A weight is 0 or more.")
    data = everything.filter(w > 0)
    w = w[w > 0]
    x = numbers_of(data, ratio) if total is None else numbers_of(data, total) / w
    labels, codes = distinct_and_codes(_row_labels(data, keys))
    named = everything.drop_nulls([calls.column_name("A group", key) for key in keys])
    weightless = set(_row_labels(named, keys)) - set(labels) if len(data) < len(everything) else set()
    if time is not None and column_of(data, time).dtype.is_temporal():
        raise TarifaError(f"The column {time!r} holds dates. Number the periods 1, 2, 3 instead.")
    times = np.zeros(len(w)) if time is None else numbers_of(data, time)
    return Periods(labels, codes, w, x, times, in_natural_order(weightless))


def label_columns(labels: list[Label], names: list[str]) -> dict[str, pl.Series]:
    return {name: pl.Series([label[place] for label in labels], dtype=pl.String) for place, name in enumerate(names)}


def with_weightless(
    table: pl.DataFrame, weightless: list[Label], names: list[str], **values: Floats | float
) -> pl.DataFrame:
    """The table with a row of no weight and these `values` for each of the groups, all in natural order."""
    if not weightless:
        return table
    filled = {
        name: np.broadcast_to(value, len(weightless)) for name, value in {"weight": 0.0, "z": 0.0, **values}.items()
    }
    table = pl.concat([table, pl.DataFrame({**label_columns(weightless, names), **filled})], how="diagonal")
    _, places = distinct_and_codes(table.select(names).rows())
    return table[np.argsort(places)]
