"""How much policies differ beyond what the frequency model sees: the laws of Θ, fitted to each policy's claims."""

import math
from dataclasses import dataclass

import polars as pl

from ..bonus_malus import CountFits, fit_counts
from ..credibility import experience_factor
from ..rows.book_rows import BookRows
from ..rows.share import ByLevel
from ..rows.sums import FittedFrequency
from ..tables import Tables, named_values
from .model import Model

_YEARS_SHOWN = range(1, 11)
_CLAIMS_SHOWN = range(6)


@dataclass(frozen=True)
class Heterogeneity:
    """`tables` are `claim_counts`, `heterogeneity` and `experience_factors`."""

    counts: CountFits
    tables: Tables


def _fitted_frequency(frequency: Model) -> FittedFrequency:
    book = frequency.task.book
    terms = []
    for name, multipliers in frequency.multipliers.items():
        levels, cells = book.combinations_as_read(frequency.task.spec.parts(name))
        terms.append(ByLevel(levels, pl.Series(multipliers[book.coded(name).codes[cells]])))
    return FittedFrequency(frequency.fitted_base, terms)


def _count_fits(totals: pl.DataFrame) -> CountFits:
    table = totals.group_by("claims", "band").agg(pl.col("policies", "expected").sum()).sort("claims", "band")
    return fit_counts(table["claims"], table["expected"].cast(pl.Float64) / table["policies"], table["policies"])


def _laws(counts: CountFits, shape: float) -> pl.DataFrame:
    good, bad = counts.two_point.values
    statistics = {
        "shape": shape if shape < math.inf else None,
        "good_theta": good,
        "bad_theta": bad,
        "good_share": counts.two_point.probabilities[0],
    }
    return named_values("statistic", statistics)


def _experience_factors(frequency: Model, shape: float) -> pl.DataFrame:
    """For a driver of the book's mean frequency."""
    weight = frequency.cells.sample.weight
    mean = float(weight @ frequency.fit.solution.mu / weight.sum())
    rows = [
        (years, claims, experience_factor(claims, years * mean, shape=shape))
        for years in _YEARS_SHOWN
        for claims in _CLAIMS_SHOWN
    ]
    return pl.DataFrame(rows, ["years", "claims", "factor"], orient="row")


def heterogeneity_of(frequency: Model, rows: BookRows) -> Heterogeneity:
    """This takes a second pass over the rows, since cells do not tell one policy from another."""
    counts = _count_fits(rows.policy_totals(_fitted_frequency(frequency)))
    options = frequency.task.spec.bonus_malus
    shape = (options and options.shape) or counts.shape
    tables = {
        "claim_counts": counts.table,
        "heterogeneity": _laws(counts, shape),
        "experience_factors": _experience_factors(frequency, shape),
    }
    return Heterogeneity(counts, tables)
