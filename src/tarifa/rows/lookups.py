"""Each column's distinct texts parsed once, into the small tables that type its rows."""

import math
from dataclasses import dataclass

import polars as pl

from ..database import Connection, query, upload
from ..errors import TarifaError
from ..ingest.records import Kind
from ..ingest.snapshot import distinct_values
from ..ingest.values import born_by, parse
from ..limits import LEVELS_A_FACTOR
from ..spec.factors import LevelRule
from ..spec.values import MISSING, column_key
from .levels import AGE_RANGE, in_order, levels_of
from .plan import IDS, ROLES, Plan

UNREADABLE = "(unreadable)"
_WHOLE = {"year": (1800, 9999, pl.Int16), "claim_count": (0, 2**31 - 1, pl.Int32)}


@dataclass(frozen=True)
class Field:
    """A typed column. `binding` is false where a fault in it sets no row aside."""

    name: str
    column: int
    has_unreadable: bool
    has_missing: bool
    has_null: bool
    filters: bool = False
    age: bool = False
    binding: bool = True


class Lookups:
    """Creates one table's lookups and its view `<table>_typed`."""

    def __init__(self, connection: Connection, plan: Plan, table: str) -> None:
        self._connection, self._plan, self._table = connection, plan, table
        self._source, self._staged = getattr(plan.spec, table), plan.inputs.tables[table]
        self._by_values = plan.split and table == "policies" and not self._source.id
        self.fields: list[Field] = []
        self.levels: dict[str, list[str]] = {}
        self.values_grouped: dict[str, set[str]] = {}
        self.amount_read: float | None = None
        for key, (name, kind, may_be_empty) in ROLES[table].items():
            if column := getattr(self._source, key):
                self._add_role(name, column, kind, may_be_empty)
        for place, (column, kept) in enumerate(self._source.only.items()):
            values = self._read(column, "text")
            keep = pl.col("value").fill_null("").is_in([*kept, *([""] if MISSING in kept else [])])
            self._add(f"only_{place}", column, values.with_columns(value=keep), filters=True)
        for name, rule in plan.rules.items() if table == "policies" else ():
            self._add_factor(name, rule)
        ids = {name: [self._place(each) for each in getattr(self._source, key)] for key, name in IDS[table].items()}
        context = {"ids": ids, "fields": self.fields, "width": len(self._staged.columns), "by_values": self._by_values}
        typed = query("typed", table=table, missing=self._source.missing, **context)
        connection.execute(f"CREATE VIEW {table}_typed AS {typed}")

    def codes(self, name: str, levels: pl.Series) -> pl.Series:
        """The places of levels among a factor's in this share; null for one that it lacks."""
        known = self.levels[name]
        return levels.cast(pl.Enum(known), strict=False).to_physical().cast(pl.UInt8 if len(known) < 256 else pl.Int32)

    def _place(self, column: str) -> int:
        return self._staged.columns.index(column_key(column))

    def _read(self, column: str, kind: Kind) -> pl.DataFrame:
        values = distinct_values(self._connection, f"{self._table}_source", self._place(column))
        # Only another tariff's rule can ask for a kind that the column's format is not of.
        written = self._staged.formats.get(column_key(column), "")
        if (written in ".,") != (kind == "number") or not written:
            written = "." if kind == "number" else "year_first"
        read = values.hstack(parse(values["text"], kind, written, self._source.missing))
        label = pl.col("value").cast(pl.String).fill_null("") if self._by_values else pl.lit(None, pl.String)
        return read.with_columns(missing=pl.lit(False), label=label)

    def _add(self, name: str, column: str, values: pl.DataFrame, **flags: bool) -> None:
        upload(
            self._connection, f"{self._table}_{name}", values.select("text", "value", "unreadable", "missing", "label")
        )
        self.fields.append(
            Field(
                name,
                self._place(column),
                values["unreadable"].any(),
                values["missing"].any(),
                values["text"].has_nulls(),
                **flags,
            )
        )

    def _add_role(self, name: str, column: str, kind: Kind, may_be_empty: bool) -> None:
        values, value = self._read(column, kind), pl.col("value")
        if name in _WHOLE:
            low, high, dtype = _WHOLE[name]
            wrong = (~value.is_between(low, high) | (value != value.floor())).fill_null(False)
            values = values.with_columns(
                unreadable=pl.col("unreadable") | wrong, value=pl.when(~wrong).then(value).cast(dtype, strict=False)
            )
        if name == "amount":
            self.amount_read = math.fsum((values["value"] * values["rows"]).drop_nulls().to_numpy())
        self._add(name, column, values if may_be_empty else values.with_columns(missing=value.is_null()))

    def _add_factor(self, name: str, rule: LevelRule) -> None:
        field, binding = self._plan.factor_columns[name], name not in self._plan.extra_rules
        values = self._read(rule.column, rule.kind)
        ages = pl.Series([None, *range(AGE_RANGE[0], AGE_RANGE[1] + 500)], dtype=pl.Int16)
        levels = levels_of(self._connection, ages if rule.age else values["value"], rule)
        if not rule.age:
            levels = levels.set(values["unreadable"], UNREADABLE)
        if rule.groups and rule.kind == "text":
            self.values_grouped[name] = set(values["value"].filter(values["value"].is_in(list(rule.groups))))
        self.levels[name] = in_order(set(levels.unique()), rule, self._plan.spec.factor(name).order)
        if len(self.levels[name]) > LEVELS_A_FACTOR:
            raise TarifaError(
                f"The factor {name!r} has {len(self.levels[name]):,} different values, and the limit is "
                f"{LEVELS_A_FACTOR:,}. Give it bands, or round the column {rule.column!r}."
            )
        codes = self.codes(name, levels)
        values = values.with_columns(
            unreadable=pl.col("unreadable") & binding, missing=pl.col("value").is_null() & (rule.numeric and binding)
        )
        if rule.age:
            upload(self._connection, f"{field}_ages", pl.DataFrame({"age": ages, "code": codes}))
            written = self._staged.formats.get(column_key(rule.column), "")
            codes = born_by(values["value"], written, self._plan.window.last_day.year)
        self._add(field, rule.column, values.with_columns(value=codes), age=rule.age, binding=binding)
