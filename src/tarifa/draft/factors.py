"""Guessing how each remaining column would serve as a factor."""

import math
from dataclasses import dataclass, field

from ..database import Connection, fetch, query
from ..ingest.profile import Column
from ..spec.sex import looks_like_sex
from .portfolio import Portfolio
from .roles import named

MOST_LEVELS = 25  # past this a factor goes under credibility
_MOST_UNBANDED = 10  # past this many values a number is cut into bands
_AGE_BANDS = [25, 30, 40, 50, 60, 70]
_EDGE_QUANTILES = (0.05, 0.2, 0.4, 0.6, 0.8, 0.95)
_SKEWED_RATIO = 8  # of the last edge to the first
_STEPS_IN_SPREAD = 6
_CLAIMS_A_LEVEL = 15
_CONSTANT_SHARE = 0.999  # of the rows, at one value
_LEAST_ROWS_A_LEVEL = 8  # with fewer on average, a column is taken for an id
_RESERVED_NAMES = ("year", "bonus_malus")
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

    def leave_out(self, why: str) -> None:
        self.use = _LEFT_OUT
        self.why = why


def guess_factors(connection: Connection, portfolio: Portfolio) -> list[Guess]:
    guesses = [_guess(column, portfolio) for column in portfolio.spare_columns]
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
    if column.kind == "date":
        return _guess_for_date(column, portfolio.has_years)
    objection = _objection_to_name(column)
    if objection:
        return Guess(column, _LEFT_OUT, objection)
    if looks_like_sex(column.name, column.values["text"].head(5).to_list()):
        return Guess(column, "control", "it looks like sex")
    if _is_quantity(column):
        return _guess_for_quantity(column)
    if column.distinct > MOST_LEVELS:
        return _guess_for_many_levels(column, portfolio.policies.rows)
    return _guess_for_few_levels(column, portfolio)


def _hardly_varies(column: Column, rows: int) -> bool:
    return column.distinct < 2 or (column.values["rows"] >= _CONSTANT_SHARE * rows).any()


def _objection_to_name(column: Column) -> str | None:
    if any(named(column, role) for role in ("outcome", "amount", "claim_count")):
        return "it looks like claims or premium, which must not be rated on"
    if any(named(column, role) for role in ("exposure", "year", "id")):
        return "it looks like exposure, a year or an id"
    if named(column, "level"):
        return "it looks like a bonus-malus level; see [bonus_malus] below"
    return None


def _is_quantity(column: Column) -> bool:
    """A number of many values that is not a code, such as a postcode."""
    if column.kind != "number" or column.distinct <= _MOST_UNBANDED:
        return False
    return not (named(column, "code") and column.is_whole)


def _guess_for_date(column: Column, has_years: bool) -> Guess:
    if named(column, "birth") and has_years:
        return Guess(column, "factors", "a birth date", {"age_from": column.name, "bands": _AGE_BANDS})
    return Guess(column, _LEFT_OUT, "a date; age_from would make it an age")


def _guess_for_quantity(column: Column) -> Guess:
    edges = _band_edges(column)
    if not edges:
        return Guess(column, _LEFT_OUT, "it hardly varies")
    return Guess(column, "factors", "near the fifths of the rows, and finer at the ends", {"bands": edges})


def _guess_for_many_levels(column: Column, rows: int) -> Guess:
    if column.distinct > rows / _LEAST_ROWS_A_LEVEL:
        return Guess(column, _LEFT_OUT, "it looks like an id")
    return Guess(column, "credibility", "many levels")


def _guess_for_few_levels(column: Column, portfolio: Portfolio) -> Guess:
    """Levels too thin to expect enough claims are pooled, where there are at least two."""
    rows = portfolio.policies.rows
    least_rows = _CLAIMS_A_LEVEL * rows / max(portfolio.claim_count, 1)
    thin_levels = (column.values["rows"] < least_rows).sum()
    if thin_levels < 2:
        return Guess(column, "factors", "few levels")
    exposure_a_row = portfolio.exposure / rows
    why = f"pools levels with under about {_CLAIMS_A_LEVEL} claims"
    return Guess(column, "factors", why, {"min_exposure": round_number(least_rows * exposure_a_row)})


def _band_edges(column: Column) -> list[float]:
    """Round numbers near the fifths of the rows and the twentieth at each end. None lies in the outer hundredths."""
    cuts = [column.quantile(share) for share in _EDGE_QUANTILES]
    is_skewed = cuts[0] > 0 and cuts[-1] > _SKEWED_RATIO * cuts[0]
    if is_skewed:
        edges = [round_number(cut) for cut in cuts]
    else:
        step = _round_step(column)
        edges = [round(round(cut / step) * step, 10) for cut in cuts]
    low = column.quantile(0.01)
    high = column.quantile(0.99)
    return sorted({edge for edge in edges if low < edge <= high})


def _round_step(column: Column) -> float:
    """The roundest step that keeps the edges apart: 1, 2 or 5 times a power of ten."""
    spread = column.quantile(0.9) - column.quantile(0.1)
    widest = spread / _STEPS_IN_SPREAD
    power: float = 10 ** math.floor(math.log10(widest)) if spread > 0 else 1
    step = max((multiple * power for multiple in (2, 5) if multiple * power <= widest), default=power)
    return max(step, 1) if column.is_whole else step


def _leave_out_dependent(connection: Connection, view: str, guesses: list[Guess]) -> None:
    """A factor whose values follow from another's is left out, since a model could not tell the two apart.

    Of two that follow from each other, the later column goes.
    """
    for guess in sorted(guesses, key=lambda guess: (guess.column.distinct, -guess.column.place)):
        if guess.use == "factors" and not guess.is_banded:
            source = _follows_from(connection, view, guess, guesses)
            if source:
                guess.leave_out(f"it follows from {source.name}")


def _follows_from(connection: Connection, view: str, guess: Guess, guesses: list[Guess]) -> Guess | None:
    """The first other factor of the GLM, not cut into bands, whose value settles this one's."""
    peers = [
        peer for peer in guesses if peer is not guess and peer.use in ("factors", "control") and not peer.is_banded
    ]
    if not peers:
        return None
    sql = query("count_pairs", source=view, column=guess.column.place, others=[peer.column.place for peer in peers])
    settled_by = fetch(connection, sql).row(0)
    return next((peer for peer, settles in zip(peers, settled_by, strict=True) if settles), None)
