"""Everything that sets a price, and the arithmetic from levels to premiums."""

import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np
import polars as pl

from ..arrays import Codes, Floats
from ..coded import Coded, crossed
from ..hashing import hash_data
from ..ingest.records import Wanted
from ..places import DIGITS, suggested
from ..shaping.shaping import Shaping, file_columns
from ..spec.factors import LevelRule
from ..spec.values import BONUS_MALUS, OTHER, column_key, coordinates_of, in_pairs, origin_of
from ..tables import named_values, stacked_by_peril, to_json

# Each kind of multiplier, and the step of the premium that it multiplies.
BASES = {"frequency": "base_frequency", "severity": "base_severity", "relativity": "base_risk_premium"}
HALF_CENT = 0.5000001  # a half cent goes up, even where binary arithmetic leaves it a hair below


# Keys that formats after the first have added. Where one is empty it is not stored, so that digests stay as they were.
_LATER_KEYS = (
    "joined",
    "shaping",
    "placeholders",
    "timezone",
    "digits",
    "unseen",
    "location",
    "positive",
    "powers",
    "perils",
)


def _without_empty_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: value for key, value in pairs if value or key not in _LATER_KEYS}


@dataclass(frozen=True)
class RatedPart:
    """One column's way to a level: its rule, then the levels `pooled` into (other).

    In an interaction, the thin levels of an ordered part have `joined` a neighbour.
    """

    name: str
    rule: LevelRule
    pooled: list[str]
    joined: dict[str, str] = field(default_factory=dict)

    @property
    def thin_levels(self) -> dict[str, str]:
        """What each becomes."""
        return dict.fromkeys(self.pooled, OTHER) | self.joined


@dataclass(frozen=True)
class Location:
    """The two `columns` of coordinates, each level's `x` and `y` if it has them, and a unit of x in units of y."""

    columns: list[str]
    x: list[float | None]
    y: list[float | None]
    aspect: float

    @property
    def places(self) -> Floats:
        return np.array([self.x, self.y], np.float64).T


@dataclass(frozen=True)
class RatedFactor:
    """A factor of one part, or an interaction of several, with its `multipliers` by kind and level.

    `relativity` is the one that prices. An `open` factor prices a level it has never seen: at 1, or if it is automatic
    at its `unseen` multipliers, or by its neighbours in a `location`. `mean` is the book's mean relativity, which
    stands in for a level when another book is compared. `span` has a numeric one's least, mean and greatest value.
    One that a mean is in proportion to has `powers`: of its value, for each kind, in place of multipliers.
    """

    name: str
    parts: list[RatedPart]
    pooled: list[str]
    levels: list[str]
    multipliers: dict[str, list[float]]
    open: bool
    base: str | None
    mean: float
    span: list[float] | None = None
    unseen: dict[str, float] = field(default_factory=dict)
    location: Location | None = None
    powers: dict[str, float] = field(default_factory=dict)

    @property
    def is_credibility(self) -> bool:
        return self.open and not self.unseen

    @property
    def is_pair(self) -> bool:
        """One that was added automatically. A combination that the book lacks is then nothing to speak of."""
        return self.parts[0].name == in_pairs(origin_of(self.parts[0].name))

    @property
    def flags_unseen(self) -> bool:
        return self.open and not self.is_pair

    def unseen_multiplier(self, kind: str = "relativity") -> float:
        return self.unseen.get(kind, 1.0) if self.open else np.nan

    @property
    def numeric(self) -> bool:
        return self.parts[0].rule.numeric

    @property
    def relativities(self) -> dict[str, float]:
        return dict(zip(self.levels, self.multipliers["relativity"], strict=True))

    @property
    def thin_levels(self) -> dict[str, str]:
        """What each of an interaction's own becomes."""
        return dict.fromkeys(self.pooled, OTHER)

    @property
    def columns(self) -> set[str]:
        return {column_key(part.rule.column) for part in self.parts}

    def resolve(self, sources: Mapping[str, Coded]) -> Coded:
        """The factor's levels, from those of its parts as read."""
        parts = [sources[part.name].renamed(part.thin_levels) for part in self.parts]
        return crossed(parts).renamed(self.thin_levels) if len(parts) > 1 else parts[0]

    def multiplier(self, sources: Mapping[str, Coded], kind: str = "relativity") -> Floats:
        """Each risk's; NaN for one that cannot be priced."""
        levels = self.resolve(sources)
        multipliers = self.by_level(levels, kind)[levels.codes]
        rows, points = self.new_places(sources)
        if self.location and len(rows):
            logs = np.log(self.multipliers[kind])
            multipliers[rows] = np.exp(suggested(self.location.places, self.location.aspect, logs, points))
        return multipliers

    def new_places(self, sources: Mapping[str, Coded]) -> tuple[Codes, Floats]:
        """The risks at places that the tariff lacks and that have coordinates, and those."""
        axes = [sources.get(axis) for axis in coordinates_of(self.name)] if self.location else []
        if not (axes and all(axes)):
            return np.zeros(0, np.intp), np.zeros((0, 2))
        levels = self.resolve(sources)
        rows = np.flatnonzero(~np.isin(levels.levels, self.levels)[levels.codes])
        points = np.column_stack([axis.values[axis.codes[rows]] for axis in axes if axis and axis.values is not None])
        is_located = ~np.isnan(points).any(axis=1)
        return rows[is_located], points[is_located]

    @np.errstate(over="ignore")
    def by_level(self, resolved: Coded, kind: str = "relativity") -> Floats:
        """The multiplier of each level of `resolved`; NaN for one that cannot be priced."""
        if resolved.values is not None and self.powers:
            return np.asarray(resolved.values ** self.powers[kind] + 0 * resolved.values)
        if resolved.values is not None:
            return np.asarray(self.multipliers[kind][0] ** resolved.values + 0 * resolved.values)
        known = dict(zip(self.levels, self.multipliers[kind], strict=True))
        return np.array([known.get(level, self.unseen_multiplier(kind)) for level in resolved.levels], np.float64)


@dataclass(frozen=True)
class RatedScale:
    """`column` is where the book holds a policy's level, if it does."""

    levels: list[str]
    relativities: list[float]
    entry: str
    column: str | None

    @property
    def columns(self) -> list[str]:
        """Where a risk to quote may hold its level, in order of preference."""
        return [self.column, BONUS_MALUS] if self.column and column_key(self.column) != BONUS_MALUS else [BONUS_MALUS]


@dataclass(frozen=True)
class RatedPeril:
    """Where only some risks buy it, `cover` is the derived column that says which.

    `cover_values` has what the book held in each column behind it, for those that have few values.
    """

    name: str
    cover: str | None
    is_on_the_scale: bool
    premium: dict[str, float]
    factors: list[RatedFactor]
    cover_values: dict[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Rating:
    """`premium` holds the steps of the table of that name; `missing` the texts that count as empty.

    A tariff that is not `in_money` was made without amounts, and is in claims a year. `shaping` has the derived
    columns and lookups that it rates on, and `placeholders` the dates that mean unknown in each column.
    One with `perils` has no premium steps or factors of its own.
    """

    name: str
    year: int
    effective: dt.date
    currency: str
    in_money: bool
    premium: dict[str, float]
    loadings: dict[str, float]
    missing: list[str]
    factors: list[RatedFactor]
    scale: RatedScale | None
    shaping: Shaping = field(default_factory=Shaping)
    placeholders: dict[str, list[str]] = field(default_factory=dict)
    timezone: str | None = None
    perils: list[RatedPeril] = field(default_factory=list)

    def alone(self, peril: RatedPeril) -> "Rating":
        """The tariff of one peril, for the risks that buy it."""
        scale = self.scale if peril.is_on_the_scale else None
        rating = replace(self, premium=peril.premium, factors=peril.factors, scale=scale, perils=[])
        return replace(rating, shaping=self.shaping.needed_for(rating.columns))

    @property
    def by_peril(self) -> dict[str, "Rating"]:
        return {peril.name: self.alone(peril) for peril in self.perils}

    @property
    def each_peril(self) -> list["Rating"]:
        """A tariff without perils is its own only one."""
        return list(self.by_peril.values()) or [self]

    @property
    def columns(self) -> list[str]:
        """Those that it reads, be they the file's, a lookup's or derived."""
        rules = [*(part.rule for part in self.parts.values()), *self.coordinates.values()]
        return [rule.column for rule in rules] + (self.scale.columns[:1] if self.scale else [])

    def _as_data(self) -> dict[str, Any]:
        data = asdict(replace(self, shaping=Shaping()), dict_factory=_without_empty_keys)
        del data["shaping"]
        if self.shaping:  # not through asdict, which is slow to copy a large lookup
            data["shaping"] = vars(self.shaping) | {"lookups": [vars(lookup) for lookup in self.shaping.lookups]}
        return data

    def to_json(self) -> str:
        return to_json(self._as_data())

    @classmethod
    def from_json(cls, content: str | bytes) -> Self:
        def factor(data: dict[str, Any]) -> RatedFactor:
            data["parts"] = [RatedPart(**part | {"rule": LevelRule(**part["rule"])}) for part in data["parts"]]
            data["location"] = Location(**data["location"]) if "location" in data else None
            return RatedFactor(**data)

        data = json.loads(content)
        data["effective"] = dt.date.fromisoformat(data["effective"])
        data["factors"] = [factor(stored) for stored in data["factors"]]
        data["perils"] = [
            RatedPeril(**peril | {"factors": list(map(factor, peril["factors"]))}) for peril in data.get("perils", [])
        ]
        data["scale"] = data["scale"] and RatedScale(**data["scale"])
        data["shaping"] = Shaping.from_data(data["shaping"]) if "shaping" in data else Shaping()
        return cls(**data)

    @property
    def parts(self) -> dict[str, RatedPart]:
        return {part.name: part for factor in self.factors for part in factor.parts}

    @property
    def coordinates(self) -> dict[str, LevelRule]:
        """They serve only for a place that the tariff lacks, so a risk need not have them."""
        return {
            axis: LevelRule(column, digits=DIGITS)
            for factor in self.factors
            if factor.location
            for axis, column in zip(coordinates_of(factor.name), factor.location.columns, strict=True)
        }

    def file_columns(self) -> list[Wanted]:
        """Those that a risk must have, and those that may hold its coordinates or its bonus-malus level."""
        if self.perils:
            covers = [self.shaping.column(peril.cover) for peril in self.perils if peril.cover]
            of_perils = [column for rating in self.each_peril for column in rating.file_columns()]
            return list(dict.fromkeys([*(raw for cover in covers for raw in file_columns(cover)), *of_perils]))
        wanted = [
            column
            for name, part in self.parts.items()
            for column in file_columns(
                self.shaping.column(part.rule.column, f"the factor {origin_of(name)!r}"), part.rule.kind
            )
        ]
        for rule in self.coordinates.values():
            columns = file_columns(self.shaping.column(rule.column, "a location"), "number")
            wanted += [
                replace(column, optional=True)
                for column in columns
                if column.key not in {needed.key for needed in wanted}
            ]
        for name in self.scale.columns if self.scale else ():
            wanted += [
                replace(column, optional=True) for column in file_columns(self.shaping.column(name, "the scale"))
            ]
        return wanted

    @property
    def digest(self) -> str:
        """The hash of what sets a price. The effective date does so only as the day on which ages are taken."""
        data = self._as_data()
        for factor in [*data["factors"], *(factor for peril in data.get("perils", []) for factor in peril["factors"])]:
            del factor["mean"], factor["base"], factor["span"]
        for peril in data.get("perils", []):
            peril.pop("cover_values", None)
        aged = any(part.rule.age for rating in self.each_peril for part in rating.parts.values())
        priced = {
            key: data[key]
            for key in ("premium", "loadings", "missing", "factors", "scale", *_LATER_KEYS)
            if key in data
        }
        return hash_data(priced | {"effective": str(self.effective) if aged else None})

    def product(self, sources: Mapping[str, Coded], size: int, kind: str = "relativity") -> Floats:
        """Each risk's base times its multipliers of one kind: by default its risk premium. NaN where there is none."""
        product = np.full(size, self.premium.get(BASES[kind], np.nan))
        for factor in self.factors:
            if kind in factor.multipliers:
                product *= factor.multiplier(sources, kind)
        return product

    @property
    def loaded(self) -> float:
        """What multiplies a risk premium before the fixed expense is added, the level's relativity aside."""
        balance = self.premium.get("bonus_malus_balance", 1.0)
        return (1 + self.loadings["safety"]) * (1 + self.loadings["prevention"]) * balance

    def gross(self, risk_premium: Floats, level_relativity: Floats | float = 1.0, rounded: bool = True) -> Floats:
        loadings = self.loadings
        before_expenses = risk_premium * self.loaded * level_relativity
        premium = (before_expenses + loadings["fixed_expense"]) / (1 - loadings["expense_ratio"])
        premium = np.maximum(premium, loadings["minimum_premium"])
        return np.asarray(np.floor(premium * 100 + HALF_CENT) / 100 if rounded and self.in_money else premium)

    def tables(self) -> dict[str, pl.DataFrame]:
        """The tables `tariff` and `premium`."""
        if self.perils:
            return stacked_by_peril({name: rating.tables() for name, rating in self.by_peril.items()})
        parts = [pl.DataFrame(schema={"factor": pl.String, "level": pl.String, **dict.fromkeys(BASES, pl.Float64)})]
        parts += [
            pl.DataFrame({"factor": factor.name, "level": factor.levels, **factor.multipliers})
            for factor in self.factors
        ]
        if scale := self.scale:
            parts.append(pl.DataFrame({"factor": BONUS_MALUS, "level": scale.levels, "relativity": scale.relativities}))
        return {"tariff": pl.concat(parts, how="diagonal"), "premium": named_values("step", self.premium)}
