"""The tables `[factors.<name>]`."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from ..banding import DIGITS
from ..toml_files import STORED, Table
from .values import PER_UNIT_OF, Level, Levels, Name, Names, NotNegative, Positive, number_text

Direction = Literal["increasing", "decreasing"]
DIRECTIONS: dict[str | None, int] = {"increasing": 1, "decreasing": -1, None: 0}
_NAMING_LEVELS = ("groups", "min_exposure", "base", "fixed", "order")


@dataclass(frozen=True)
class LevelRule:
    """How one column becomes levels. With `age` the column is a date; `groups` maps a value to its group.

    With `digits` a level is the number itself, rounded down to so many. No tariff has such a rule.
    A `positive` one is a number that a mean is in proportion to.
    """

    column: str
    age: bool = False
    bands: list[float] = field(default_factory=list)
    groups: dict[str, str] = field(default_factory=dict)
    numeric: bool = False
    digits: int = 0
    positive: bool = False

    @property
    def kind(self) -> Literal["date", "number", "text"]:
        return "date" if self.age else "number" if self.bands or self.numeric or self.digits else "text"

    def band_levels(self) -> list[str]:
        if not (edges := [number_text(edge) for edge in self.bands]):
            return []
        return [f"<{edges[0]}", *(f"{low}-<{high}" for low, high in pairwise(edges)), f">={edges[-1]}"]


class Factor(Table):
    column: Name | None = None
    age_from: Name | None = None
    interaction: Names = Field(default_factory=list)
    bands: list[float] | Literal["auto"] = Field(default_factory=list)
    location: Names = Field(default_factory=list)
    groups: dict[Level, Levels] = Field(default_factory=dict)
    numeric: bool = False
    min_exposure: NotNegative = 0
    base: Level | None = None
    fixed: dict[Level, Positive] = Field(default_factory=dict)
    order: Levels = Field(default_factory=list)
    smooth: Positive | Literal["auto"] | None = None
    monotone: Direction | dict[Literal["frequency", "severity", "pure_premium"], Direction] | None = None

    @property
    def is_ordered(self) -> bool:
        """Numeric codes alone are no order."""
        return bool(self.bands or self.age_from or self.order or self.smooth or self.monotone)

    @property
    def edges(self) -> list[float]:
        """Those of the bands, once they are known."""
        return [] if self.bands == "auto" else self.bands

    @property
    def may_be_in_a_pair(self) -> bool:
        """A pair could undo a constraint, and a map has no coarse levels."""
        return not (self.monotone or self.location or self.interaction)

    def monotone_in(self, model: str) -> Direction | None:
        if isinstance(self.monotone, dict):
            return next((direction for key, direction in self.monotone.items() if key == model), None)
        return self.monotone

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        excluded = {
            "column": ("age_from", "interaction"),
            "interaction": ("age_from", "bands", "groups", "numeric"),
            "numeric": ("bands", "groups", "min_exposure", "base", "fixed", "order", "smooth", "monotone"),
            "fixed": ("smooth", "monotone"),
            "location": ("age_from", "interaction", "bands", "numeric", "order", "smooth", "monotone"),
        }
        for key, others in excluded.items():
            for other in others:
                if getattr(self, key) and getattr(self, other):
                    raise ValueError(f"{key} and {other} do not go together. Remove one.")
        if self.bands == "auto" and (named := [key for key in _NAMING_LEVELS if getattr(self, key)]):
            raise ValueError(f"{named[0]} needs levels that are known beforehand. Remove it, or give the edges.")
        if self.location and len(set(self.location)) != 2:
            raise ValueError('location names two columns, as in ["longitude", "latitude"].')
        if any(low >= high for low, high in pairwise(self.edges)):
            raise ValueError("bands must rise, each edge above the one before.")
        if self.interaction and not len(set(self.interaction)) == len(self.interaction) > 1:
            raise ValueError("an interaction names two or more different factors.")
        members = [value for values in self.groups.values() for value in set(values)]
        for key, values in (("groups", members), ("order", self.order)):
            # A stored spec may name two spellings that have since become one level.
            if len(set(values)) < len(values) and info.context != STORED:
                twice = next(value for value in values if values.count(value) > 1)
                raise ValueError(f"{key} names {twice!r} twice. Keep it in one place.")
        if self.base is not None and self.fixed.get(self.base, 1) != 1:
            raise ValueError(f"the base {self.base!r} has relativity 1, and cannot be fixed at another.")
        return self

    def rule(self, name: str) -> LevelRule:
        groups = {value: group for group, values in self.groups.items() for value in values}
        digits = DIGITS if self.bands == "auto" else 0
        return LevelRule(
            self.age_from or self.column or name,
            bool(self.age_from),
            self.edges,
            groups,
            self.numeric,
            digits,
            name.endswith(PER_UNIT_OF),
        )
