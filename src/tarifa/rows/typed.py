"""From a table of text to typed rows. Each distinct text is parsed once, and joined back to the rows."""

import math
from dataclasses import dataclass, replace

import polars as pl

from ..database import Connection, query, upload
from ..errors import TarifaError
from ..ingest.records import Kind
from ..ingest.values import ERROR_VALUE, born_by, parse
from ..levels import AGE_RANGE, UNREADABLE, in_order, levels_of
from ..limits import LEVELS_A_FACTOR
from ..spec.factors import LevelRule
from ..spec.values import MISSING
from .columns import IDS, ROLES, Role
from .plan import Plan, PlannedPeril
from .shaped import SourceColumns

_WHOLE_NUMBERS = {"year": (1800, 9999, pl.Int16), "claim_count": (1 - 2**31, 2**31 - 1, pl.Int32)}
_LONGEST_COVER = 500  # years by which a driver may age within one row


@dataclass(frozen=True)
class Field:
    """A typed column. `binding` is false where a fault in it sets no row aside.

    Where it is `needed_by` some covers, it does so only in the rows that have one of them.
    """

    name: str
    column: int
    has_unreadable: bool
    has_missing: bool
    has_null: bool
    filters: bool = False
    age: bool = False
    binding: bool = True
    needed_by: tuple[str, ...] = ()


def _as_whole_numbers(values: pl.DataFrame, name: str) -> pl.DataFrame:
    least, most, dtype = _WHOLE_NUMBERS[name]
    value = pl.col("value")
    wrong = (~value.is_between(least, most) | (value != value.floor())).fill_null(False)
    return values.with_columns(
        unreadable=pl.col("unreadable") | wrong,
        value=pl.when(~wrong).then(value).cast(dtype, strict=False),
    )


def _is_among(kept: list[str]) -> pl.Expr:
    return pl.col("value").fill_null("").is_in([*kept, ""] if MISSING in kept else kept)


class TypedTable:
    """Creates the view `<table>_typed`, and for each of its fields a small table from text to value.

    `levels` are each factor's in this share. `values_grouped` are the members and names of its groups that a row has.
    """

    def __init__(self, connection: Connection, plan: Plan, table: str) -> None:
        self._connection = connection
        self._plan = plan
        self._table = table
        self._source = plan.source(table)
        self._shaping = plan.shapings[table]
        self._known_by_values = plan.splits_by_values and table == "policies"
        self.columns = SourceColumns(connection, table, plan.inputs.tables[table], self._source)
        self.fields: dict[str, Field] = {}
        self.levels: dict[str, list[str]] = {}
        self.values_grouped: dict[str, set[str]] = {}
        self.amount_read: float | None = None
        self.has_negative_exposure = False
        self._add_fields()
        self._create_view()

    def codes(self, name: str, levels: pl.Series) -> pl.Series:
        """The places of levels among a factor's in this share; null for one that it lacks."""
        known = self.levels[name]
        places = levels.cast(pl.Enum(known), strict=False).to_physical()
        return places.cast(pl.UInt8 if len(known) < 256 else pl.Int32)

    def read(
        self, place: int, kind: Kind, missing: list[str] | None = None, stored: dict[str, str] | None = None
    ) -> pl.DataFrame:
        """A column's distinct `text`, each with its `rows`, its `value`, and whether it is `unreadable`."""
        texts = self.columns.distinct(place)
        missing = self._source.missing if missing is None else missing
        missing = [] if place in self.columns.worked else missing  # those behind it have been emptied already
        written = self.columns.written(place, kind)
        values = parse(texts["text"], kind, written, missing, self.columns.placeholders(place), stored)
        label = pl.col("value").cast(pl.String).fill_null("") if self._known_by_values else pl.lit(None, pl.String)
        return texts.hstack(values).with_columns(missing=pl.lit(False), label=label)

    def _place(self, name: str, kind: Kind) -> int:
        return self.columns.place(self._shaping.column(name), kind, self._source.missing)

    def _add_fields(self) -> None:
        for role in ROLES[self._table]:
            if column := getattr(self._source, role.key):
                self._add_role(role, column)
        for number, (column, kept) in enumerate(self._source.only.items()):
            self._add_filter(f"only_{number}", column, kept)
        for key, text in self._source.conditions.items():
            self._add_condition(key, text, "meets_where" if key == "where" else key)
        for peril in self._plan.perils:
            self._add_peril(peril)
        if self._table == "policies":
            for name in self._plan.reading_order:
                self._add_factor(name, self._plan.rules[name])
                self._only_for(self._plan.factor_columns[name], self._plan.covers_needing(name))

    def _only_for(self, name: str, covers: tuple[str, ...]) -> None:
        self.fields[name] = replace(self.fields[name], needed_by=covers)

    def _add_peril(self, peril: PlannedPeril) -> None:
        if self._table == "claims":
            for number, (column, kept) in enumerate(peril.only.items()):
                place = self._place(column, "text")
                self._add(
                    f"peril_{peril.number}_{number}",
                    place,
                    self.read(place, "text").with_columns(value=_is_among(kept)),
                )
            return
        if peril.covered:
            self._add_condition(f"perils.{peril.name}.covered", peril.covered, peril.cover)
        for role in ROLES["policies"]:
            if role.key in ("claim_count", "claim_amount") and (column := getattr(peril, role.key)):
                self._add_role(role, column, f"_{peril.number}")
                self._only_for(f"{role.name}_{peril.number}", (peril.cover,) if peril.covered else ())

    def _create_view(self) -> None:
        ids = {
            name: [self._place(column, "text") for column in getattr(self._source, key)]
            for key, name in IDS[self._table].items()
        }
        self.columns.create_view()
        absent = {role.name: role.absent for role in ROLES[self._table]} | {"cancels": "false"}
        select = query(
            "values/typed",
            table=self._table,
            width=len(self.columns.names),
            missing=self._source.missing,
            ids=ids,
            error_value=ERROR_VALUE,
            fields=list(self.fields.values()),
            absent={name: value for name, value in absent.items() if name not in self.fields},
            by_values=self._known_by_values,
        )
        self._connection.execute(f"CREATE VIEW {self._table}_typed AS {select}")

    def _add(
        self,
        name: str,
        place: int,
        values: pl.DataFrame,
        filters: bool = False,
        age: bool = False,
        binding: bool = True,
    ) -> None:
        upload(self._connection, f"{self._table}_{name}", values["text", "value", "unreadable", "missing", "label"])
        self.fields[name] = Field(
            name,
            place,
            has_unreadable=values["unreadable"].any(),
            has_missing=values["missing"].any(),
            has_null=values["text"].has_nulls(),
            filters=filters,
            age=age,
            binding=binding,
        )

    def _add_role(self, role: Role, column: str, suffix: str = "") -> None:
        place = self._place(column, role.kind)
        values = self.read(place, role.kind)
        if role.name in _WHOLE_NUMBERS:
            values = _as_whole_numbers(values, role.name)
        if role.name == "amount":
            read = math.fsum((values["value"] * values["rows"]).drop_nulls().to_numpy())
            self.amount_read = (self.amount_read or 0.0) + read
        if role.name == "exposure":
            self.has_negative_exposure = (values["value"] < 0).any()
        if not role.may_be_empty:
            values = values.with_columns(missing=pl.col("value").is_null())
        self._add(role.name + suffix, place, values)

    def _add_filter(self, name: str, column: str, kept: list[str]) -> None:
        """A row whose value is unreadable stays in scope, to be set aside."""
        place = self._place(column, "text")
        is_kept = _is_among(kept)
        self._add(
            name, place, self.read(place, "text").with_columns(value=is_kept | pl.col("unreadable")), filters=True
        )

    def _add_condition(self, key: str, text: str, name: str) -> None:
        place = self.columns.place_of_condition(self._shaping.condition(key, text), self._source.missing)
        holds = (pl.col("value") == "true").fill_null(key == "where")
        self._add(name, place, self.read(place, "text").with_columns(value=holds), filters=key == "where")

    def _factor_values(self, name: str, rule: LevelRule) -> tuple[int, pl.DataFrame]:
        other = self._plan.other
        if name not in other.rules:
            place = self._place(rule.column, rule.kind)
            return place, self.read(place, rule.kind)
        place = self.columns.place(other.shaping.column(rule.column), rule.kind, other.missing)
        return place, self.read(place, rule.kind, other.missing, other.spellings.get(name))

    def _add_factor(self, name: str, rule: LevelRule) -> None:
        """The field holds each row's code; that of an age holds the date, since the age depends on the row."""
        binding = name not in self._plan.other.rules
        place, values = self._factor_values(name, rule)
        if rule.groups and rule.kind == "text":
            named = values["value"].is_in([*rule.groups, *rule.groups.values()])
            self.values_grouped[name] = set(values["value"].filter(named))
        if rule.positive:
            is_wrong = pl.col("unreadable") | (pl.col("value") <= 0).fill_null(False)
            values = values.with_columns(unreadable=is_wrong, value=pl.when(~is_wrong).then("value"))
        if rule.age:
            self._add_ages(name, rule)
            held = born_by(values["value"], self.columns.written(place, "date"), self._plan.last_day.year)
        else:
            levels = levels_of(self._connection, values["value"], rule).set(values["unreadable"], UNREADABLE)
            held = self._coded(name, rule, levels)
        values = values.with_columns(
            unreadable=pl.col("unreadable") & binding,
            missing=pl.col("value").is_null() & (rule.numeric and binding),
            value=held,
        )
        self._add(self._plan.factor_columns[name], place, values, age=rule.age, binding=binding)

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
        self.levels[name] = in_order(set(distinct), rule)
        return self.codes(name, levels)
