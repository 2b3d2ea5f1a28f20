"""From a table of text to typed rows. Each distinct text is parsed once, and joined back to the rows."""

import math
from dataclasses import dataclass

import polars as pl

from ..database import Connection, query, upload
from ..errors import TarifaError
from ..ingest.records import Kind
from ..ingest.snapshot import distinct_values
from ..ingest.values import born_by, parse
from ..levels import AGE_RANGE, UNREADABLE, in_order, levels_of
from ..limits import LEVELS_A_FACTOR
from ..spec.factors import LevelRule
from ..spec.values import MISSING, column_key
from .columns import IDS, ROLES, Role
from .plan import Plan

_WHOLE_NUMBERS = {"year": (1800, 9999, pl.Int16), "claim_count": (0, 2**31 - 1, pl.Int32)}
_LONGEST_COVER = 500  # years by which a driver may age within one row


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


def _as_whole_numbers(values: pl.DataFrame, name: str) -> pl.DataFrame:
    least, most, dtype = _WHOLE_NUMBERS[name]
    value = pl.col("value")
    wrong = (~value.is_between(least, most) | (value != value.floor())).fill_null(False)
    return values.with_columns(
        unreadable=pl.col("unreadable") | wrong,
        value=pl.when(~wrong).then(value).cast(dtype, strict=False),
    )


class TypedTable:
    """Creates the view `<table>_typed`, and for each of its fields a small table from text to value.

    `levels` are each factor's in this share, and `values_grouped` the members of its groups that some row has.
    """

    def __init__(self, connection: Connection, plan: Plan, table: str) -> None:
        self._connection = connection
        self._plan = plan
        self._table = table
        self._source = plan.source(table)
        self._staged = plan.inputs.tables[table]
        self._known_by_values = plan.splits_by_values and table == "policies"
        self.fields: dict[str, Field] = {}
        self.levels: dict[str, list[str]] = {}
        self.values_grouped: dict[str, set[str]] = {}
        self.amount_read: float | None = None
        self._add_fields()
        self._create_view()

    def codes(self, name: str, levels: pl.Series) -> pl.Series:
        """The places of levels among a factor's in this share; null for one that it lacks."""
        known = self.levels[name]
        places = levels.cast(pl.Enum(known), strict=False).to_physical()
        return places.cast(pl.UInt8 if len(known) < 256 else pl.Int32)

    def read(self, column: str, kind: Kind) -> pl.DataFrame:
        """A column's distinct `text`, each with its `rows`, its `value`, and whether it is `unreadable`."""
        texts = distinct_values(self._connection, f"{self._table}_source", self._place(column))
        values = parse(texts["text"], kind, self._format(column, kind), self._source.missing)
        label = pl.col("value").cast(pl.String).fill_null("") if self._known_by_values else pl.lit(None, pl.String)
        return texts.hstack(values).with_columns(missing=pl.lit(False), label=label)

    def _place(self, column: str) -> int:
        return self._staged.columns.index(column_key(column))

    def _format(self, column: str, kind: Kind) -> str:
        """How the column is written. Only another tariff's rule can ask for a kind that its format is not of."""
        written = self._staged.formats.get(column_key(column), "")
        if written and (written in (".", ",")) == (kind == "number"):
            return written
        return "." if kind == "number" else "year_first"

    def _add_fields(self) -> None:
        for role in ROLES[self._table]:
            if column := getattr(self._source, role.key):
                self._add_role(role, column)
        for place, (column, kept) in enumerate(self._source.only.items()):
            self._add_filter(f"only_{place}", column, kept)
        if self._table == "policies":
            for name in self._plan.reading_order:
                self._add_factor(name, self._plan.rules[name])

    def _create_view(self) -> None:
        ids = {
            name: [self._place(column) for column in getattr(self._source, key)]
            for key, name in IDS[self._table].items()
        }
        select = query(
            "values/typed",
            table=self._table,
            width=len(self._staged.columns),
            missing=self._source.missing,
            ids=ids,
            fields=list(self.fields.values()),
            absent={role.name: role.absent for role in ROLES[self._table] if role.name not in self.fields},
            by_values=self._known_by_values,
        )
        self._connection.execute(f"CREATE VIEW {self._table}_typed AS {select}")

    def _add(self, name: str, column: str, values: pl.DataFrame, **flags: bool) -> None:
        upload(self._connection, f"{self._table}_{name}", values["text", "value", "unreadable", "missing", "label"])
        self.fields[name] = Field(
            name,
            self._place(column),
            has_unreadable=values["unreadable"].any(),
            has_missing=values["missing"].any(),
            has_null=values["text"].has_nulls(),
            **flags,
        )

    def _add_role(self, role: Role, column: str) -> None:
        values = self.read(column, role.kind)
        if role.name in _WHOLE_NUMBERS:
            values = _as_whole_numbers(values, role.name)
        if role.name == "amount":
            self.amount_read = math.fsum((values["value"] * values["rows"]).drop_nulls().to_numpy())
        if not role.may_be_empty:
            values = values.with_columns(missing=pl.col("value").is_null())
        self._add(role.name, column, values)

    def _add_filter(self, name: str, column: str, kept: list[str]) -> None:
        texts_kept = [*kept, ""] if MISSING in kept else kept
        values = self.read(column, "text").with_columns(value=pl.col("value").fill_null("").is_in(texts_kept))
        self._add(name, column, values, filters=True)

    def _add_factor(self, name: str, rule: LevelRule) -> None:
        """The field holds each row's code; that of an age holds the date, since the age depends on the row."""
        binding = name not in self._plan.extra_rules
        values = self.read(rule.column, rule.kind)
        if rule.groups and rule.kind == "text":
            self.values_grouped[name] = set(values["value"].filter(values["value"].is_in(list(rule.groups))))
        if rule.age:
            self._add_ages(name, rule)
            held = born_by(values["value"], self._format(rule.column, "date"), self._plan.last_day.year)
        else:
            levels = levels_of(self._connection, values["value"], rule).set(values["unreadable"], UNREADABLE)
            held = self._coded(name, rule, levels)
        values = values.with_columns(
            unreadable=pl.col("unreadable") & binding,
            missing=pl.col("value").is_null() & (rule.numeric and binding),
            value=held,
        )
        self._add(self._plan.factor_columns[name], rule.column, values, age=rule.age, binding=binding)

    def _add_ages(self, name: str, rule: LevelRule) -> None:
        ages = pl.Series([None, *range(AGE_RANGE[0], AGE_RANGE[1] + _LONGEST_COVER)], dtype=pl.Int16)
        codes = self._coded(name, rule, levels_of(self._connection, ages, rule))
        upload(self._connection, f"{self._plan.factor_columns[name]}_ages", pl.DataFrame({"age": ages, "code": codes}))

    def _coded(self, name: str, rule: LevelRule, levels: pl.Series) -> pl.Series:
        """Note the factor's levels, and give the code of each of these."""
        distinct = levels.unique()
        if len(distinct) > LEVELS_A_FACTOR:
            raise TarifaError(
                f"The factor {name!r} has {len(distinct):,} different values, and the limit is "
                f"{LEVELS_A_FACTOR:,}. Give it bands, or round the column {rule.column!r}."
            )
        self.levels[name] = in_order(set(distinct), rule, [])
        return self.codes(name, levels)
