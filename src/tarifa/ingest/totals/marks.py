"""The cells that can mark a row as a total: an empty one, a word such as "Total", or a label that few rows hold."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from ...arrays import Codes, Flags
from .columns import Column, Table
from .sums import Figures

_MOST_MARKED = 0.7  # of the rows: with groups of one and several levels, totals can outnumber the data

MarkKind = Literal["empty", "word", "rare label", "heavy label", "rare number"]


@dataclass(frozen=True)
class Mark:
    """The `rows` that one column marks in one way. For rare labels, `labels` has every row's."""

    kind: MarkKind
    rows: Codes
    labels: Codes | None = None


def _is_mostly_unique(counts: Codes) -> bool:
    return bool(2 * np.count_nonzero(counts == 1) > counts.sum())


def _without_groups_of_one(column: Column, labels: Codes, rare_rows: Codes) -> Codes:
    """Of `west` next to `Sum west`, both rare, the first is data."""
    first = rare_rows[:-1][np.diff(rare_rows) == 1]
    pairs = pl.DataFrame({"upper": column.texts.gather(labels[first]), "lower": column.texts.gather(labels[first + 1])})
    upper = pl.col("upper")
    lower = pl.col("lower")
    upper_is_part = pairs.select(lower.str.contains(upper, literal=True) & (lower != upper)).to_series().to_numpy()
    lower_is_part = pairs.select(upper.str.contains(lower, literal=True) & (lower != upper)).to_series().to_numpy()
    return np.setdiff1d(rare_rows, np.concatenate([first[upper_is_part], first[lower_is_part] + 1]))


def _label_marks(column: Column, labels: Codes, figures: Figures, is_sum: Flags, names_only: bool) -> Iterator[Mark]:
    """With `names_only`, as for ids and dates, digits alone are no label."""
    counts = np.bincount(labels, minlength=len(column.texts))
    if _is_mostly_unique(counts):
        return
    can_be_label = column.texts.is_not_null().to_numpy()
    is_name = column.texts.str.contains(r"\p{L}|^\D+$").fill_null(False).to_numpy()
    if names_only:
        can_be_label = is_name
    only_sums_hold = np.bincount(labels, is_sum, len(counts)) == counts
    is_rare = can_be_label & np.where(counts == 1, is_name, only_sums_hold)
    yield Mark("rare label", _without_groups_of_one(column, labels, np.flatnonzero(is_rare[labels])), labels)
    yield Mark("rare number", np.flatnonzero((can_be_label & ~is_name & (counts == 1))[labels]))
    # Totals that share one label weigh at least as much as all the data.
    weights = np.bincount(labels, figures.sizes, len(counts))
    for label in np.flatnonzero(can_be_label & (weights > 0.49 * weights.sum()) & (counts > 1)):
        yield Mark("heavy label", np.flatnonzero(labels == label))


def blank_rows(table: Table, place: int) -> Flags:
    """Where a date or a number belongs, a cell without a digit is as good as empty."""
    if place in table.places_of_kind("date") + table.places_of_kind("number"):
        return ~table.columns[place].rows_with_digits
    return table.columns[place].empty_rows


def find_marks(table: Table, rows: Codes, figures: Figures, is_sum: Flags, summed: list[int]) -> list[Mark]:
    """The marks among these `rows` of the table, which `figures` and `is_sum` describe."""
    ids = [table.places.get(wanted.key) for wanted in table.request.wanted if wanted.role in ("id", "policy")]
    ids_and_dates = [*ids, *table.places_of_kind("date")]
    marks = []
    for place, column in enumerate(table.columns):
        marks.append(Mark("empty", np.flatnonzero(blank_rows(table, place)[rows])))
        marks.append(Mark("word", np.flatnonzero(column.rows_where(column.is_word)[rows])))
        if place not in summed:
            marks += _label_marks(column, column.codes[rows], figures, is_sum, place in ids_and_dates)
    return [mark for mark in marks if 0 < len(mark.rows) <= _MOST_MARKED * len(rows)]


def bare_labels(table: Table) -> Codes:
    """The rows that say "Total" and little else: no date, exposure, count or amount, and mostly empty cells."""
    word_rows = [column.rows_where(column.is_word) for column in table.columns if column.is_word.any()]
    if not word_rows:
        return np.zeros(0, np.int64)
    blanks = [blank_rows(table, place) for place in range(len(table.columns))]
    usually_filled = [blank for blank in blanks if blank.mean() <= _MOST_MARKED]
    is_bare = 2 * np.sum(usually_filled, axis=0, dtype=np.int16) >= max(len(usually_filled) - 1, 1)
    for place in table.summed_places + table.places_of_kind("date"):
        is_bare = is_bare & blanks[place]
    only_bare_rows_say_it = [says for says in word_rows if not (says & ~is_bare).any()]
    return np.flatnonzero(np.any(only_bare_rows_say_it, axis=0))
