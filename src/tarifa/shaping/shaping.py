"""A table's derived columns and lookups, and what each name then stands for."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

from ..errors import TarifaError
from ..ingest.records import Kind, Wanted
from ..spec.values import COVERED, column_key
from .expressions import Expression, parsed

Texts = list[str | None]


@dataclass(frozen=True)
class Lookup:
    """`keys` has the values of each column that it joins `on`, and `columns` those of the others, all in step.

    `formats` says how a column of numbers or dates is written.
    """

    name: str
    on: list[str]
    keys: list[Texts]
    columns: dict[str, Texts]
    formats: dict[str, str]


@dataclass(frozen=True, eq=False)
class FromFile:
    name: str
    asked_by: str


@dataclass(frozen=True, eq=False)
class FromLookup:
    name: str
    lookup: Lookup
    inputs: list[tuple["Column", Kind]]


@dataclass(frozen=True, eq=False)
class Derived:
    """`key` is the spec's that holds the expression."""

    name: str
    key: str
    expression: Expression
    inputs: list[tuple["Column", Kind]]


Column = FromFile | FromLookup | Derived


def behind(column: Column, kind: Kind = "text") -> Iterator[tuple[Column, Kind]]:
    """The column and all that it is worked out from, each with the kind that it is read as."""
    waiting = [(column, kind)]
    seen = set()
    while waiting:
        step = waiting.pop(0)
        if step not in seen:
            seen.add(step)
            yield step
            waiting += [] if isinstance(step[0], FromFile) else step[0].inputs


def file_columns(column: Column, kind: Kind = "text") -> list[Wanted]:
    """Those that the file must have for this one."""
    inner = behind(column, kind)
    return list(
        dict.fromkeys(Wanted(raw.name, read_as, raw.asked_by) for raw, read_as in inner if isinstance(raw, FromFile))
    )


@dataclass(frozen=True)
class Shaping:
    """A name stands for the latest derived column before it, or else a lookup's column, or else the file's."""

    columns: dict[str, str] = field(default_factory=dict)
    lookups: list[Lookup] = field(default_factory=list)
    table: str = "policies"

    def __bool__(self) -> bool:
        return bool(self.columns or self.lookups)

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        return cls(data["columns"], [Lookup(**lookup) for lookup in data["lookups"]], data["table"])

    def column(self, name: str, asked_by: str = "the spec") -> Column:
        return _Names(self).column(name, asked_by, len(self.columns))

    def looked_up(self, name: str, lookup: Lookup) -> FromLookup:
        return _Names(self).looked_up(name, lookup)

    def condition(self, key: str, text: str) -> Derived:
        """An expression such as `where`, which sees every column."""
        whole_key = key if "." in key else f"{self.table}.{key}"
        return _Names(self).derived(key, whole_key, parsed(whole_key, text), len(self.columns))

    def needed_for(self, names: Iterable[str]) -> "Shaping":
        """With only what these columns are worked out from."""
        steps = [step for name in names for step, _ in behind(self.column(name))]
        derived = {step.name for step in steps if isinstance(step, Derived)}
        looked_up = {column_key(step.name) for step in steps if isinstance(step, FromLookup)}
        lookups = [
            replace(lookup, columns={key: texts for key, texts in lookup.columns.items() if key in looked_up})
            for lookup in self.lookups
            if looked_up & lookup.columns.keys()
        ]
        return Shaping({name: text for name, text in self.columns.items() if name in derived}, lookups, self.table)


class _Names:
    """Resolves each derived column once, however often it is named."""

    def __init__(self, shaping: Shaping) -> None:
        self._shaping = shaping
        self._derived: dict[str, Derived] = {}
        self._joining: list[str] = []

    def column(self, name: str, asked_by: str, visible: int) -> Column:
        """`visible` is how many of the derived columns the name can see."""
        for place, (derived, text) in reversed(list(enumerate(self._shaping.columns.items()))[:visible]):
            if column_key(derived) == column_key(name):
                key = f"{self._shaping.table}.columns.{derived}"
                key = f"perils.{derived.removesuffix(COVERED)}.covered" if derived.endswith(COVERED) else key
                if derived not in self._derived:
                    self._derived[derived] = self.derived(derived, key, parsed(key, text), place)
                return self._derived[derived]
        lookups = [lookup for lookup in self._shaping.lookups if column_key(name) in lookup.columns]
        if len(lookups) > 1:
            raise TarifaError(
                f"The lookups {lookups[0].name!r} and {lookups[1].name!r} both have the column {name!r}, which "
                f"{asked_by} names. Rename it in one."
            )
        return self.looked_up(name, lookups[0]) if lookups else FromFile(name, asked_by)

    def derived(self, name: str, key: str, expression: Expression, visible: int) -> Derived:
        inputs = [
            (self.column(read, key, visible) if isinstance(read, str) else self.derived(name, key, read, visible), kind)
            for read, kind in expression.inputs
        ]
        return Derived(name, key, expression, inputs)

    def looked_up(self, name: str, lookup: Lookup) -> FromLookup:
        key = f"lookups.{lookup.name}.on"
        if lookup.name in self._joining:
            raise TarifaError(f"{key} is worked out from that lookup's own column {name!r}. Join it on another.")
        self._joining.append(lookup.name)
        keys = [self.column(column, key, len(self._shaping.columns)) for column in lookup.on]
        self._joining.pop()
        return FromLookup(name, lookup, [(column, "text") for column in keys])
