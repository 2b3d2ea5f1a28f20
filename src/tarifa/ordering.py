"""Where a factor's levels stand in its order, and which neighbour a level joins."""

import re
from collections.abc import Container, Iterable
from dataclasses import dataclass

from .spec.factors import Factor
from .spec.values import MISSING, OTHER


@dataclass(frozen=True, order=True)
class Span:
    """The positions of a level's first and last value: their numbers, or their places among the bands or in `order`."""

    first: float
    last: float

    def gap_to(self, other: "Span") -> float:
        return max(other.first - self.last, self.first - other.last)


def covering(spans: Iterable[Span]) -> Span:
    ends = [end for span in spans for end in (span.first, span.last)]
    return Span(min(ends), max(ends))


def is_number(level: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]*\.?[0-9]+", level))


def _position(value: str, listed: dict[str, int]) -> float | None:
    if listed:
        return listed.get(value)
    return float(value) if is_number(value) else None


def _holds_only_missing(level: str, factor: Factor, values_held: Container[str]) -> bool:
    """A group may bear the name of a real value, which the rows without one then join."""
    is_real = level in values_held or level in factor.rule("").band_levels() or is_number(level)
    return factor.groups.get(level) == [MISSING] and not is_real


def spans_of(factor: Factor, levels: list[str], values_held: Container[str] = ()) -> dict[str, Span | None]:
    """The span of each level that should stand in the order; none for one whose values have no position.

    A group stands where its members stand. (missing), (other) and a group of (missing) alone stand outside.
    """
    listed = {value: place for place, value in enumerate(factor.order or factor.rule("").band_levels())}
    spans: dict[str, Span | None] = {}
    for level in levels:
        if level in (MISSING, OTHER) or _holds_only_missing(level, factor, values_held):
            continue
        values = [level] if level in factor.order else [level, *factor.groups.get(level, [])]
        positions = [place for value in values if (place := _position(value, listed)) is not None]
        spans[level] = Span(min(positions), max(positions)) if positions else None
    return spans


def nearest(span: Span, candidates: dict[int, Span], exposure: dict[int, float]) -> int:
    """The nearest of the candidates; of two, the one with more exposure, and then the earlier."""

    def distance(candidate: int) -> tuple[float, float]:
        # Rounded, so that neither depends on the last bits of a sum.
        return round(span.gap_to(candidates[candidate]), 9), -float(f"{exposure[candidate]:.10g}")

    return min(candidates, key=distance)
