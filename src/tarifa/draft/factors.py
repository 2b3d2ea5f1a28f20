"""Guessing how each remaining column would serve as a factor."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ..database import Connection, fetch, query
from ..ingest.profile import Column
from ..spec.sex import looks_like_sex
from .names import named
from .portfolio import Portfolio
from .premiums import total_and_parts
from .shapes import holds_codes, holds_serial_numbers, known

_LEAST_PLACES = 20
_CONSTANT_SHARE = 0.999  # of the rows, at one value
_LEAST_ROWS_A_LEVEL = 8  # with fewer on average, a column is taken for an id
_ADULT_AGES = (15, 30, 70)  # the least of a driver's, and the range of their median
_RESERVED_NAMES = ("year", "bonus_malus")
AUTOMATIC = "automatic"
_LEFT_OUT = ""


@dataclass
class Guess:
    """`use` is the model's key that lists the factor, or empty for a column left out. `keys` make its table."""

    column: Column
    use: str
    why: str
    keys: dict[str, object] = field(default_factory=dict)

    @property
    def is_age(self) -> bool:
        return "age_from" in self.keys

    @property
    def is_banded(self) -> bool:
        return "bands" in self.keys

    @property
    def name(self) -> str:
        if self.is_age:
            return "driver_age"
        return f"{self.column.name}_" if self.column.name in _RESERVED_NAMES else self.column.name

    @property
    def described(self) -> str:
        if self.is_age:
            return f"the age from {self.column.name}"
        return f"{self.name} (on a map)" if "location" in self.keys else self.name

    def leave_out(self, why: str) -> None:
        self.use = _LEFT_OUT
        self.why = why


def guess_factors(connection: Connection, portfolio: Portfolio) -> list[Guess]:
    guesses = [_guess(column, portfolio) for column in portfolio.spare_columns]
    premiums = total_and_parts(portfolio.policies.of_kind("number"))
    sums_insured = [peril.sum_insured for peril in portfolio.perils]
    for guess in guesses:
        if guess.column in premiums:
            guess.leave_out("it looks like a part of the premium")
        elif guess.column in sums_insured and guess.column.texts.null_count():
            guess.leave_out("it is the sum insured")
    _locate(connection, portfolio.policies.name, guesses)
    ages = [guess for guess in guesses if guess.is_age]
    for later_age in ages[1:]:
        later_age.leave_out("a second birth date")
    _leave_out_dependent(connection, portfolio.policies.name, guesses)
    return guesses


def round_number(value: float, digits: int = 1) -> float:
    """To this many significant digits."""
    if not value:
        return 0.0
    magnitude = math.floor(math.log10(abs(value)))
    return round(value, digits - 1 - magnitude)


def _guess(column: Column, portfolio: Portfolio) -> Guess:
    if _hardly_varies(column, portfolio.policies.rows):
        return Guess(column, _LEFT_OUT, "it hardly varies")
    if portfolio.is_outcome(column):
        return Guess(column, _LEFT_OUT, "it reveals which rows had claims")
    if column.kind == "date":
        return _guess_for_date(column, portfolio)
    objection = _objection_to_name(column)
    if objection:
        return Guess(column, _LEFT_OUT, objection)
    if looks_like_sex(column.name, column.values["text"].head(5).to_list()):
        return Guess(column, "control", "it looks like sex")
    if holds_serial_numbers(column):
        return Guess(column, _LEFT_OUT, "it looks like an id")
    if _is_quantity(column):
        return Guess(column, AUTOMATIC, "a number", {"bands": "auto"})
    if column.distinct > max(portfolio.policies.rows / _LEAST_ROWS_A_LEVEL, _LEAST_PLACES):
        return Guess(column, _LEFT_OUT, "it looks like an id")
    return Guess(column, AUTOMATIC, "its values are levels")


def _hardly_varies(column: Column, rows: int) -> bool:
    return column.distinct < 2 or (column.values["rows"] >= _CONSTANT_SHARE * rows).any()


def _objection_to_name(column: Column) -> str | None:
    if any(named(column, role) for role in ("outcome", "amount", "claim_count")):
        return "it looks like claims or premium, which must not be rated on"
    if any(named(column, role) for role in ("exposure", "year", "id")):
        return "it looks like exposure, a year or an id"
    return None


def _is_quantity(column: Column) -> bool:
    """A number of several values that is not a code, such as a postcode."""
    is_code = holds_codes(column) or (named(column, "code") and column.is_whole)
    return column.kind == "number" and column.distinct > 2 and not is_code


def _holds_births(column: Column, portfolio: Portfolio) -> bool:
    if portfolio.term:
        ages = known(portfolio.term.start.numbers - column.numbers) / 365
    else:
        ages = known(portfolio.year.numbers - 1970 - column.numbers / 365) if portfolio.year else np.zeros(0)
    least, low, high = _ADULT_AGES
    return bool(len(ages) and np.quantile(ages, 0.01) >= least and low <= np.median(ages) <= high)


def _guess_for_date(column: Column, portfolio: Portfolio) -> Guess:
    if portfolio.has_years and (named(column, "birth") or _holds_births(column, portfolio)):
        return Guess(column, AUTOMATIC, "a birth date", {"age_from": column.name, "bands": "auto"})
    return Guess(column, _LEFT_OUT, "a date; age_from would make it an age")


def _settling(connection: Connection, view: str, guess: Guess, peers: list[Guess]) -> list[Guess]:
    """The peers whose value settles this one's."""
    if not peers:
        return []
    sql = query("count_pairs", source=view, column=guess.column.place, others=[peer.column.place for peer in peers])
    return [peer for peer, settles in zip(peers, fetch(connection, sql).row(0), strict=True) if settles]


def _axes(numbers: list[Guess]) -> list[Guess]:
    """Longitude and latitude: by name, or two neighbouring columns of degrees with as many values as each other."""
    axes = [guess for axis in ("longitude", "latitude") for guess in numbers if named(guess.column, axis)]
    if len(axes) == 2:
        return axes
    degrees = [
        guess
        for guess in numbers
        if not guess.column.is_whole and np.abs(known(guess.column.numbers)).max(initial=0) <= 180
    ]
    for first, second in pairwise(degrees):
        is_alike = 0.8 < first.column.distinct / max(second.column.distinct, 1) < 1.25
        if is_alike and second.column.place == first.column.place + 1 and first.column.distinct >= _LEAST_PLACES:
            return sorted((first, second), key=lambda guess: -abs(abs(guess.column.quantile(0.5)) - 45))
    return []


def _locate(connection: Connection, view: str, guesses: list[Guess]) -> None:
    """Coordinates go to the column of fewest values that settles them both. Without one they stay plain numbers."""
    axes = _axes([guess for guess in guesses if guess.column.kind == "number"])
    if not axes:
        return
    places = [guess for guess in guesses if guess.use == AUTOMATIC and not any(guess is axis for axis in axes)]
    for axis in axes:
        places = _settling(
            connection, view, axis, [guess for guess in places if guess.column.distinct >= _LEAST_PLACES]
        )
    if places:
        place = min(places, key=lambda guess: guess.column.distinct)
        place.keys = {"location": [axis.column.name for axis in axes]}
        place.why = "each value has its own coordinates"
        for axis in axes:
            axis.leave_out(f"it locates {place.name}")


def _leave_out_dependent(connection: Connection, view: str, guesses: list[Guess]) -> None:
    """A column that follows from sex would rate on it. Of two that follow from each other, the later one goes."""
    for guess in reversed(guesses):
        if guess.use == AUTOMATIC and "location" not in guess.keys:
            twins = [
                peer for peer in guesses if peer.use == AUTOMATIC and peer.column.distinct == guess.column.distinct
            ]
            controls = [peer for peer in guesses if peer.use == "control"]
            peers = [
                peer for peer in (*controls, *twins) if peer is not guess and (peer.is_banded or not guess.is_banded)
            ]
            for source in _settling(connection, view, guess, peers)[:1]:
                guess.leave_out(f"it follows from {source.name}")
