"""Which rows are the sums of their neighbours. A run is the stretch of rows that one of them sums."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Codes, Flags, Floats

_DEEPEST_NESTING = 6
_RELATIVE_SLACK = 1e-4


@dataclass(frozen=True)
class Figures:
    """The exposures, counts and amounts of rows: a row each, and a column for each measure.

    `values` is 0 where none is `stated`. `steps` has each measure's last decimal place, or 0 if it is never rounded.
    """

    values: Floats
    stated: Flags
    steps: Floats

    def __len__(self) -> int:
        return len(self.values)

    def of_rows(self, rows: Codes) -> "Figures":
        return Figures(self.values[rows], self.stated[rows], self.steps)

    @cached_property
    def lead(self) -> int:
        """The measure that most rows have, such as exposure."""
        return int(np.count_nonzero(self.values, axis=0).argmax())

    @cached_property
    def sizes(self) -> Floats:
        return np.abs(self.values[:, self.lead])

    @cached_property
    def measures_held(self) -> Codes:
        """How many of each row's measures are not 0. The more there are, the rarer is a sum by chance."""
        return np.asarray(np.count_nonzero(self.values, axis=1))

    @cached_property
    def noise(self) -> Floats:
        """What floating point may lose in a running sum."""
        return np.asarray(1e-13 * np.abs(self.values).sum(axis=0))


@dataclass(frozen=True)
class Sums:
    """For some rows: whether each is a sum `exact`ly or once `rounded`, and of the run from `start` up to `stop`."""

    exact: Flags
    rounded: Flags
    start: Codes
    stop: Codes


@dataclass(frozen=True)
class Groups:
    """For some rows: whether each is the sum of a `whole` group, or repeats a `lone` row, and the rows so `covered`."""

    whole: Flags
    lone: Flags
    covered: int


def running_sum(values: Floats | Flags | Codes) -> Floats:
    """Entry i is the sum of the first i rows."""
    return np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0, dtype=np.float64)])


def _exact_slack(figures: Figures, totals: Floats) -> Floats:
    return np.asarray(1e-9 * np.abs(totals) + figures.noise)


def _last_decimals(totals: Floats) -> Floats:
    """The last decimal place that each total shows, such as 0.01; 0 if it has more than four."""
    steps = np.zeros(totals.shape)
    for step in (1e-4, 1e-3, 1e-2, 1e-1, 1.0):
        steps[np.abs(totals / step - np.round(totals / step)) < 1e-6] = step
    return steps


def _credible_rounding(figures: Figures, totals: Floats) -> Floats:
    """Half a percent, or for small totals one in the last decimal place."""
    least = np.where(figures.steps < 1, np.maximum(1.01 * figures.steps, 0.005), 0)
    return np.asarray(np.maximum(0.005 * np.abs(totals), least))


def _rounding_slack(figures: Figures, totals: Floats, run_lengths: Floats | Codes) -> Floats:
    """A report rounds each row and each total on its own, so that what it shows need not quite add up."""
    own_rounding = np.where(figures.steps > 0, _last_decimals(totals) / 2, 0)
    at_worst = figures.steps * run_lengths[:, None] / 2 + own_rounding
    rounding = np.minimum(at_worst, _credible_rounding(figures, totals))
    return np.asarray(rounding + _RELATIVE_SLACK * np.abs(totals) + figures.noise)


def _nearest_places(running: Floats, order: Codes, targets: Floats, slack: Floats) -> list[Codes]:
    """Where a running sum comes nearest to each target: just under it, and the first and last places at or over it."""
    ordered = running[order]
    first = np.searchsorted(ordered, targets - slack)
    last = np.maximum(np.searchsorted(ordered, targets + slack, side="right") - 1, first)
    return [order[np.clip(places, 0, len(order) - 1)] for places in (first - 1, first, last)]


def _runs_to_try(figures: Figures, running: Floats, rows: Codes, totals: Floats) -> list[tuple[Codes, Codes]]:
    """Runs that end just above each row or start just below it, and come nearest to it in the leading measure."""
    lead = running[:, figures.lead]
    order = np.argsort(lead, kind="stable")
    size = totals[:, figures.lead]
    slack = _exact_slack(figures, totals)[:, figures.lead]
    above = [(np.minimum(start, rows), rows) for start in _nearest_places(lead, order, lead[rows] - size, slack)]
    stops = _nearest_places(lead, order, lead[rows + 1] + size, slack)
    return above + [(rows + 1, np.maximum(stop, rows + 1)) for stop in stops]


def sums_of_neighbours(figures: Figures, rows: Codes, times: int = 1) -> Sums:
    """Which of `rows` are the sum of two or more rows next to them. A run that holds subtotals counts `times` over."""
    running = running_sum(figures.values)
    running_rows = running_sum(figures.measures_held > 0)
    totals = times * figures.values[rows]
    widest_slack = _credible_rounding(figures, totals) + _RELATIVE_SLACK * np.abs(totals) + figures.noise
    holds_something = figures.measures_held[rows] > 0
    sums = Sums(np.zeros(len(rows), bool), np.zeros(len(rows), bool), rows.copy(), rows.copy())
    for start, stop in _runs_to_try(figures, running, rows, totals):
        gaps = np.abs(running[stop] - running[start] - totals)
        is_run = (running_rows[stop] - running_rows[start] >= 2) & holds_something
        near = np.flatnonzero(is_run & (gaps <= widest_slack).all(axis=1))
        exact = near[(gaps[near] <= _exact_slack(figures, totals[near])).all(axis=1)]
        rounded = near[(gaps[near] <= _rounding_slack(figures, totals[near], (stop - start)[near])).all(axis=1)]
        better = np.concatenate([exact[~sums.exact[exact]], rounded[~sums.rounded[rounded]]])
        sums.start[better] = start[better]
        sums.stop[better] = stop[better]
        sums.exact[exact] = True
        sums.rounded[rounded] = True
    return sums


def equal_to(figures: Figures, rows: Codes, sums: Floats, run_lengths: Floats) -> Flags:
    """Whether all that each row states is these sums, but for rounding."""
    totals = figures.values[rows]
    agrees = np.abs(sums - totals) <= _rounding_slack(figures, totals, run_lengths)
    return np.asarray((agrees | ~figures.stated[rows]).all(axis=1) & figures.stated[rows].any(axis=1))


def sums_of_the_rest(figures: Figures, rows: Codes) -> Flags:
    """Which of `rows` are the sum of all the other rows."""
    if np.count_nonzero(figures.measures_held) < 3:
        return np.zeros(len(rows), bool)
    rest = figures.values.sum(axis=0) - figures.values[rows]
    return equal_to(figures, rows, rest, np.full(len(rows), len(figures) - 1.0)) & (figures.measures_held[rows] > 0)


def _groups_beside(rows: Codes, size: int) -> list[tuple[Codes, Codes]]:
    """For each row: the run back to the one before it, the run on to the next, and the whole table."""
    above = (np.append(0, rows[:-1] + 1), rows)
    below = (rows + 1, np.append(rows[1:], size))
    return [above, below, (np.zeros_like(rows), np.full_like(rows, size))]


def sums_of_groups(figures: Figures, marked: Codes) -> Groups:
    """Which `marked` rows sum the unmarked ones between them and the next mark. Those then make way for higher ones."""
    is_data = np.ones(len(figures), bool)
    is_data[marked] = False
    running = running_sum(figures.values * is_data[:, None])
    running_rows = running_sum(is_data)
    running_held = running_sum(is_data & (figures.measures_held > 0))
    whole = np.zeros(len(marked), bool)
    lone = np.zeros(len(marked), bool)
    runs_open = np.zeros(len(figures) + 1, np.int32)
    for _ in range(_DEEPEST_NESTING):
        left = np.flatnonzero(~whole & ~lone)
        for start, stop in _groups_beside(marked[left], len(figures)) if len(left) else []:
            run_lengths = running_rows[stop] - running_rows[start]
            matches = equal_to(figures, marked[left], running[stop] - running[start], run_lengths) & (run_lengths > 0)
            has_several = (running_held[stop] - running_held[start] >= 2) & (figures.measures_held[marked[left]] > 0)
            whole[left[matches & has_several]] = True
            lone[left[matches & ~has_several]] = True
            np.add.at(runs_open, start[matches & has_several], 1)
            np.add.at(runs_open, stop[matches & has_several], -1)
        if not (whole | lone)[left].any():
            break
    covered = np.count_nonzero(is_data & (np.cumsum(runs_open)[:-1] > 0))
    return Groups(whole, lone & ~whole, int(covered))
