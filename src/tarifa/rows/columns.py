"""The columns that a spec uses of each table and lookup."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..ingest.records import Kind, Request, Wanted
from ..shaping.shaping import Column, FromFile, FromLookup, Lookup, Shaping, behind, file_columns
from ..spec.sources import Source
from ..spec.spec import Spec
from ..spec.values import BONUS_MALUS, PER_UNIT_OF, origin_of


@dataclass(frozen=True)
class Role:
    """The spec's `key` for a column, its `name` in SQL, and what stands there if the spec leaves it out."""

    key: str
    name: str
    kind: Kind
    absent: str
    may_be_empty: bool = False


ROLES = {
    "policies": (
        Role("start", "start_date", "date", "NULL::DATE"),
        Role("end", "end_date", "date", "NULL::DATE", may_be_empty=True),
        Role("year", "year", "number", "NULL::SMALLINT"),
        Role("exposure", "exposure", "number", "1::DOUBLE"),
        Role("claim_count", "claim_count", "number", "NULL::INTEGER"),
        Role("claim_amount", "amount", "number", "NULL::DOUBLE", may_be_empty=True),
        Role("premium", "premium", "number", "NULL::DOUBLE", may_be_empty=True),
    ),
    "claims": (
        Role("date", "loss_date", "date", "NULL::DATE"),
        Role("year", "year", "number", "NULL::SMALLINT"),
        Role("amount", "amount", "number", "NULL::DOUBLE"),
        Role("valued", "valued", "date", "NULL::DATE"),
        Role("booked", "booked", "date", "NULL::DATE"),
    ),
}
# For each table, the spec key of an id and its name in SQL. The policy's comes first.
IDS = {"policies": {"id": "policy_id"}, "claims": {"policy": "policy_id", "id": "claim_id"}}


@dataclass(frozen=True)
class TableRequest(Request):
    """With the table's `shaping`, from which Spark works out a derived id before it shares the rows out."""

    shaping: Shaping = field(default_factory=Shaping)


def shaping_of(spec: Spec, table: str, lookups: Sequence[Lookup] = ()) -> Shaping:
    return Shaping(spec.sources[table].columns, list(lookups) if table == "policies" else [], table)


def _columns_with_a_role(table: str, source: Source) -> list[Wanted]:
    ids = [Wanted(name, "text", f"{table}.{key}") for key in IDS[table] for name in getattr(source, key)]
    given = [role for role in ROLES[table] if getattr(source, role.key)]
    roles = [Wanted(getattr(source, role.key), role.kind, f"{table}.{role.key}") for role in given]
    filters = [Wanted(name, "text", f"{table}.only") for name in source.only]
    return ids + roles + filters


def _factor_columns(spec: Spec) -> list[Wanted]:
    def asked_by(name: str) -> str:
        if name.endswith(PER_UNIT_OF):
            return "proportional_to"
        return "policies.bonus_malus_level" if name == BONUS_MALUS else f"the factor {origin_of(name)!r}"

    return [Wanted(rule.column, rule.kind, asked_by(name)) for name, rule in sorted(spec.rules.items())]


def _peril_columns(spec: Spec, table: str) -> list[Wanted]:
    """A peril's counts and amounts have the roles of the policies' own, by which the reader tells totals."""
    if table == "claims":
        return [
            Wanted(column, "text", f"perils.{name}.only")
            for name, peril in spec.perils.items()
            for column in peril.only
        ]
    return [
        Wanted(column, "number", f"perils.{name}.{key}")
        for name, peril in spec.perils.items()
        for key in ("claim_count", "claim_amount")
        if (column := getattr(peril, key))
    ]


def _named_columns(spec: Spec, table: str) -> list[Wanted]:
    """Those that the spec names, be they the file's, a lookup's or derived."""
    factors = _factor_columns(spec) if table == "policies" else []
    return _columns_with_a_role(table, spec.sources[table]) + _peril_columns(spec, table) + factors


def columns_used(spec: Spec, shaping: Shaping) -> list[tuple[Column, Kind]]:
    """What each name and condition of a table stands for."""
    named = [
        (shaping.column(wanted.name, wanted.asked_by), wanted.kind) for wanted in _named_columns(spec, shaping.table)
    ]
    conditions = spec.sources[shaping.table].conditions
    if shaping.table == "policies":
        conditions |= {f"perils.{name}.covered": peril.covered for name, peril in spec.perils.items() if peril.covered}
    return [*named, *((shaping.condition(key, text), "text") for key, text in conditions.items())]


def _lending_its_role(wanted: Wanted, shaping: Shaping) -> list[Wanted]:
    """The reader tells totals and placeholders by their role, which the dates, or the one number, behind it share."""
    column = shaping.column(wanted.name)
    inputs = [raw for raw in file_columns(column, wanted.kind) if raw.kind == wanted.kind]
    if isinstance(column, FromFile) or not wanted.role or (wanted.kind == "number" and len(inputs) > 1):
        return []
    return [replace(raw, asked_by=wanted.asked_by) for raw in inputs]


def _shadowed(used: list[tuple[Column, Kind]]) -> list[Wanted]:
    """A lookup's columns, to learn whether the file has one of the same name."""
    steps = [step for column, kind in used for step, _ in behind(column, kind)]
    return [Wanted(step.name, "text", "a lookup", optional=True) for step in steps if isinstance(step, FromLookup)]


def table_request(spec: Spec, shaping: Shaping, also: Sequence[Wanted] = ()) -> TableRequest:
    """What the reader is asked for. `also` has columns to keep if they are there."""
    used = columns_used(spec, shaping)
    every_derived: list[tuple[Column, Kind]] = [(shaping.column(name), "text") for name in shaping.columns]
    wanted = [raw for column, kind in (*used, *every_derived) for raw in file_columns(column, kind)]
    wanted += [raw for named in _named_columns(spec, shaping.table) for raw in _lending_its_role(named, shaping)]
    typed = {column.key for column in wanted if column.kind != "text"}
    kept = {(column.key, column.kind) for column in wanted}
    wanted += [
        extra for extra in (*also, *_shadowed(used)) if extra.key not in typed and (extra.key, extra.kind) not in kept
    ]
    return TableRequest(list(dict.fromkeys(wanted)), spec.sources[shaping.table], shaping.table, shaping=shaping)


def lookup_request(spec: Spec, name: str) -> Request:
    """Its keys, and any column that the policies would otherwise have to have."""
    source = spec.lookups[name]
    without_lookups = shaping_of(spec, "policies")
    keys = [without_lookups.column(column) for lookup in spec.lookups.values() for column in lookup.on]
    candidates = table_request(spec, without_lookups).wanted + [raw for key in keys for raw in file_columns(key)]
    wanted = [Wanted(column, "text", f"lookups.{name}.on") for column in source.on]
    wanted += [Wanted(column.name, column.kind, "the policies", optional=True) for column in candidates]
    return Request(list(dict.fromkeys(wanted)), source, lookup_table(name))


def lookup_table(name: str) -> str:
    """Its name among a version's inputs."""
    return f"lookups.{name}"
