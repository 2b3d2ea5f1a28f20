"""For the step `tariff`: fitted models multiplied, rebased, capped and balanced."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..comparison.joint import JointBook
from ..comparison.relativities import capped, counterparts
from ..errors import TarifaError
from ..glm.automatic import heaviest
from ..glm.terms import PER_UNIT
from ..models.model import Model
from ..models.terms import place_of
from ..places import aspect_of
from ..rows.book import Book
from ..rows.book_rows import BookRows
from ..rows.plan import Plan
from ..spec.spec import Spec
from ..spec.values import cover_of
from ..tariff.rating import Location, RatedFactor, RatedPart, Rating
from .scale_analysis import AppliedScale
from .setting import Setting


@dataclass(frozen=True)
class Assembled:
    """`risk_premium` is each of the book's cells'. `model_balance` is the balance before any cap."""

    rating: Rating
    risk_premium: Floats
    model_balance: float


def _by_code(book: Book, factor: RatedFactor) -> Floats:
    relativity = np.array(factor.multipliers["relativity"])
    values = book.factors[factor.name].values
    return relativity if values is None else factor.by_level(book.factors[factor.name])


def _with_mean(book: Book, factor: RatedFactor) -> RatedFactor:
    exposure = book.exposure_by_level[factor.name]
    factor = replace(factor, mean=float(np.average(_by_code(book, factor), weights=exposure)))
    return replace(factor, unseen=factor.unseen | {"relativity": factor.mean}) if factor.unseen else factor


def _mean_multipliers(multipliers: dict[str, list[float]], exposure: Floats) -> dict[str, float]:
    """Severity is weighted by the claims expected, so that the two multiply to the mean relativity."""
    means = {kind: float(np.average(values, weights=exposure)) for kind, values in multipliers.items()}
    return means | {"severity": means["relativity"] / means["frequency"]} if "severity" in means else means


def _location(name: str, spec: Spec, book: Book) -> Location | None:
    places = book.factors[name].places
    if places is None or name not in spec.automatic_names or np.isnan(places).all():
        return None
    x, y = ([None if np.isnan(value) else value for value in axis] for axis in places.T.tolist())
    return Location(spec.factor(name).location, x, y, aspect_of(places))


def _rates_in_glm(model: Model, name: str) -> bool:
    return name in model.relativities and name not in model.control


def _base_place(name: str, spec: Spec, book: Book, models: list[Model]) -> int | None:
    """The level with relativity 1. A numeric factor has none, nor has one that only credibility rates."""
    coded = book.factors[name]
    if coded.values is not None or not any(_rates_in_glm(model, name) for model in models):
        return None
    declared = spec.factor(name).base
    return (
        heaviest(book.exposure_by_level[name]) if declared is None else place_of(declared, name, "base", coded.levels)
    )


def _at_base(model: Model, name: str, base: int | None) -> float:
    """What rebasing moves from a factor's relativities into the model's base."""
    return float(model.relativities[name][base]) if base is not None and _rates_in_glm(model, name) else 1.0


def _multipliers(name: str, size: int, base: int | None, models: list[Model]) -> dict[str, list[float]]:
    """Those of frequency and of severity, unless the tariff is of pure premium, and their product."""
    by_model = {} if models[0].name == "pure_premium" else {"frequency": np.ones(size), "severity": np.ones(size)}
    for model in models:
        if name in model.experience:
            by_model[model.name] = model.multipliers[name]
        elif _rates_in_glm(model, name):
            by_model[model.name] = model.relativities[name] / _at_base(model, name, base)
    shown = {kind: values.tolist() for kind, values in by_model.items() if kind != "pure_premium"}
    return shown | {"relativity": np.prod(list(by_model.values()), axis=0).tolist()}


def _span(name: str, book: Book) -> list[float] | None:
    values = book.factors[name].values
    if values is None:
        return None
    return [float(values.min()), float(np.average(values, weights=book.exposure_by_level[name])), float(values.max())]


def _rated_part(name: str, spec: Spec, book: Book, is_crossed: bool) -> RatedPart:
    """On its own, a thin level stays in the tariff, with its neighbour's relativity."""
    coded = book.factors[name]
    return RatedPart(name, spec.rules[name], coded.pooled, coded.joined_levels if is_crossed else {})


def _rated_factor(name: str, base: int | None, spec: Spec, book: Book, models: list[Model]) -> RatedFactor:
    coded = book.factors[name]
    levels = coded.levels if coded.values is None else [PER_UNIT]
    parts = [_rated_part(part, spec, book, is_crossed=part != name) for part in spec.parts(name)]
    multipliers = _multipliers(name, len(levels), base, models)
    is_automatic = name in spec.automatic_names
    factor = RatedFactor(
        name=name,
        parts=parts,
        pooled=coded.pooled if len(parts) > 1 else [],
        levels=levels,
        multipliers=multipliers,
        open=is_automatic or not any(_rates_in_glm(model, name) for model in models),
        base=None if base is None else levels[base],
        mean=1.0,
        span=_span(name, book),
        unseen=_mean_multipliers(multipliers, book.exposure_by_level[name]) if is_automatic else {},
        location=_location(name, spec, book),
    )
    return _with_mean(book, factor)


def _in_proportion(name: str, spec: Spec, book: Book, models: list[Model]) -> RatedFactor:
    powers = {} if spec.pure_premium else {"frequency": 0.0, "severity": 0.0}
    powers |= {model.name: 1.0 for model in models if name in model.task.units and model.name in powers}
    powers["relativity"] = float(sum(name in model.task.units for model in models))
    parts = [RatedPart(name, spec.rules[name], [])]
    multipliers = {kind: [1.0] for kind in powers}
    factor = RatedFactor(name, parts, [], [PER_UNIT], multipliers, False, None, 1.0, _span(name, book), powers=powers)
    return _with_mean(book, factor)


def _model_bases(spec: Spec, models: list[Model], base_places: dict[str, int | None]) -> dict[str, float]:
    """Each model's mean with every factor at the tariff's base."""
    bases = {} if spec.pure_premium else {"frequency": 1.0, "severity": 1.0}
    for model in models:
        bases[model.name] = model.rated_base
        for name, base in base_places.items():
            bases[model.name] *= _at_base(model, name, base)
    return bases


def _relativity(book: Book, factors: list[RatedFactor]) -> Floats:
    product = np.ones(book.size)
    for factor in factors:
        product *= _by_code(book, factor)[book.factors[factor.name].codes]
    return product


def _recovery_load(book: Book) -> float:
    load = 1 + book.recoveries / float(book.claims.cost.sum())
    if load <= 0:
        raise TarifaError(
            "The negative amounts are as large as the claims, so nothing is left to price. Check the sign of the "
            "amounts, or remove experience.recoveries."
        )
    return load


def _premium_steps(bases: dict[str, float], spec: Spec, book: Book, relativity: Floats) -> dict[str, float]:
    """From the models' bases to the base risk premium at which the book's premiums add up to its cost."""
    cost = float(book.claims.cost.sum())
    steps = {f"base_{name}": value for name, value in bases.items()}
    steps["large_loss_load"] = cost / float(book.claims.capped_cost.sum())
    loaded_base = float(np.prod(list(bases.values()))) * steps["large_loss_load"]
    if spec.experience.recoveries == "net":
        steps["recovery_load"] = _recovery_load(book)
    steps["balance"] = float(cost / (loaded_base * (book.modelled_exposure @ relativity)))
    steps["base_risk_premium"] = loaded_base * steps["balance"] * steps.get("recovery_load", 1.0)
    return steps


def reading_as_the_book(rating: Rating, plan: Plan) -> Rating:
    """With what a quote needs to read a risk as the policies were read."""
    shaping = plan.shapings["policies"]
    covers = {cover_of(peril.name): peril.covered for peril in plan.perils if peril.covered and rating.perils}
    rated_on = [*covers, *(column for alone in rating.each_peril for column in alone.columns)]
    rating = replace(rating, shaping=replace(shaping, columns=shaping.columns | covers).needed_for(rated_on))
    dates = {column.key for column in rating.file_columns() if column.kind == "date"}
    placeholders = plan.inputs.tables["policies"].placeholders
    return replace(
        rating,
        placeholders={key: days for key, days in placeholders.items() if key in dates},
        timezone=plan.policies.timezone if dates else None,
    )


@np.errstate(all="ignore")
def assemble(
    setting: Setting, rows: BookRows, models: list[Model], scale: AppliedScale | None, last_year: JointBook | None
) -> Assembled:
    spec = rows.spec
    book = rows.book
    rated = [name for name in spec.factor_names if any(name in model.rated_names for model in models)]
    base_places = {name: _base_place(name, spec, book, models) for name in rated}
    bases = _model_bases(spec, models, base_places)
    factors = [
        _in_proportion(name, spec, book, models)
        if spec.factor(name).rule(name).positive
        else _rated_factor(name, base, spec, book, models)
        for name, base in base_places.items()
    ]
    relativity = _relativity(book, factors)
    premium = _premium_steps(bases, spec, book, relativity)
    model_balance = premium["balance"]
    most = spec.change.max_relativity_change
    if last_year and most is not None:
        old = counterparts(factors, last_year)
        factors = [_with_mean(book, capped(factor, old[factor.name], most)) for factor in factors]
        relativity = _relativity(book, factors)
        premium = _premium_steps(bases, spec, book, relativity)
    if scale:
        premium["bonus_malus_balance"] = scale.balanced.balance(relativity)
    rating = Rating(
        name=spec.name,
        year=setting.window.tariff_year,
        effective=setting.window.effective,
        currency=spec.currency,
        in_money=spec.has_amounts,
        premium=premium,
        loadings=spec.loadings.model_dump(),
        missing=spec.policies.missing,
        factors=factors,
        scale=scale.rated if scale else None,
    )
    return Assembled(reading_as_the_book(rating, rows.plan), premium["base_risk_premium"] * relativity, model_balance)
