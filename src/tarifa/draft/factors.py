"""Guessing how each remaining column would serve as a factor."""

import math
from dataclasses import dataclass, field

import polars as pl

from ..database import Connection, fetch, query
from ..ingest.profile import Column
from ..spec.sex import looks_like_sex
from .roles import named

MOST_LEVELS = 25  # past this a factor goes under credibility
_AGE_BANDS = [25, 30, 40, 50, 60, 70]
_CLAIMS_A_LEVEL = 15


@dataclass
class Guess:
    """`use` is the model's key that lists the factor, or empty for a column left out. `keys` make its table."""

    column: Column
    use: str
    why: str
    keys: dict[str, object] = field(default_factory=dict)

    @property
    def name(self) -> str:
        if "age_from" in self.keys:
            return "driver_age"
        return f"{self.column.name}_" if self.column.name in ("year", "bonus_malus") else self.column.name


def round_number(value: float, digits: int = 1) -> float:
    return round(value, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0.0


def _bands(column: Column) -> list[float]:
    """Edges near the fifths of the rows and the twentieth at each end, at the roundest step that keeps them apart."""
    cuts, spread = (
        [column.quantile(share) for share in (0.05, 0.2, 0.4, 0.6, 0.8, 0.95)],
        column.quantile(0.9) - column.quantile(0.1),
    )
    if cuts[0] > 0 and cuts[-1] > 8 * cuts[0]:
        edges = [round_number(cut) for cut in cuts]
    else:
        power = 10 ** math.floor(math.log10(spread / 6)) if spread > 0 else 1
        step = max(each * power for each in (1, 2, 5) if each * power <= max(spread / 6, power))
        step = max(step, 1) if column.is_whole else step
        edges = [round(round(cut / step) * step, 10) for cut in cuts]
    return sorted({edge for edge in edges if column.quantile(0.01) < edge <= column.quantile(0.99)})


def _guess(column: Column, rows: int, has_years: bool, least_rows: float, exposure_a_row: float) -> Guess:
    if column.distinct < 2 or column.values["rows"].max() >= 0.999 * rows:  # type: ignore[operator]
        return Guess(column, "", "it hardly varies")
    if column.kind == "date":
        if named(column, "birth") and has_years:
            return Guess(column, "factors", "a birth date", {"age_from": column.name, "bands": _AGE_BANDS})
        return Guess(column, "", "a date; age_from would make it an age")
    if named(column, "outcome") or named(column, "amount") or named(column, "claim_count"):
        return Guess(column, "", "it looks like claims or premium, which must not be rated on")
    if any(named(column, role) for role in ("exposure", "year", "id")):
        return Guess(column, "", "it looks like exposure, a year or an id")
    if named(column, "level"):
        return Guess(column, "", "it looks like a bonus-malus level; see [bonus_malus] below")
    if looks_like_sex(column.name, column.values["text"].head(5).to_list()):
        return Guess(column, "control", "it looks like sex")
    if column.kind == "number" and column.distinct > 10 and not (named(column, "code") and column.is_whole):
        edges = _bands(column)
        return (
            Guess(column, "factors", "near the fifths of the rows, and finer at the ends", {"bands": edges})
            if edges
            else Guess(column, "", "it hardly varies")
        )
    if column.distinct > MOST_LEVELS:
        return (
            Guess(column, "", "it looks like an id")
            if column.distinct > rows / 8
            else Guess(column, "credibility", "many levels")
        )
    if (column.values["rows"] < least_rows).sum() > 1:
        least = round_number(least_rows * exposure_a_row)
        return Guess(
            column, "factors", f"pools levels with under about {_CLAIMS_A_LEVEL} claims", {"min_exposure": least}
        )
    return Guess(column, "factors", "few levels")


def guess_factors(
    connection: Connection, view: str, columns: list[Column], rows: int, claims: float, exposure: float, has_years: bool
) -> list[Guess]:
    """A factor whose values follow from another's is left out, since a model could not tell the two apart."""
    guesses = [
        _guess(own, rows, has_years, _CLAIMS_A_LEVEL * rows / max(claims, 1), exposure / rows) for own in columns
    ]
    for later in [guess for guess in guesses if "age_from" in guess.keys][1:]:
        later.use, later.why = "", "a second birth date"
    for guess in sorted(guesses, key=lambda guess: (guess.column.distinct, -guess.column.place)):
        peers = [
            own
            for own in guesses
            if own is not guess
            and own.use in ("factors", "control")
            and "bands" not in own.keys
            and "age_from" not in own.keys
        ]
        if guess.use == "factors" and "bands" not in guess.keys and peers:
            pairs: pl.DataFrame = fetch(
                connection,
                query(
                    "count_pairs", source=view, column=guess.column.place, others=[own.column.place for own in peers]
                ),
            )
            if source := next((own for own, same in zip(peers, pairs.row(0), strict=True) if same), None):
                guess.use, guess.why = "", f"it follows from {source.name}"
    return guesses
