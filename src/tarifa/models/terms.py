"""From a factor's spec and experience to its term in a model."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Codes, Flags, Floats, sum_by
from ..coded import Coded
from ..errors import TarifaError, suggestion
from ..glm.automatic import Settled, automatic_term, heaviest
from ..glm.sample import Sample
from ..glm.terms import Term
from ..ordering import covering, is_number, nearest
from ..spec.factors import DIRECTIONS, Factor
from ..spec.values import real_levels

LEAST_TO_SMOOTH = 3  # levels with claims


@dataclass(frozen=True)
class PricedTerm:
    """`fixed` is each level's relativity set by hand, else 1. `merged` maps a claim-free level to the one it joins."""

    term: Term
    fixed: Floats
    merged: dict[str, str]


@dataclass(frozen=True)
class FactorInModel:
    """`coded` is over the model's cells. `exposure` is each level's in the whole book."""

    name: str
    factor: Factor
    coded: Coded
    exposure: Floats
    model: str


def place_of(level: str, name: str, key: str, levels: list[str]) -> int:
    if level not in levels:
        raise TarifaError(
            f"factors.{name}.{key} names {level!r}, which is not a level of it. {suggestion(level, levels)}"
        )
    return levels.index(level)


def _ordered(given: FactorInModel) -> list[int]:
    """The levels that have neighbours. Numeric codes have them only for the merges that are suggested."""
    coded = given.coded
    places = real_levels(coded.levels)
    if coded.spans or not places:
        return list(coded.spans)
    if given.factor.smooth or given.factor.monotone:
        raise TarifaError(
            f"factors.{given.name} is smooth or monotone, so its levels need an order. List them under order."
        )
    return places if all(is_number(coded.levels[place]) for place in places) else []


def _fixed_places(given: FactorInModel) -> dict[int, float]:
    fixed = {} if given.model == "severity" else given.factor.fixed
    return {place_of(level, given.name, "fixed", given.coded.levels): value for level, value in fixed.items()}


def _base(given: FactorInModel, weight: Floats, is_free: Flags, has_claims: Flags) -> int:
    """The level declared, or else that of most weight among those that could be estimated."""
    declared = given.factor.base
    if declared is None:
        candidates = is_free & has_claims
        return heaviest(weight * candidates if candidates.any() else weight)
    base = int(given.coded.hosts[place_of(declared, given.name, "base", given.coded.levels)])
    if not has_claims[base]:
        raise TarifaError(
            f"factors.{given.name}.base is {declared!r}, which has no claims. Choose a level that has some."
        )
    return base


def _levels_to_join(given: FactorInModel, claim_free: list[int], has_claims: Flags, base: int) -> dict[int, int]:
    """The level whose relativity each claim-free level takes: its nearest neighbour with claims, or else the base."""
    coded = given.coded
    hosts = coded.hosts
    runs = {
        host: covering(span for code, span in coded.spans.items() if hosts[code] == host)
        for host in coded.spans
        if hosts[host] == host
    }
    neighbours = {host: span for host, span in runs.items() if has_claims[host]}
    exposure = dict(enumerate(sum_by(hosts, given.exposure, coded.size).tolist()))
    return {
        level: nearest(runs[level], neighbours, exposure) if level in runs and neighbours else base
        for level in claim_free
    }


def _strength(factor: Factor, sample: Sample) -> float:
    """That of the spec, or one to start the search from."""
    return factor.smooth if isinstance(factor.smooth, float) else float(sample.count.sum()) ** 0.5


def _shaped(term: Term, given: FactorInModel, leaders: Codes, sample: Sample) -> Term:
    """With its order and constraints. Levels that share a relativity are smoothed as one, so a tail stays level."""
    ordered = _ordered(given)
    term = replace(term, ordered=ordered, monotone=DIRECTIONS[given.factor.monotone_in(given.model)])
    distinct = [level for level in ordered if leaders[level] == level]
    if given.factor.smooth and term.width and len(distinct) >= LEAST_TO_SMOOTH:
        return replace(term, ordered=distinct, smooth=_strength(given.factor, sample))
    return term


def automatic_priced_term(given: FactorInModel, sample: Sample, settled: Settled | None) -> PricedTerm:
    """A level without claims needs no merging, since its penalty holds it."""
    coded = given.coded
    _ordered(given)
    everywhere = np.ones(coded.size, np.bool_)
    base = _base(given, sum_by(coded.hosts, coded.sum(sample.weight), coded.size), everywhere, everywhere)
    direction = DIRECTIONS[given.factor.monotone_in(given.model)]
    return PricedTerm(
        automatic_term(given.name, coded, sample.weight, base, direction, settled), np.ones(coded.size), {}
    )


def priced_term(given: FactorInModel, sample: Sample, estimated: bool) -> PricedTerm:
    """A term that is not `estimated` keeps only its fixed relativities."""
    coded = given.coded
    if coded.values is not None:
        return PricedTerm(Term.numeric(given.name, coded.codes, coded.values), np.ones(1), {})
    hosts = coded.hosts
    fixed = _fixed_places(given)
    is_free = np.array([estimated and hosts[level] == level and level not in fixed for level in range(coded.size)])
    has_claims = sum_by(hosts, coded.sum(sample.total), coded.size) > 0
    base = _base(given, sum_by(hosts, coded.sum(sample.weight), coded.size), is_free, has_claims)
    merged = _levels_to_join(given, np.flatnonzero(is_free & ~has_claims).tolist(), has_claims, base)
    leaders = np.array([merged.get(host, host) for host in hosts.tolist()])
    with_coefficient = [level for level in np.flatnonzero(is_free & has_claims).tolist() if level != base]
    term = Term.factor(given.name, coded.levels, coded.codes, with_coefficient)
    term = _shaped(replace(term, column=term.column[leaders]), given, leaders, sample)
    relativities = np.array([fixed.get(leader, 1.0) for leader in leaders.tolist()])
    return PricedTerm(term, relativities, {coded.levels[level]: coded.levels[host] for level, host in merged.items()})
