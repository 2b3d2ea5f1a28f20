"""How much policies differ beyond what the frequency model sees: the laws of Θ, fitted to each policy's claims."""

import math
from dataclasses import dataclass

import polars as pl

from ..bonus_malus.counts import CountFits, count_fits
from ..credibility import experience_factor
from ..rows.book_rows import BookRows, policy_totals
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


def _fitted_frequency(frequency: Model, rows: BookRows) -> FittedFrequency:
    terms = [
        rows.by_level(rows.spec.parts(name), pl.Series(multipliers[rows.book.coded(name).codes]))
        for name, multipliers in frequency.multipliers.items()
    ]
    return FittedFrequency(frequency.fitted_base, terms + rows.count_factors(), rows.peril)


def _count_fits(totals: pl.DataFrame) -> CountFits:
    table = totals.group_by("claims", "band").agg(pl.col("policies", "expected").sum()).sort("claims", "band")
    return count_fits(table["claims"], table["expected"].cast(pl.Float64) / table["policies"], table["policies"])


def _laws(counts: CountFits, shape: float) -> pl.DataFrame:
    good, bad = counts.two_point.values
    statistics = {
        "shape": shape if shape < math.inf else None,
        "good_theta": good,
        "bad_theta": bad,
        "good_share": counts.two_point.probabilities[0],
    }
    return named_values("statistic", statistics)


def _experience_factors(mean: float, shape: float) -> pl.DataFrame:
    """For a driver of the book's mean frequency."""
    rows = [
        (years, claims, experience_factor(claims, years * mean, shape=shape))
        for years in _YEARS_SHOWN
        for claims in _CLAIMS_SHOWN
    ]
    return pl.DataFrame(rows, ["years", "claims", "factor"], orient="row")


def mean_frequency(frequency: Model) -> float:
    weight = frequency.cells.sample.weight
    return float(weight @ frequency.fit.solution.mu / weight.sum())


def heterogeneity_of(frequencies: list[Model], books: list[BookRows], mean: float) -> Heterogeneity:
    """In the claims of these perils together. It takes a second pass, since cells do not tell policies apart."""
    counts = _count_fits(policy_totals(books, list(map(_fitted_frequency, frequencies, books))))
    options = books[0].spec.bonus_malus
    shape = (options and options.shape) or counts.shape
    tables = {
        "claim_counts": counts.table,
        "heterogeneity": _laws(counts, shape),
        "experience_factors": _experience_factors(mean, shape),
    }
    return Heterogeneity(counts, tables)
