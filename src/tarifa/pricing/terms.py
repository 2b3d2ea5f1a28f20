"""From a factor's spec and experience to its term in a model."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..coded import Coded
from ..errors import TarifaError, suggestion
from ..glm.sample import Sample
from ..glm.terms import Term
from ..spec.factors import Factor
from ..spec.values import real_levels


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


def _ordered(name: str, factor: Factor, levels: list[str]) -> list[int]:
    places = real_levels(levels)
    if (
        factor.bands
        or factor.order
        or factor.age_from
        or all(levels[i].lstrip("-").replace(".", "", 1).isdigit() for i in places)
    ):
        return places
    if factor.smooth or factor.monotone:
        raise TarifaError(f"factors.{name} is smooth or monotone, so its levels need an order. List them under order.")
    return []


def priced_term(name: str, factor: Factor, coded: Coded, sample: Sample, model: str, estimated: bool) -> PricedTerm:
    """A term that is not `estimated` keeps only its fixed relativities."""
    if coded.values is not None:
        return PricedTerm(Term.numeric(name, coded.codes, coded.values), np.ones(1), {})
    levels, fixed, free = coded.levels, np.ones(coded.size), np.full(coded.size, estimated)
    for level, relativity in factor.fixed.items() if model != "severity" else ():
        place = place_of(level, name, "fixed", levels)
        fixed[place], free[place] = relativity, False
    weight, claimed = coded.sum(sample.weight), coded.sum(sample.total) > 0
    if factor.base is None:
        base = heaviest(weight * (free & claimed) if (free & claimed).any() else weight)
    elif not claimed[base := place_of(factor.base, name, "base", levels)]:
        raise TarifaError(f"factors.{name}.base is {factor.base!r}, which has no claims. Choose a level that has some.")
    ordered = _ordered(name, factor, levels)
    smooth = bool(factor.smooth) and estimated and claimed[ordered].sum() > 2
    if smooth:
        claimed[ordered] = True  # the neighbours speak for a level without claims
    term = Term.factor(name, levels, coded.codes, [i for i in np.flatnonzero(free & claimed).tolist() if i != base])
    merged, neighbours = {}, [place for place in ordered if claimed[place]]
    for place in np.flatnonzero(free & ~claimed).tolist():
        # Joining the base would flatten every level in between.
        beside = factor.monotone and place in ordered and neighbours
        joined = min(neighbours, key=lambda other: abs(other - place)) if beside else base
        term.column[place], merged[levels[place]] = term.column[joined], levels[joined]
    strength = (
        0.0 if not smooth else factor.smooth if isinstance(factor.smooth, float) else float(sample.count.sum()) ** 0.5
    )
    direction = {"increasing": 1, "decreasing": -1, None: 0}[factor.monotone]
    return PricedTerm(replace(term, ordered=ordered, smooth=strength, monotone=direction), fixed, merged)
