"""From the factors as read to the factors as modelled: put in order, thin levels joined, and interactions crossed."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..coded import Coded, crossed
from ..errors import TarifaError, listing
from ..ordering import Span, covering, nearest, spans_of
from ..places import mean_places
from ..spec.factors import Factor
from ..spec.spec import Spec
from ..spec.values import MISSING, OTHER, coordinates_of

_ROUNDING = 1 - 1e-12


def _spans(name: str, factor: Factor, levels: list[str], values_held: Container[str]) -> dict[str, Span]:
    """Of the levels that stand in the factor's order, from first to last."""
    if not factor.is_ordered:
        return {}
    spans = spans_of(factor, levels, values_held)
    may_stand_outside = (MISSING, OTHER) if factor.interaction else ()
    unplaced = [
        level for level, span in spans.items() if not span and not any(part in level for part in may_stand_outside)
    ]
    if unplaced and factor.order:
        raise TarifaError(f"factors.{name}.order leaves out the levels {listing(unplaced)}. List every level.")
    placed = {level: span for level, span in spans.items() if span}
    return {} if unplaced else dict(sorted(placed.items(), key=lambda item: item[1]))


def _pooled(coded: Coded, thin: list[str]) -> Coded:
    """The factor with these levels in (other)."""
    if not thin:
        return coded
    is_thin = set(thin).__contains__
    labels = [OTHER if is_thin(level) else level for level in coded.levels]
    return coded.relabelled(labels, [*(level for level in labels if level != OTHER), OTHER], thin)


def _joined(spans: dict[int, Span], exposure: Floats, least: float, kept_apart: Container[int]) -> dict[int, int]:
    """The level that each thin one joins. The thinnest goes first, until no run of joined levels is thin."""
    runs = dict(spans)
    earned = {code: float(exposure[code]) for code in spans}
    joined: dict[int, int] = {}
    while len(runs) > 1:
        thin = [code for code in runs if earned[code] < least * _ROUNDING and code not in kept_apart]
        if not thin:
            break
        guest = min(thin, key=lambda code: float(f"{earned[code]:.10g}"))
        span = runs.pop(guest)
        host = nearest(span, runs, earned)
        runs[host] = covering([runs[host], span])
        earned[host] += earned.pop(guest)
        joined = {code: host if to == guest else to for code, to in joined.items()} | {guest: host}
    return joined


def _modelled(name: str, factor: Factor, coded: Coded, exposure: Floats, values_held: Container[str] = ()) -> Coded:
    """Thin levels in the order join a neighbour, and any others pool into (other)."""
    if coded.values is not None:
        return coded
    spans = _spans(name, factor, coded.levels, values_held)
    if spans:
        coded = coded.relabelled(coded.levels, [*spans, *(level for level in coded.levels if level not in spans)])
    in_order = dict(enumerate(spans.values()))
    if not factor.min_exposure:
        return replace(coded, spans=in_order)
    by_level = coded.sum(exposure)
    thin = [coded.levels[code] for code in np.flatnonzero(by_level < factor.min_exposure * _ROUNDING)]
    fixed = [code for code in in_order if coded.levels[code] in factor.fixed]
    joined = _joined(in_order, by_level, factor.min_exposure, fixed)
    return replace(_pooled(coded, [level for level in thin if level not in spans]), spans=in_order, joined=joined)


def _located(coded: Coded, axes: list[Coded], exposure: Floats) -> Coded:
    """(missing) and (other) are nowhere."""
    points = np.column_stack([axis.values[axis.codes] for axis in axes if axis.values is not None])
    places = mean_places(coded.codes, coded.size, points, exposure)
    places[np.isin(coded.levels, [MISSING, OTHER])] = np.nan
    return replace(coded, places=places)


def modelled_factors(
    spec: Spec, sources: dict[str, Coded], exposure: Floats, values_held: dict[str, set[str]]
) -> dict[str, Coded]:
    factors = {
        name: _modelled(name, spec.factor(name), sources[name], exposure, values_held.get(name, ()))
        for name, rule in spec.rules.items()
        if not rule.digits
    }
    for name in spec.factor_names:
        if spec.factor(name).location:
            factors[name] = _located(factors[name], [sources[axis] for axis in coordinates_of(name)], exposure)
        if parts := spec.factor(name).interaction:
            interaction = crossed([factors[part].renamed(factors[part].joined_levels) for part in parts])
            factors[name] = _modelled(name, spec.factor(name), interaction, exposure)
    return factors
