"""Guessing the columns that join claims to policies."""

from dataclasses import dataclass

from ..database import Connection, fetch, query
from ..ingest.profile import Column
from ..spec.values import column_key
from .profiled_table import ProfiledTable
from .roles import Roles, named

_TOLERATED_REPEATS = 0.002  # as a share of the policy rows


@dataclass(frozen=True)
class Join:
    in_policies: Column
    in_claims: Column


def guess_joins(
    connection: Connection, policies: ProfiledTable, policy_roles: Roles, claims: ProfiledTable, claim_roles: Roles
) -> list[Join]:
    """The ids, and any other columns that the tables share and that tell a policy's rows apart."""
    shared = _shared_columns(policies, policy_roles, claims)
    if "id" in policy_roles and "id" in claim_roles:
        joins = [Join(policy_roles["id"], claim_roles["id"])]
    else:
        joins = shared[:1]
    for candidate in shared:
        repeats = _repeats(connection, policies, policy_roles, joins)
        if repeats <= _TOLERATED_REPEATS * policies.rows:
            break
        if _repeats(connection, policies, policy_roles, [*joins, candidate]) < repeats / 2:
            joins.append(candidate)
    return joins


def _shared_columns(policies: ProfiledTable, policy_roles: Roles, claims: ProfiledTable) -> list[Join]:
    """Columns of one name in both tables, those of most distinct values first. Years and cover dates are left out."""
    claim_columns = {column_key(column.name): column for column in claims.columns}
    shared = []
    for column in policies.columns:
        key = column_key(column.name)
        is_cover_date = column is policy_roles.get("start") or column is policy_roles.get("end")
        if key in claim_columns and not named(column, "year") and not is_cover_date:
            shared.append(Join(column, claim_columns[key]))
    return sorted(shared, key=lambda join: -join.in_policies.distinct)


def _repeats(connection: Connection, policies: ProfiledTable, policy_roles: Roles, joins: list[Join]) -> int:
    """How many policy rows repeat another in these columns and in their start or year."""
    places = [join.in_policies.place for join in joins]
    places += [policy_roles[role].place for role in ("start", "year") if role in policy_roles]
    return int(fetch(connection, query("count_repeats", source=policies.name, columns=places)).item())
