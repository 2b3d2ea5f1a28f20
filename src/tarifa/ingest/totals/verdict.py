"""The rule: a row is a total if it is the sum of its neighbours or of all the rest, and a cell marks it."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Codes, Flags
from .chance import beyond_chance
from .columns import Table, guess_summed_places
from .marks import Mark, bare_labels, find_marks
from .sums import Figures, Sums, equal_to, running_sum, sums_of_groups, sums_of_neighbours, sums_of_the_rest

_MOST_ROUNDS = 8  # a total of subtotals with another mark is found once they are gone
_FEW = 3
_HANDFUL = 5


@dataclass(frozen=True)
class Verdict:
    """The places of the rows that are `totals`, and of those that are marked like one but kept in `doubt`."""

    totals: Codes
    doubt: Codes


@dataclass(frozen=True)
class _Search:
    """The rows not yet found to be totals, by their place in the table, and what is known of them."""

    rows: Codes
    figures: Figures
    sums: Sums
    marks: list[Mark]

    @classmethod
    def of(cls, table: Table, all_figures: Figures, rows: Codes, summed: list[int]) -> "_Search":
        figures = all_figures.of_rows(rows)
        sums = sums_of_neighbours(figures, np.arange(len(rows)))
        return cls(rows, figures, sums, find_marks(table, rows, figures, sums.exact, summed))

    def flags(self, places: Codes) -> Flags:
        flags = np.zeros(len(self.rows), bool)
        flags[places] = True
        return flags


def _sum_unmarked_rows(search: _Search, mark: Mark) -> Flags:
    """Which of a mark's rows have a run that mostly lacks the mark: "empty where theirs are filled"."""
    running_marks = running_sum(search.flags(mark.rows))
    start = search.sums.start[mark.rows]
    stop = search.sums.stop[mark.rows]
    return np.asarray(2 * (running_marks[stop] - running_marks[start]) <= stop - start)


def _tower(search: _Search, mark: Mark, chosen: Flags) -> Flags:
    """Which of the chosen rows of a mark are four times the size of any row that is not chosen."""
    others = search.figures.sizes[~search.flags(mark.rows[chosen])]
    return np.asarray(chosen & (search.figures.sizes[mark.rows] >= 4 * others.max(initial=0)))


def _closing_groups(figures: Figures, mark: Mark) -> Flags:
    """A mark's rows that sum the groups between them, where these groups are most of the table."""
    groups = sums_of_groups(figures, mark.rows)
    if not groups.covered or 2 * (groups.covered + np.count_nonzero(groups.lone)) < len(figures) - len(mark.rows):
        return np.zeros(len(mark.rows), bool)
    # The subtotal of a group of one just repeats its row, which tells only if the other marked rows are totals.
    adds_up = groups.whole | groups.lone
    is_plain = adds_up.mean() >= 0.8 and (mark.kind in ("empty", "word") or groups.whole.sum() >= 2)
    return adds_up if is_plain else groups.whole


def _lone_sums(search: _Search, mark: Mark) -> Flags:
    """A mark's rows that sum some of their neighbours, where that is no coincidence."""
    rounded = search.sums.rounded[mark.rows] & _sum_unmarked_rows(search, mark)
    has_several_measures = search.figures.measures_held[mark.rows] > 1
    exact = search.sums.exact[mark.rows] & rounded
    adds_up = rounded if mark.kind == "word" and len(mark.rows) <= _FEW else exact
    towering = _tower(search, mark, (rounded & has_several_measures) | (exact & (exact.mean() >= 0.5)))
    if not adds_up.any():
        return towering
    return towering | beyond_chance(search.figures, search.sums.exact, mark, adds_up)


def _stand_out(search: _Search, mark: Mark, chosen: Flags) -> Flags:
    """Any row has some rare value, so a sum in one measure must also exceed the other rows, and a year of cover."""
    others = search.figures.sizes[~search.flags(mark.rows[chosen])]
    is_larger = search.figures.sizes[mark.rows] >= 1.1 * others.max(initial=1)
    return np.asarray(is_larger | (search.figures.measures_held[mark.rows] > 1))


def _is_too_slight(figures: Figures, mark: Mark) -> bool:
    """Among a handful of amounts, one is easily the sum of others and has a value of its own."""
    is_label = mark.kind not in ("empty", "word")
    return is_label and figures.values.shape[1] == 1 and len(figures) - len(mark.rows) < _HANDFUL


def _totals_marked(search: _Search, mark: Mark) -> Flags:
    """Which of a mark's rows are totals."""
    if _is_too_slight(search.figures, mark):
        return np.zeros(len(mark.rows), bool)
    found = sums_of_the_rest(search.figures, mark.rows)
    if mark.kind == "rare number":  # such as the code 99: too weak a mark for any lesser sum
        return found & _stand_out(search, mark, found)
    found |= _closing_groups(search.figures, mark)
    if mark.kind == "heavy label":
        return found & found.all()
    found |= _lone_sums(search, mark)
    if mark.kind == "rare label" and np.count_nonzero(found) < _FEW:
        return found & _stand_out(search, mark, found)
    return found


def _weighs_as_the_rest(figures: Figures, rows: Codes) -> bool:
    weight = figures.sizes[rows].sum()
    rest = figures.sizes.sum() - weight
    has_larger_rows = len(figures) - len(rows) >= max(2 * len(rows), 4)
    return bool(has_larger_rows and rest > 0 and 0.8 * rest <= weight <= 1.25 * rest)


def _doubtful(search: _Search, mark: Mark) -> Flags:
    """Which of a mark's rows look like totals, though they were not found to be."""
    everyone = np.ones(len(mark.rows), bool)
    if mark.kind == "empty":
        are_all_sums = (search.sums.exact[mark.rows] & _sum_unmarked_rows(search, mark)).all()
        return everyone & (are_all_sums or (len(mark.rows) == 1 and _weighs_as_the_rest(search.figures, mark.rows)))
    if mark.kind != "word":
        return ~everyone
    if len(mark.rows) > _FEW:
        has_gaps = any(other.kind == "empty" and np.array_equal(other.rows, mark.rows) for other in search.marks)
        return everyone & has_gaps & _weighs_as_the_rest(search.figures, mark.rows)
    doubtful = search.sums.exact[mark.rows] | _weighs_as_the_rest(search.figures, mark.rows)
    for other in search.marks:
        if other.kind == "empty" and np.isin(other.rows, mark.rows).all():
            doubtful |= np.isin(mark.rows, other.rows)
    return np.asarray(doubtful)


def _grand_total_in_doubt(search: _Search) -> Codes:
    """In a table that had totals: the largest row left, if it has any mark and weighs about as much as the rest."""
    largest = np.array([search.figures.sizes.argmax()])
    is_marked = any(largest[0] in mark.rows for mark in search.marks if mark.kind != "heavy label")
    return largest if is_marked and _weighs_as_the_rest(search.figures, largest) else largest[:0]


def _is_confirmed(figures: Figures, totals: Codes, kept: Codes) -> bool:
    """Whether a grand total is the sum of just the rows kept, which leaves no doubt about them."""
    sums = np.broadcast_to(figures.values[kept].sum(axis=0), (len(totals), figures.values.shape[1]))
    return bool(equal_to(figures, totals, sums, np.full(len(totals), float(len(kept)))).any())


def _judge(table: Table, summed: list[int], is_total: Flags) -> Verdict:
    figures = table.figures(summed)
    in_doubt = np.zeros(len(table), bool)
    for _ in range(_MOST_ROUNDS):
        search = _Search.of(table, figures, np.flatnonzero(~is_total), summed)
        for mark in search.marks:
            found = _totals_marked(search, mark)
            is_total[search.rows[mark.rows[found]]] = True
            if mark.kind in ("empty", "word") and found.mean() >= 0.5:
                in_doubt[search.rows[mark.rows]] = True
        if not is_total[search.rows].any():
            break
    for mark in search.marks:
        in_doubt[search.rows[mark.rows[_doubtful(search, mark)]]] = True
    if is_total.any():
        in_doubt[search.rows[_grand_total_in_doubt(search)]] = True
    totals = np.flatnonzero(is_total)
    in_doubt &= not _is_confirmed(figures, totals, np.flatnonzero(~is_total))
    return Verdict(totals, np.flatnonzero(in_doubt & ~is_total))


def find_totals(table: Table) -> Verdict:
    is_total = np.zeros(len(table), bool)
    is_total[bare_labels(table)] = True
    summed = table.summed_places or guess_summed_places(table)
    if not summed or np.count_nonzero(~is_total) < 2:
        return Verdict(np.flatnonzero(is_total), np.zeros(0, np.int64))
    return _judge(table, summed, is_total)
