"""From a factor's spec and experience to its term in a model."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats
from ..coded import Coded
from ..errors import TarifaError, suggestion
from ..glm.sample import Sample
from ..glm.terms import Term
from ..spec.factors import Factor
from ..spec.values import real_levels

_DIRECTIONS = {"increasing": 1, "decreasing": -1, None: 0}


@dataclass(frozen=True)
class PricedTerm:
    """`fixed` is each level's relativity set by hand, else 1. `merged` maps a claim-free level to the one it joins."""

    term: Term
    fixed: Floats
    merged: dict[str, str]


def place_of(level: str, name: str, key: str, levels: list[str]) -> int:
    if level not in levels:
        raise TarifaError(
            f"factors.{name}.{key} names {level!r}, which is not a level of it. {suggestion(level, levels)}"
        )
    return levels.index(level)


def heaviest(weight: Floats) -> int:
    """The first of the levels of most weight. Sums that differ only by rounding count as equal."""
    return int(np.argmax(weight >= weight.max() * (1 - 1e-12)))


def _is_number(level: str) -> bool:
    return level.lstrip("-").replace(".", "", 1).isdigit()


def _ordered(name: str, factor: Factor, levels: list[str]) -> list[int]:
    """The places of the levels that stand in an order."""
    places = real_levels(levels)
    if factor.bands or factor.order or factor.age_from or all(_is_number(levels[place]) for place in places):
        return places
    if factor.smooth or factor.monotone:
        raise TarifaError(f"factors.{name} is smooth or monotone, so its levels need an order. List them under order.")
    return []


def _fixed_places(name: str, factor: Factor, levels: list[str], model: str) -> dict[int, float]:
    if model == "severity":
        return {}
    return {place_of(level, name, "fixed", levels): relativity for level, relativity in factor.fixed.items()}


def _base(name: str, factor: Factor, levels: list[str], weight: Floats, is_free: Flags, has_claims: Flags) -> int:
    """The level declared, or else that of most weight among those that could be estimated."""
    if factor.base is None:
        candidates = is_free & has_claims
        return heaviest(weight * candidates if candidates.any() else weight)
    base = place_of(factor.base, name, "base", levels)
    if not has_claims[base]:
        raise TarifaError(f"factors.{name}.base is {factor.base!r}, which has no claims. Choose a level that has some.")
    return base


def _level_to_join(level: int, ordered: list[int], has_claims: Flags, base: int) -> int:
    """The level whose relativity a claim-free level takes: its nearest neighbour with claims, or else the base."""
    neighbours = [place for place in ordered if has_claims[place]]
    if level not in ordered or not neighbours:
        return base
    return min(neighbours, key=lambda neighbour: abs(neighbour - level))


def _strength(factor: Factor, sample: Sample) -> float:
    """That of the spec, or one to start the search from."""
    return factor.smooth if isinstance(factor.smooth, float) else float(sample.count.sum()) ** 0.5


def priced_term(name: str, factor: Factor, coded: Coded, sample: Sample, model: str, estimated: bool) -> PricedTerm:
    """A term that is not `estimated` keeps only its fixed relativities."""
    if coded.values is not None:
        return PricedTerm(Term.numeric(name, coded.codes, coded.values), np.ones(1), {})
    levels = coded.levels
    fixed = _fixed_places(name, factor, levels, model)
    is_free = np.array([estimated and place not in fixed for place in range(coded.size)])
    has_claims = coded.sum(sample.total) > 0
    base = _base(name, factor, levels, coded.sum(sample.weight), is_free, has_claims)
    ordered = _ordered(name, factor, levels)
    is_smooth = bool(factor.smooth) and estimated and has_claims[ordered].sum() > 2
    if is_smooth:
        has_claims[ordered] = True  # the neighbours speak for a level without claims
    with_coefficient = [place for place in np.flatnonzero(is_free & has_claims).tolist() if place != base]
    term = Term.factor(name, levels, coded.codes, with_coefficient)
    merged = {}
    for place in np.flatnonzero(is_free & ~has_claims).tolist():
        joined = _level_to_join(place, ordered if factor.monotone else [], has_claims, base)
        term.column[place] = term.column[joined]
        merged[levels[place]] = levels[joined]
    strength = _strength(factor, sample) if is_smooth else 0.0
    term = replace(term, ordered=ordered, smooth=strength, monotone=_DIRECTIONS[factor.monotone])
    return PricedTerm(term, np.array([fixed.get(place, 1.0) for place in range(coded.size)]), merged)
