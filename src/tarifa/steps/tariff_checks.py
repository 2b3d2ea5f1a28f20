"""The checks of the step `tariff`."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..arrays import Floats
from ..errors import listing
from ..findings import Faults, stops_the_run, warns
from ..glm.estimate import refit
from ..glm.terms import PER_UNIT
from ..models.model import Model
from ..rows.book import Book
from ..spec.sex import looks_like_sex
from ..spec.spec import Spec
from ..spec.values import MISSING, YEAR, origin_of
from ..tables import named_values
from ..tariff.rating import Rating

RELATIVITY_RANGE = (1e-6, 1e6)
BALANCE_RANGE = (0.5, 2.0)
_DISCOUNT_BELOW = 0.99
_BENT_BEYOND = 0.01
_MIX_MOVES_BEYOND = 0.03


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
def tariff_in_balance(rating: Rating, book: Book, model_balance: float) -> Faults:
    """The tariff's risk premiums add up to the cost of the book.

    The book is priced afresh from the finished tariff, the way a quote would be.
    """
    premium = float(book.modelled_exposure @ rating.product(book.sources, book.size))
    cost = float(book.claims.cost.sum()) + (book.recoveries if "recovery_load" in rating.premium else 0.0)
    yield named_values("step", {"premium": premium, "cost": cost, "balance": model_balance})
    if not abs(premium - cost) <= 1e-9 * cost:
        yield f"The tariff is out of balance: its risk premiums add up to {premium:,.2f}, and the cost to {cost:,.2f}."
    if not BALANCE_RANGE[0] <= model_balance <= BALANCE_RANGE[1]:
        yield (
            f"The tariff is out of balance: the models' total must be multiplied by {model_balance:.3g} to meet the "
            "cost, so they do not describe this book. Set experience.large_loss, or try another family."
        )


@warns
def missing_earns_no_discount(rating: Rating, stated: Spec) -> Faults:
    """Leaving a field empty does not make a policy cheaper."""
    for factor in rating.factors:
        remedy = "Put it with another level under groups, or set it under fixed."
        if factor.name in (*stated.automatic_names, *stated.banded_automatically):
            remedy = "Fill it in [policies.columns], as with coalesce(column, value), or require the field."
        for level, relativity in ({} if factor.is_pair else factor.relativities).items():
            if MISSING in level and relativity < _DISCOUNT_BELOW * max(factor.mean, 1.0):
                against = f"a mean of {factor.mean:.3f}" if factor.mean > 1 else "1 at the base"
                yield (
                    f"{factor.name} = {level} earns a discount ({relativity:.3f}, against {against}), "
                    f"so leaving the field empty would pay. {remedy}"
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
    for name, part in {origin_of(name): part for name, part in rating.parts.items()}.items():
        if looks_like_sex(f"{name} {part.rule.column}", book.sources[name].levels):
            yield f"The rated factor {name!r} looks like sex, which may not be rated on in the EU. Move it to control."


def _without_constraint(model: Model, name: str) -> Floats:
    """The factor's relativities if it were not monotone in this model."""
    problem = model.fit.problem
    terms = [replace(term, monotone=0) if term.name == name else term for term in problem.terms]
    free = refit(model.fit, replace(problem, terms=terms))
    return np.exp(free.effects(next(term for term in terms if term.name == name)))


@warns
def monotone_is_needed(spec: Spec, models: list[Model]) -> Faults:
    """No monotone factor is bent in one model where the premium would obey without that."""
    in_both = [name for name in models[0].relativities if len(models) == 2 and name in models[1].relativities]
    for name in in_both:
        direction = spec.factor(name).monotone
        if not isinstance(direction, str):
            continue
        ordered = list(models[0].cells.factors[name].spans)
        for bent, other in (models, models[::-1]):
            free = _without_constraint(bent, name)
            steps = np.diff((free * other.relativities[name])[ordered]) * (1 if direction == "increasing" else -1)
            move = np.abs(np.log(bent.relativities[name] / free)).max()
            if move > _BENT_BEYOND and (steps > -1e-9).all():
                yield (
                    f"factors.{name}.monotone moves {bent.name} relativities by up to {np.expm1(move):.0%}, though the "
                    f'premium is {direction} without that. Set monotone = {{ {other.name} = "{direction}" }}.'
                )


@warns
def controls_keep_their_mix(book: Book, models: list[Model], risk_premium: Floats) -> Faults:
    """The last year's mix of the control factors costs what the whole window's does, which is what is charged."""
    controls = [(model, name) for model in models for name in model.control if name != YEAR]
    if len(book.years) < 2 or not controls:
        return
    with_controls = risk_premium.copy()
    for model, name in controls:
        with_controls *= model.multipliers[name][book.coded(name).codes]
    cost = book.expected_by_year(with_controls)
    charged = book.expected_by_year(risk_premium)
    move = (cost[-1] / charged[-1]) / (cost.sum() / charged.sum()) - 1
    if abs(move) > _MIX_MOVES_BEYOND:
        yield (
            f"The mix of the control {listing(dict.fromkeys(name for _, name in controls))} has moved: the last "
            f"year's costs {move:+.0%} against the whole window's, which is what the tariff charges, and no estimated "
            "trend has that in it. Rate the factor, drop it from control so that trend takes it up, or use fewer years."
        )
