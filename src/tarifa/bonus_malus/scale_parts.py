"""The parts that a scale is made of, each checked against its levels."""

import math
from collections.abc import Iterable

from .. import calls
from ..arrays import Floats
from ..errors import TarifaError, suggestion

Levels = tuple[str, ...]
Moves = tuple[tuple[int, ...], ...]

_SHARES_TOLERANCE = 2e-3  # three thirds may be written 0.333


def _listed(name: str, given: object, wanted: str) -> list[object]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise calls.wrong(name, given, wanted)
    return list(given)


def levels(given: object) -> Levels:
    names = tuple(str(level) for level in _listed("levels", given, "a list of names, from the best to the worst"))
    if not names or len(set(names)) < len(names):
        raise calls.wrong("levels", given, "names that all differ")
    return names


def place(name: str, given: object, levels: Levels) -> int:
    """Text is a level's name, and a number its place from 0."""
    if not isinstance(given, str):
        return calls.whole(f"{name}, as a place on {len(levels)} levels,", given, 0, len(levels) - 1)
    if given not in levels:
        raise TarifaError(f"{name} names {given!r}, which is not a level. {suggestion(given, levels)}")
    return levels.index(given)


def moves(given: object, levels: Levels) -> Moves:
    """A row's last entry means "or more claims", so it is repeated until all rows are as long, and cover one claim."""
    wanted = f"a row for each of the {len(levels)} levels, with where 0, 1, ... claims lead"
    rows = [_listed("moves", row, wanted) for row in _listed("moves", given, wanted)]
    if len(rows) != len(levels) or not all(rows):
        raise calls.wrong("moves", given, wanted)
    width = max(2, *(len(row) for row in rows))
    filled = [row + [row[-1]] * (width - len(row)) for row in rows]
    return tuple(tuple(place("A move", move, levels) for move in row) for row in filled)


def moves_by_steps(size: int, down: int, up: int) -> Moves:
    """A claim-free year leads `down` places and each claim `up`, within the ends of the scale."""
    top = size - 1
    claims_to_top = math.ceil(top / up) if up else 1
    rows = []
    for start in range(size):
        claim_free = max(start - down, 0)
        with_claims = [min(start + up * claims, top) for claims in range(1, claims_to_top + 1)]
        rows.append((claim_free, *with_claims))
    return tuple(rows)


def one_for_each_level(name: str, given: object, levels: Levels) -> Floats:
    array = calls.numbers(name, given)
    if array.shape != (len(levels),):
        raise TarifaError(f"{name} must hold one number for each of the {len(levels)} levels.")
    return array


def premiums(given: object, levels: Levels) -> tuple[float, ...]:
    array = one_for_each_level("premiums", given, levels)
    if array.min() <= 0:
        raise calls.wrong("premiums", given, "positive")
    return tuple(array.tolist())


def entry_mix(given: object, levels: Levels) -> tuple[float, ...]:
    shares = one_for_each_level("The entry mix", given, levels)
    if shares.min() < 0 or abs(shares.sum() - 1) > _SHARES_TOLERANCE:
        raise TarifaError(f"The shares of the entry mix add up to {shares.sum():g}. Give shares that add up to 1.")
    return tuple((shares / shares.sum()).tolist())
