"""The bonus-malus scale on the fitted book."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..arrays import Floats
from ..bonus_malus import Analysis, CountFits, Gamma, Scale, fit_counts, hunger_for_bonus, open_book
from ..bonus_malus.mixing import Mixing
from ..credibility import experience_factor
from ..errors import TarifaError, listing, suggestion
from ..findings import Finding
from ..rows.book import Book
from ..spec.methods import BonusMalus
from ..spec.values import BONUS_MALUS, MISSING
from ..tables import Tables, named_values
from ..tariff.changes import scale_counterparts, within
from ..tariff.rating import RatedScale, Rating
from .model import Model

DOUBLE_CHARGE = 1.05


def count_fits(totals: list[pl.DataFrame]) -> CountFits:
    """The laws of claims by policy, from each share's `policy_totals`."""
    table = (
        pl.concat(totals).group_by("claims", "band").agg(pl.col("policies", "expected").sum()).sort("claims", "band")
    )
    return fit_counts(table["claims"], table["expected"].cast(pl.Float64) / table["policies"], table["policies"])


def heterogeneity_tables(counts: CountFits, shape: float, frequency: float) -> Tables:
    """`claim_counts`, `heterogeneity`, and `experience_factors` for a driver of the book's mean frequency."""
    rows = [
        (years, claims, experience_factor(claims, years * frequency, shape=shape))
        for years in range(1, 11)
        for claims in range(6)
    ]
    (good, bad), (share, _) = counts.two_point.values, counts.two_point.probabilities
    laws = {"shape": shape if shape < math.inf else None, "good_theta": good, "bad_theta": bad, "good_share": share}
    return {
        "claim_counts": counts.table,
        "heterogeneity": named_values("statistic", laws),
        "experience_factors": pl.DataFrame(rows, ["years", "claims", "factor"], orient="row"),
    }


@dataclass(frozen=True)
class ScaleOnBook:
    """`expected` is each of the book's cells' mean level relativity; `own` that of each level the book holds."""

    rated: RatedScale
    analysis: Analysis
    expected: Floats
    own: Floats | None
    tables: Tables
    finding: Finding


def _own_places(book: Book, scale: Scale, faults: list[str]) -> list[int]:
    levels = book.factors[BONUS_MALUS].levels
    if unknown := [level for level in levels if level not in (*scale.levels, MISSING)]:
        raise TarifaError(
            f"The column that policies.bonus_malus_level names holds {listing(unknown)}, which the scale {scale.name} "
            f"lacks. Correct the rows or the scale. {suggestion(unknown[0], scale.levels)}"
        )
    if MISSING in levels:
        faults.append(
            f"Some policies have no bonus-malus level, and count at the entry level {scale.levels[scale.entry]!r}."
        )
    return [scale.levels.index(level) if level in scale.levels else scale.entry for level in levels]


def _mixing(options: BonusMalus, counts: CountFits, faults: list[str]) -> Mixing | None:
    if options.shape:
        return Gamma(options.shape)
    if counts.shape == math.inf:
        faults.append(
            "Claims show no overdispersion between policies: nothing is left for a claims record to reveal, so the "
            "Bayes and linear relativities are all 1. To assume otherwise, set bonus_malus.shape."
        )
        return None
    return Gamma(counts.shape) if options.mixing == "gamma" else counts.two_point


def apply_scale(scale: Scale, frequency: Model, counts: CountFits, previous: Rating | None) -> ScaleOnBook:
    spec, book, faults = frequency.task.spec, frequency.task.book, list[str]()
    options, most = spec.bonus_malus, spec.change.max_relativity_change
    assert options
    mixing, mu, weight = _mixing(options, counts, faults), frequency.fit.solution.mu, frequency.cells.sample.weight
    analysis = Analysis(scale, mu, weight, mixing=mixing, relativities=options.relativities, discount=options.discount)
    if most is not None and options.relativities != "given":
        analysis.relativities = within(analysis.relativities, scale_counterparts(scale.levels, previous), most)
    r, own, start = analysis.relativities, None, None
    tables = {"bonus_malus": analysis.levels(horizon=options.horizon)}
    if spec.policies.bonus_malus_level:
        places, held = _own_places(book, scale, faults), book.factors[BONUS_MALUS]
        own, start = r[places], np.bincount(places, book.exposure_by_level[BONUS_MALUS], len(r)) / weight.sum()
        tables["bonus_malus"] = tables["bonus_malus"].with_columns(book_share=start)
        expected = own[held.codes]
    else:
        expected = analysis.mean_relativities(options.lapse_rate or 0.0)[frequency.cells.index]
    if options.lapse_rate is not None:
        mix = None if start is None else start.tolist()
        tables["bonus_malus_open_book"] = open_book(
            scale, analysis.frequency, options.lapse_rate, relativities=r, start=mix
        )
    if scale.has_stationary:
        tables["bonus_malus_summary"] = named_values("statistic", analysis.summary())
        tables |= {"bonus_malus_path": analysis.path(), "bonus_malus_efficiency": analysis.efficiency()}
    else:
        faults.append(f"The scale {scale.name} has no single stationary distribution; what needs one is left out.")
    rated = RatedScale(list(scale.levels), r.tolist(), scale.levels[scale.entry], spec.policies.bonus_malus_level)
    return ScaleOnBook(rated, analysis, expected, own, tables, Finding("scale_suits_book", faults))


def hunger_table(applied: ScaleOnBook, rating: Rating, frequency: Model) -> Tables:
    """For a driver of the book's mean frequency and mean premium, with the book's own claim amounts."""
    spec, book, analysis = frequency.task.spec, frequency.task.book, applied.analysis
    if not (spec.bonus_malus and spec.has_amounts and analysis.scale.has_stationary):
        return {}
    premium = book.claims.cost.sum() / book.modelled_exposure.sum() * rating.loaded / (1 - spec.loadings.expense_ratio)
    amounts = np.repeat(book.claims.cost / book.claims.count, np.minimum(book.claims.count, 100).astype(np.intp))
    table = hunger_for_bonus(
        analysis.scale, analysis.frequency, amounts, premium, analysis.relativities, spec.bonus_malus.horizon
    )
    return {"bonus_malus_hunger": table}


def premium_over_cost(applied: ScaleOnBook, risk_premium: Floats, models: list[Model]) -> tuple[Tables, Finding]:
    """By rating level, the premium after the scale over the cost that `models`, fitted without it, expect."""
    frequency, book = models[0], models[0].task.book
    premium = book.modelled_exposure * risk_premium * applied.expected
    cost = book.modelled_exposure * np.prod([model.predict(rated=True) for model in models], axis=0)
    premium, cost, parts = premium / premium.sum(), cost / cost.sum(), []
    for term in frequency.rated:
        if term.values is None:
            own = book.factors[term.name]
            exposure, relativity = book.exposure_by_level[term.name], frequency.relativities[term.name]
            columns = {
                "exposure": exposure,
                "mean_level_relativity": own.sum(book.modelled_exposure * applied.expected) / exposure,
                "premium_over_cost": own.sum(premium) / own.sum(cost),
                "surcharged": relativity > np.average(relativity, weights=exposure),
            }
            parts.append(pl.DataFrame({"factor": term.name, "level": own.levels, **columns}))
    if not parts:
        return {}, Finding("no_double_charge", [])
    table = pl.concat(parts)
    twice = table.filter("surcharged", pl.col("premium_over_cost") > DOUBLE_CHARGE).sort(
        "premium_over_cost", descending=True
    )
    groups = listing((f"{row[0]} {row[1]}: {row[4] - 1:+.0%}" for row in twice.rows()), 4)
    remedy = "Set" if applied.own is not None else "Give policies.bonus_malus_level and set"
    fault = (
        f"Some groups are charged twice, by their relativity and by sitting at dear levels of the scale, and pay "
        f"above their cost: {groups}. {remedy} bonus_malus.offset = true to remove that."
    )
    return {"premium_over_cost": table}, Finding("no_double_charge", [fault] if len(twice) else [], twice)
