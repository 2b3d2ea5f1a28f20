"""The checks of the step `tariff`."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ..arrays import Floats
from ..errors import listing
from ..findings import Faults, stops_the_run, warns
from ..glm.terms import PER_UNIT
from ..rows.book import Book
from ..spec.sex import looks_like_sex
from ..spec.spec import Spec
from ..spec.values import MISSING, real_levels
from ..tables import Tables, named_values, value_of
from ..tariff.rating import Rating

RELATIVITY_RANGE = (1e-6, 1e6)
BALANCE_RANGE = (0.5, 2.0)
_DISCOUNT_BELOW = 0.99


@stops_the_run
def relativities_positive(rating: Rating) -> Faults:
    """Every relativity is finite and positive."""
    tables = rating.tables()
    relativity = pl.col("relativity")
    is_sound = (
        pl.when(pl.col("level") == PER_UNIT)
        .then(relativity.is_finite() & (relativity > 0))
        .otherwise(relativity.is_between(*RELATIVITY_RANGE))
    )
    wrong = tables["tariff"].filter(~is_sound)
    named = [
        f"{factor} = {level}: {value:.3g}" for factor, level, value in wrong["factor", "level", "relativity"].rows()
    ]
    named += [step for step, value in rating.premium.items() if not 0 < value < np.inf]
    yield wrong
    if named:
        yield (
            f"Some relativities are not finite, positive and within a millionfold of the base: {listing(named)}. "
            'Group thin levels; bring a numeric factor nearer to 0; for a scale, use "bayes" in place of "linear".'
        )


@stops_the_run
def tariff_in_balance(quoted: Floats, book: Book, model_balance: float) -> Faults:
    """The tariff's risk premiums add up to the cost of the book.

    `quoted` has the book's cells priced afresh from the finished tariff, the way a quote would be.
    """
    premium = float(book.modelled_exposure @ quoted)
    cost = float(book.claims.cost.sum())
    yield named_values("step", {"premium": premium, "cost": cost, "balance": model_balance})
    if not abs(premium - cost) <= 1e-9 * cost:
        yield f"The tariff is out of balance: its risk premiums add up to {premium:,.2f}, and the cost to {cost:,.2f}."
    if not BALANCE_RANGE[0] <= model_balance <= BALANCE_RANGE[1]:
        yield (
            f"The tariff is out of balance: the models' total must be multiplied by {model_balance:.3g} to meet the "
            "cost, so they do not describe this book. Set experience.large_loss, or try another family."
        )


@warns
def missing_earns_no_discount(rating: Rating) -> Faults:
    """Leaving a field empty does not make a policy cheaper."""
    for factor in rating.factors:
        for level, relativity in factor.relativities.items():
            if MISSING in level and relativity < _DISCOUNT_BELOW * max(factor.mean, 1.0):
                yield (
                    f"{factor.name} = {level} earns a discount ({relativity:.3f}, against a mean of "
                    f"{factor.mean:.3f}), so leaving the field empty would pay. Put it with another level under "
                    "groups, or set it under fixed."
                )


@warns
def fixed_relativities_kept(spec: Spec, rating: Rating) -> Faults:
    """Each fixed relativity stands in the tariff as given."""
    for factor in rating.factors:
        for level, fixed in spec.factor(factor.name).fixed.items():
            final = factor.relativities.get(level, fixed)
            if abs(final / fixed - 1) > 1e-9:
                yield (
                    f"{factor.name} = {level} is fixed at {fixed:g}, but stands in the tariff at {final:.4f}, after "
                    "severity, rebasing or the cap on change. To keep it, set the factor's base and leave it out of "
                    "severity."
                )


@warns
def sex_not_rated(rating: Rating, book: Book) -> Faults:
    """No rated factor looks like sex."""
    for name, part in rating.parts.items():
        if looks_like_sex(f"{name} {part.rule.column}", book.sources[name].levels):
            yield f"The rated factor {name!r} looks like sex, which may not be rated on in the EU. Move it to control."


def _large_moves(tables: Tables, limit: float, previous: Rating) -> Faults:
    change = value_of(tables["change_summary"], against="previous", statistic="change") or 0.0
    moved = tables["change_segments"].filter(pl.col("change").abs() > limit, against="previous")
    segments = [f"{factor} {level}: {move:+.0%}" for factor, level, move in moved["factor", "level", "change"].rows()]
    beyond = f"against the approved tariff of {previous.year}, beyond change.warn_above = {limit:g}"
    yield moved
    if abs(change) > limit:
        yield f"The book's premium moves by {change:+.1%} {beyond}."
    elif segments:
        yield f"The premium of some segments moves {beyond}: {listing(segments, 4)}. See the table change_segments."


def _cap_faults(tables: Tables, spec: Spec, rating: Rating) -> Iterator[str]:
    new = tables["change_relativities"].filter(pl.col("old").is_null())
    if names := [f"{factor} {level}" for factor, level in new["factor", "level"].rows()]:
        yield f"Levels that last year's tariff lacks are not capped: {listing(names, 4)}."
    for factor in rating.factors:
        direction = spec.factor(factor.name).monotone
        steps = np.diff(np.array(factor.multipliers["relativity"])[real_levels(factor.levels)])
        if direction and (steps * (1 if direction == "increasing" else -1) < -1e-12).any():
            yield f"The cap holds {factor.name!r} near last year's relativities, so it is not {direction}."


@warns
def change_within_threshold(tables: Tables, spec: Spec, rating: Rating, previous: Rating | None) -> Faults:
    """The change from last year's approved tariff is within change.warn_above."""
    is_capped = spec.change.max_relativity_change is not None
    if previous:
        yield from _large_moves(tables, spec.change.warn_above, previous)
    if previous and is_capped:
        yield from _cap_faults(tables, spec, rating)
    if is_capped and not previous:
        yield "change.max_relativity_change has no effect, since no comparable tariff of the year before is approved."
