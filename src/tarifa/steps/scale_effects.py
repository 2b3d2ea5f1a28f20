"""For the step `tariff`: what the scale does once there is a premium for it to multiply."""

import numpy as np
import polars as pl

from ..arrays import Floats
from ..bonus_malus import Analysis, hunger_for_bonus
from ..errors import listing
from ..findings import Faults, warns
from ..models.model import Model
from ..rows.book import Book
from ..spec.spec import Spec
from ..tables import Tables
from ..tariff.rating import Rating
from .scale_analysis import AppliedScale

DOUBLE_CHARGE = 1.05
_MOST_CLAIMS_A_ROW = 100
_BALANCE_MOVES = 0.01


def hunger_table(analysis: Analysis, rating: Rating, spec: Spec, book: Book) -> Tables:
    """For a driver of the book's mean frequency and mean premium, with the book's own claim amounts."""
    if not (spec.bonus_malus and spec.has_amounts and analysis.scale.has_stationary):
        return {}
    claims = book.claims
    premium = claims.cost.sum() / book.modelled_exposure.sum() * rating.loaded / (1 - spec.loadings.expense_ratio)
    amounts = np.repeat(claims.cost / claims.count, np.minimum(claims.count, _MOST_CLAIMS_A_ROW).astype(np.intp))
    table = hunger_for_bonus(
        analysis.scale, analysis.frequency, amounts, premium, analysis.relativities, spec.bonus_malus.horizon
    )
    return {"bonus_malus_hunger": table}


def premium_over_cost(level_relativity: Floats, risk_premium: Floats, models: list[Model]) -> Tables:
    """By rating level, the premium after the scale over the cost that `models`, fitted without it, expect."""
    frequency = models[0]
    book = frequency.task.book
    premium = book.modelled_exposure * risk_premium * level_relativity
    cost = book.modelled_exposure * np.prod([model.predict(rated=True) for model in models], axis=0)

    def by_level(name: str) -> pl.DataFrame:
        factor = book.factors[name]
        exposure = book.exposure_by_level[name]
        relativity = frequency.relativities[name]
        columns = {
            "exposure": exposure,
            "mean_level_relativity": factor.sum(book.modelled_exposure * level_relativity) / exposure,
            "premium_over_cost": factor.sum(premium) / factor.sum(cost) * (cost.sum() / premium.sum()),
            "surcharged": relativity > np.average(relativity, weights=exposure),
        }
        return pl.DataFrame({"factor": name, "level": factor.levels, **columns})

    parts = [
        by_level(term.name)
        for term in frequency.rated
        if term.values is None and term.name not in frequency.task.chosen.pairs
    ]
    return {"premium_over_cost": pl.concat(parts)} if parts else {}


def _against_double_charge(spec: Spec) -> str:
    if not spec.policies.bonus_malus_level:
        return "Give policies.bonus_malus_level and set bonus_malus.offset = true to remove that."
    if not (spec.bonus_malus and spec.bonus_malus.offset):
        return "Set bonus_malus.offset = true to remove that."
    if spec.change.max_relativity_change is not None:
        return "The offset lowers their relativities only as fast as change.max_relativity_change lets it."
    return "The offset cannot lower a relativity that is fixed, monotone or smoothed: check those of these factors."


@warns
def no_double_charge(table: pl.DataFrame | None, spec: Spec) -> Faults:
    """No group pays for its risk both in the tariff and through the scale."""
    if table is None:
        return
    ratio = "premium_over_cost"
    twice = table.filter("surcharged", pl.col(ratio) > DOUBLE_CHARGE).sort(ratio, descending=True)
    groups = [f"{factor} {level}: {value - 1:+.0%}" for factor, level, value in twice["factor", "level", ratio].rows()]
    yield twice
    if groups:
        yield (
            "Some groups are charged twice, by their relativity and by sitting at dear levels of the scale, and pay "
            f"above their cost: {listing(groups, 4)}. {_against_double_charge(spec)}"
        )


@warns
def levels_are_settled(scale: AppliedScale, risk_premium: Floats, spec: Spec) -> Faults:
    """Lapses and newcomers would not move the scale's balance, or the spec says whether to count them."""
    if scale.if_open is None or spec.bonus_malus is None:
        return
    balance = scale.balanced.balance(risk_premium)
    open_balance = scale.if_open.balance(risk_premium)
    if abs(open_balance / balance - 1) <= _BALANCE_MOVES:
        return
    if spec.policies.bonus_malus_level:
        why = "The scale is balanced on past years' levels, but drivers move on by the tariff year"
    else:
        why = "The relativities are those of a book that nobody leaves, but this one has lapses and newcomers"
    with_lapse_rate = " with a lapse_rate" if spec.bonus_malus.lapse_rate is None else ""
    yield (
        f"{why}: bonus_malus_balance would go from {balance:.3f} to {open_balance:.3f}. Set "
        f"bonus_malus.open_book = true{with_lapse_rate} to allow for that, or false to leave it."
    )
