"""From fitted models to the tariff: multiplied, rebased, capped and balanced."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..glm.terms import PER_UNIT
from ..rows.book import Book
from ..spec.spec import Spec
from ..spec.window import Window
from ..tariff.changes import capped
from ..tariff.rating import RatedFactor, RatedPart, Rating
from .model import Model
from .scale import ScaleOnBook
from .terms import heaviest, place_of


@dataclass(frozen=True)
class Assembled:
    """`risk_premium` is each of the book's cells'. `model_balance` is the balance before any cap."""

    rating: Rating
    risk_premium: Floats
    model_balance: float


def _by_code(book: Book, factor: RatedFactor) -> Floats:
    relativity, values = np.array(factor.multipliers["relativity"]), book.factors[factor.name].values
    return relativity if values is None else relativity[0] ** values


def _rated_factor(name: str, spec: Spec, book: Book, models: list[Model], bases: dict[str, float]) -> RatedFactor:
    """The factor, rebased. What its base level had goes into `bases`."""
    coded, declared = book.factors[name], spec.factor(name).base
    exposure, levels = book.exposure_by_level[name], coded.levels if coded.values is None else [PER_UNIT]
    in_glm = [model for model in models if name in model.relativities and name not in model.control]
    base = None
    if in_glm and coded.values is None:
        base = heaviest(exposure) if declared is None else place_of(declared, name, "base", levels)
    multipliers = {kind: np.ones(len(levels)) for kind in bases}
    for model in models:
        if name in model.experience:
            multipliers[model.name] = model.experience[name].relativity
        elif model in in_glm:
            at_base = 1.0 if base is None else float(model.relativities[name][base])
            multipliers[model.name] = model.relativities[name] / at_base
            bases[model.name] *= at_base
    shown = {kind: values.tolist() for kind, values in multipliers.items() if kind != "pure_premium"}
    shown["relativity"] = np.prod(list(multipliers.values()), axis=0).tolist()
    parts = [RatedPart(part, spec.rules[part], book.factors[part].pooled) for part in spec.parts(name)]
    pooled = coded.pooled if len(parts) > 1 else []
    factor = RatedFactor(name, parts, pooled, levels, shown, not in_glm, None if base is None else levels[base], 1.0)
    if (values := coded.values) is not None:
        factor = replace(
            factor, span=[float(each) for each in (values.min(), np.average(values, weights=exposure), values.max())]
        )
    return _with_mean(book, factor)


def _with_mean(book: Book, factor: RatedFactor) -> RatedFactor:
    exposure = book.exposure_by_level[factor.name]
    return replace(factor, mean=float(np.average(_by_code(book, factor), weights=exposure)))


def _relativity(book: Book, factors: list[RatedFactor]) -> Floats:
    product = np.ones(book.size)
    for factor in factors:
        product *= _by_code(book, factor)[book.factors[factor.name].codes]
    return product


@np.errstate(all="ignore")
def assemble(
    spec: Spec, window: Window, models: list[Model], scale: ScaleOnBook | None, previous: Rating | None
) -> Assembled:
    book, most = models[0].task.book, spec.change.max_relativity_change
    bases = {} if spec.pure_premium else {"frequency": 1.0, "severity": 1.0}
    bases |= {model.name: model.rated_base for model in models}
    rated = {name for model in models for name in model.multipliers if name not in model.control}
    factors = [_rated_factor(name, spec, book, models, bases) for name in spec.factor_names if name in rated]
    cost = float(book.claims.cost.sum())
    load = cost / float(book.claims.capped_cost.sum())
    loaded_base = float(np.prod(list(bases.values()))) * load
    relativity = _relativity(book, factors)
    balance = model_balance = float(cost / (loaded_base * (book.modelled_exposure @ relativity)))
    if previous and most is not None:
        factors = [_with_mean(book, capped(factor, previous, most)) for factor in factors]
        relativity = _relativity(book, factors)
        balance = float(cost / (loaded_base * (book.modelled_exposure @ relativity)))
    premium = {f"base_{name}": value for name, value in bases.items()}
    premium |= {"large_loss_load": load, "balance": balance, "base_risk_premium": loaded_base * balance}
    if scale:
        weight = book.modelled_exposure * relativity
        premium["bonus_malus_balance"] = float(weight.sum() / (weight @ scale.expected))
    about = spec.name, window.tariff_year, window.effective, spec.currency, spec.has_amounts
    rating = Rating(
        *about, premium, spec.loadings.model_dump(), spec.policies.missing, factors, scale.rated if scale else None
    )
    return Assembled(rating, premium["base_risk_premium"] * relativity, model_balance)
