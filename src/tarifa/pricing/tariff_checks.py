"""Checks on the assembled tariff."""

import re

import numpy as np
import polars as pl

from ..errors import listing
from ..findings import Finding
from ..glm.terms import PER_UNIT
from ..rows.book import Book
from ..spec.spec import Spec
from ..spec.values import MISSING, real_levels
from ..tables import Tables, named_values, value_of
from ..tariff.dislocation import risk_premiums
from ..tariff.rating import Rating

RELATIVITY_RANGE = (1e-6, 1e6)
BALANCE_RANGE = (0.5, 2.0)
_SEX_WORDS = {
    "sex",
    "gender",
    "sexe",
    "sexo",
    "sesso",
    "spol",
    "geschlecht",
    "geslacht",
    "kon",
    "kön",
    "pohlavi",
    "plec",
}
_SEX_LEVELS = [{"m", other} for other in ("f", "w", "k", "v", "ž")] + [{"male", "female"}, {"man", "woman"}, {"h", "f"}]


def relativities_positive(rating: Rating) -> Finding:
    tables = rating.tables()
    sound = pl.when(pl.col("level") == PER_UNIT).then(pl.col("relativity").is_finite() & (pl.col("relativity") > 0))
    wrong = tables["tariff"].filter(~sound.otherwise(pl.col("relativity").is_between(*RELATIVITY_RANGE)))
    steps = tables["premium"].filter(~(pl.col("value").is_finite() & (pl.col("value") > 0)))
    named = [f"{row[0]} = {row[1]}: {row[2]:.3g}" for row in wrong["factor", "level", "relativity"].rows()]
    fault = (
        f"Some relativities are not finite, positive and within a millionfold of the base: "
        f"{listing(named + steps['step'].to_list())}. Group thin levels; bring a numeric factor nearer to 0; for a "
        'scale, use "bayes" in place of "linear".'
    )
    return Finding("relativities_positive", [fault] if named or len(steps) else [], wrong)


def tariff_in_balance(rating: Rating, book: Book, model_balance: float) -> Finding:
    """The book is priced afresh from the finished tariff, the way a quote would be."""
    premium = float(book.modelled_exposure @ risk_premiums(rating, book.sources, book.size)[0])
    cost, faults = float(book.claims.cost.sum()), []
    if not abs(premium - cost) <= 1e-9 * cost:
        faults.append(
            f"The tariff is out of balance: its risk premiums add up to {premium:,.2f}, and the cost to {cost:,.2f}."
        )
    if not BALANCE_RANGE[0] <= model_balance <= BALANCE_RANGE[1]:
        faults.append(
            f"The tariff is out of balance: the models' total must be multiplied by {model_balance:.3g} to meet the "
            "cost, so they do not describe this book. Set experience.large_loss, or try another family."
        )
    return Finding(
        "tariff_in_balance", faults, named_values("step", {"premium": premium, "cost": cost, "balance": model_balance})
    )


def missing_earns_no_discount(rating: Rating) -> Finding:
    faults = []
    for factor in rating.factors:
        for level, relativity in zip(factor.levels, factor.multipliers["relativity"], strict=True):
            if MISSING in level and relativity < 0.99 * max(factor.mean, 1.0):
                faults.append(
                    f"{factor.name} = {level} earns a discount ({relativity:.3f}, against a mean of "
                    f"{factor.mean:.3f}), so leaving the field empty "
                    "would pay. Put it with another level under groups, or set it under fixed."
                )
    return Finding("missing_earns_no_discount", faults)


def fixed_relativities_kept(spec: Spec, rating: Rating) -> Finding:
    faults = []
    for factor in rating.factors:
        final = dict(zip(factor.levels, factor.multipliers["relativity"], strict=True))
        for level, fixed in spec.factor(factor.name).fixed.items():
            if abs(final.get(level, fixed) / fixed - 1) > 1e-9:
                faults.append(
                    f"{factor.name} = {level} is fixed at {fixed:g}, but stands in the tariff at "
                    f"{final[level]:.4f}, after severity, rebasing or the cap on change. To keep it, set the "
                    "factor's base and leave it out of severity."
                )
    return Finding("fixed_relativities_kept", faults)


def looks_like_sex(name: str, levels: list[str]) -> bool:
    words = {word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][a-zö]*", name)}
    return bool(words & _SEX_WORDS) or {level.casefold() for level in levels if level != MISSING} in _SEX_LEVELS


def sex_not_rated(rating: Rating, book: Book) -> Finding:
    faults = [
        f"The rated factor {name!r} looks like sex, which may not be rated on in the EU. Move it to control."
        for name, part in rating.parts.items()
        if looks_like_sex(f"{name} {part.rule.column}", book.sources[name].levels)
    ]
    return Finding("sex_not_rated", faults)


def change_within_threshold(tables: Tables, spec: Spec, rating: Rating, previous: Rating | None) -> Finding:
    faults, moved, limit = [], None, spec.change.warn_above
    if previous:
        change = value_of(tables["change_summary"], against="previous", statistic="change") or 0.0
        moved = tables["change_segments"].filter(pl.col("change").abs() > limit, against="previous")
        beyond = f"against the approved tariff of {previous.year}, beyond change.warn_above = {limit:g}"
        if abs(change) > limit:
            faults.append(f"The book's premium moves by {change:+.1%} {beyond}.")
        elif len(moved):
            groups = listing((f"{a} {b}: {c:+.0%}" for a, b, c in moved["factor", "level", "change"].rows()), 4)
            faults.append(f"The premium of some segments moves {beyond}: {groups}. See the table change_segments.")
        new = tables["change_relativities"].filter(pl.col("old").is_null())
        if spec.change.max_relativity_change is not None and len(new):
            names = listing((f"{factor} {level}" for factor, level in new["factor", "level"].rows()), 4)
            faults.append(f"Levels that last year's tariff lacks are not capped: {names}.")
        for factor in rating.factors:
            steps = np.diff(np.array(factor.multipliers["relativity"])[real_levels(factor.levels)])
            direction = spec.factor(factor.name).monotone if "uncapped" in factor.multipliers else None
            if direction and (steps * (1 if direction == "increasing" else -1) < -1e-12).any():
                faults.append(f"The cap holds {factor.name!r} near last year's relativities, so it is not {direction}.")
    elif spec.change.max_relativity_change is not None:
        faults.append(
            "change.max_relativity_change has no effect, since no comparable tariff of the year before is approved."
        )
    return Finding("change_within_threshold", faults, moved)
