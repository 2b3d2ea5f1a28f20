"""The tariff as one DuckDB query."""

from dataclasses import replace
from typing import Any

from .. import places
from ..database import query
from ..ingest.records import Kind, Wanted
from ..levels import AGE_RANGE
from ..shaping.evaluation import gives_text
from ..shaping.shaping import Column, FromFile, FromLookup
from ..spec.factors import LevelRule
from ..spec.values import BONUS_MALUS, MISSING, column_key
from ..tariff.rating import BASES, HALF_CENT, RatedFactor, RatedPart, Rating
from ..tariff.spellings import known_values, lost_in_typing, stored_spellings
from .lookup_values import lookup_values

_PRICES = ("frequency", "severity", "risk_premium", "gross_premium")
_CONSTANTS = {
    "missing_level": MISSING,
    "age_range": AGE_RANGE,
    "half_cent": HALF_CENT,
    "bases": BASES,
    "places": places,
}


class _Columns:
    """SQL for each column that the tariff reads, over the risks' own as `given_<n>` and `text_<n>`.

    `lookups` collects, for each looked-up column, the rows of its table: its keys and then its value.
    """

    def __init__(self, rating: Rating) -> None:
        self._rating = rating
        self.given: dict[str, Wanted] = {}
        for column in rating.file_columns():
            self.given.setdefault(column.key, column)
        self.lookups: list[list[tuple[str | None, ...]]] = []

    def _macro(self, macro: str, **arguments: object) -> str:
        return query("export/call", macro=macro, **arguments)

    def _of_file(self, column: FromFile, kind: Kind, known: set[str] | None) -> str:
        """`known` is none where an expression reads the column, and could tell any two spellings apart."""
        key = column_key(column.name)
        place = list(self.given).index(key)
        if kind != "text":
            return self._macro("typed", place=place, placeholders=self._rating.placeholders.get(key, []))
        lost = None if known is None else lost_in_typing(known)
        return self._macro("level", place=place, name=column.name, lost=lost, stored=stored_spellings(known or ()))

    def _looked_up(self, column: FromLookup, kind: Kind) -> str:
        lookup = column.lookup
        keys = [
            self.sql(key, "text", set(filter(None, known)))
            for (key, _), known in zip(column.inputs, lookup.keys, strict=True)
        ]
        self.lookups.append(list(zip(*lookup.keys, lookup_values(column, kind), strict=True)))
        return self._macro("looked_up", table=f"lookup_{len(self.lookups) - 1}", keys=keys)

    def sql(self, column: Column, kind: Kind, known: set[str] | None = None) -> str:
        """As text that casts to a number or a date, or for "text" as whatever it is."""
        if isinstance(column, FromFile):
            return self._of_file(column, kind, known)
        if isinstance(column, FromLookup):
            return self._looked_up(column, kind)
        worked = f"({column.expression.over([self.sql(*read) for read in column.inputs])})"
        if known is None and not gives_text(column):
            return worked
        return self._macro("worked_level", value=worked, is_date=kind == "date")

    def value(self, name: str, kind: Kind, known: set[str] | None) -> str:
        return self.sql(self._rating.shaping.column(name), kind, known)


def _about(rating: Rating) -> dict[str, Any]:
    """What the templates need for a tariff without perils, or for one peril."""
    parts = list(rating.parts.values())
    known = known_values(rating)
    columns = _Columns(rating)
    scale_columns = rating.scale.columns if rating.scale else []
    return {
        "rating": rating,
        "parts": parts,
        "values": [columns.value(part.rule.column, part.rule.kind, known.get(part.name)) for part in parts],
        "scale_values": [columns.value(name, "text", known[BONUS_MALUS]) for name in scale_columns],
        "coordinates": {
            number: [columns.value(name, "number", None) for name in factor.location.columns]
            for number, factor in enumerate(rating.factors)
            if factor.location
        },
        "open_factors": [factor for factor in rating.factors if factor.flags_unseen],
        "columns": list(columns.given.values()),
        "lookups": columns.lookups,
        **_CONSTANTS,
    }


def _cover_query(rating: Rating, cover: str) -> str:
    """The rows that buy a peril. Its condition is read like a factor of a tariff that has no other."""
    part = RatedPart(cover, LevelRule(cover), [])
    factor = RatedFactor(cover, [part], [], ["true"], {}, False, None, 1.0)
    return query("export/cover", **_about(replace(rating, perils=[], scale=None, factors=[factor])))


def _perils_query(rating: Rating, version: str) -> str:
    perils = [
        {
            "name": peril.name,
            "risks": _cover_query(rating, peril.cover) if peril.cover else "FROM all_risks",
            "rated": query("export/peril", **_about(rating.alone(peril))),
            "balance": peril.premium.get("bonus_malus_balance", 1.0),
            "flags_unseen": any(factor.flags_unseen for factor in peril.factors),
        }
        for peril in rating.perils
    ]
    outputs = [*_PRICES, *(f"risk_premium_{peril.name}" for peril in rating.perils)]
    outputs += ["unseen"] if any(peril["flags_unseen"] for peril in perils) else []
    return query("export/price_perils", rating=rating, version=version, perils=perils, outputs=outputs, **_CONSTANTS)


def pricing_query(rating: Rating, version: str) -> str:
    if rating.perils:
        return _perils_query(rating, version)
    about = _about(rating)
    outputs = [*_PRICES, "unseen"] if about["open_factors"] else _PRICES
    return query("export/price_risks", version=version, outputs=outputs, **about)
