"""Whether marked rows could be sums by chance. In a real book, thousands of years of cover are two halves next door."""

import numpy as np

from ...arrays import Codes, Flags, Floats
from .marks import Mark
from .sums import Figures

_NEGLIGIBLE = 0.005  # the share of the rows skipped that chance may be expected to explain
_MOST_RATE = 0.99
_LEAST_RATE = 2e-4  # for a row with one measure, where a file shows no coincidence; a tenth for each further one


def _share_of_sums(figures: Figures, is_sum: Flags, among: Flags) -> Floats:
    """The share of these rows that are sums, by how many measures they hold."""
    kinds = figures.values.shape[1] + 1
    rows = np.bincount(figures.measures_held, among, kinds)
    return np.asarray(np.bincount(figures.measures_held, among & is_sum, kinds) / np.maximum(rows, 1))


def _rates(figures: Figures, is_sum: Flags, mark: Mark, adds_up: Flags) -> Floats:
    """For each row, how often unmarked rows with as many measures are sums. Large rows are so more often."""
    if not figures.steps.any():  # with counts alone, nearly any row of two claims is the sum of some neighbours
        return np.full(len(figures), _MOST_RATE)
    is_unmarked = np.ones(len(figures), bool)
    is_unmarked[mark.rows] = False
    is_as_large = figures.sizes >= figures.sizes[mark.rows[adds_up]].min()
    rates = np.maximum(
        _share_of_sums(figures, is_sum, is_unmarked), _share_of_sums(figures, is_sum, is_unmarked & is_as_large)
    )
    least = _LEAST_RATE * 0.1 ** (np.arange(len(rates)) - 1.0)
    return np.asarray(np.clip(rates, least, _MOST_RATE)[figures.measures_held])


def _expected_for_labels(labels: Codes, rates: Floats) -> Floats:
    """For each row, the chance that all the rows with its label are sums."""
    return np.asarray(np.exp(np.bincount(labels, np.log(rates)))[labels])


def beyond_chance(figures: Figures, is_sum: Flags, mark: Mark, adds_up: Flags) -> Flags:
    """Those of a mark's rows that add up, where far more of them do than would by chance."""
    rates = _rates(figures, is_sum, mark, adds_up)
    if mark.labels is None and adds_up.all():
        return adds_up & bool(np.log(rates[mark.rows]).sum() <= np.log(_NEGLIGIBLE))
    held = figures.measures_held[mark.rows]
    beyond = np.zeros(len(mark.rows), bool)
    for measures in np.unique(held[adds_up]):
        alike = held == measures
        if mark.labels is None:
            rate = rates[mark.rows[alike][0]]
            expected = (np.count_nonzero(alike & ~adds_up) + 1) * rate / (1 - rate)
        else:
            expected = _expected_for_labels(mark.labels, rates)[figures.measures_held == measures].sum()
        if expected <= _NEGLIGIBLE * np.count_nonzero(alike & adds_up):
            beyond |= alike & adds_up
    return beyond
