"""The columns that a spec uses of each table."""

from dataclasses import dataclass

from ..ingest.records import Kind, Request, Wanted
from ..spec.sources import Source
from ..spec.spec import Spec
from ..spec.values import BONUS_MALUS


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
        Role("claim_amount", "amount", "number", "NULL::DOUBLE"),
        Role("premium", "premium", "number", "NULL::DOUBLE", may_be_empty=True),
    ),
    "claims": (
        Role("date", "loss_date", "date", "NULL::DATE"),
        Role("year", "year", "number", "NULL::SMALLINT"),
        Role("amount", "amount", "number", "NULL::DOUBLE"),
    ),
}
# For each table, the spec key of an id and its name in SQL. The policy's comes first.
IDS = {"policies": {"id": "policy_id"}, "claims": {"policy": "policy_id", "id": "claim_id"}}


def _columns_with_a_role(table: str, source: Source) -> list[Wanted]:
    ids = [Wanted(name, "text", f"{table}.{key}") for key in IDS[table] for name in getattr(source, key)]
    given = [role for role in ROLES[table] if getattr(source, role.key)]
    roles = [Wanted(getattr(source, role.key), role.kind, f"{table}.{role.key}") for role in given]
    filters = [Wanted(name, "text", f"{table}.only") for name in source.only]
    return ids + roles + filters


def _factor_columns(spec: Spec) -> list[Wanted]:
    def asked_by(name: str) -> str:
        return "policies.bonus_malus_level" if name == BONUS_MALUS else f"the factor {name!r}"

    return [Wanted(rule.column, rule.kind, asked_by(name)) for name, rule in sorted(spec.rules.items())]


def requests(spec: Spec) -> dict[str, Request]:
    """What the reader is asked for, by table."""
    wanted = _columns_with_a_role("policies", spec.policies) + _factor_columns(spec)
    asked = {"policies": Request(wanted, spec.policies, "policies")}
    if spec.claims:
        asked["claims"] = Request(_columns_with_a_role("claims", spec.claims), spec.claims, "claims")
    return asked
