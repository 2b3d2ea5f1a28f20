"""Where the drivers of a book will stand some years on, as they claim, lapse and are replaced."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Codes, Floats, sum_by
from .scale import Scale

_NODES = 400  # frequencies at which the chain is worked out; those between are interpolated


@dataclass(frozen=True)
class Drivers:
    """Groups of drivers, each with its place on the scale, its frequency and its weight."""

    place: Codes
    frequency: Floats
    weight: Floats

    def shares(self, scale: Scale) -> Floats:
        return sum_by(self.place, self.weight, len(scale.levels)) / float(self.weight.sum())


@dataclass(frozen=True)
class MovedOn:
    """`relativity` is the mean of each group, with the newcomers who take its places. `shares` are the book's."""

    relativity: Floats
    shares: Floats


def moved_on(scale: Scale, drivers: Drivers, relativities: Floats, lapse_rate: float, years: float) -> MovedOn:
    """Each year the chain is (1 − ρ)P(λ) + ρ·1e, for the entry mix e. Part of a year moves that part."""
    size = len(scale.levels)
    nodes = np.linspace(0, np.sqrt(drivers.frequency.max()), _NODES) ** 2
    one_year = (1 - lapse_rate) * scale._transitions(nodes) + lapse_rate * scale._starting_mix("entry")
    whole_years, part_year = divmod(years, 1)
    chains = np.linalg.matrix_power(one_year, int(whole_years)) @ (
        part_year * one_year + (1 - part_year) * np.eye(size)
    )
    chains = chains.reshape(_NODES * size, size)  # a row for each node and place
    node = np.minimum(np.sqrt(drivers.frequency / nodes[-1]) * (_NODES - 1), _NODES - 2).astype(np.intp)
    towards_next = (drivers.frequency - nodes[node]) / np.diff(nodes)[node]
    row_below = node * size + drivers.place
    relativity = np.zeros(len(node))
    shares = np.zeros(size)
    for row, part in ((row_below, 1 - towards_next), (row_below + size, towards_next)):
        relativity += part * (chains @ relativities)[row]
        shares += sum_by(row, part * drivers.weight, len(chains)) @ chains
    return MovedOn(relativity, shares / drivers.weight.sum())


def implied_lapse_rate(scale: Scale, drivers: Drivers) -> float:
    """The one at which the entry level would keep its share."""
    no_relativities = np.zeros(len(scale.levels))
    share_now = drivers.shares(scale)[scale.entry]
    share_without_newcomers = moved_on(scale, drivers, no_relativities, 0.0, 1).shares[scale.entry]
    if share_now <= share_without_newcomers:
        return 0.0
    return float((share_now - share_without_newcomers) / (1 - share_without_newcomers))
