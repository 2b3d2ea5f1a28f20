"""The profiled tables, with what has been guessed of their columns and their size."""

from dataclasses import dataclass

from ..database import Connection
from ..ingest.profile import Column
from .joins import guess_joins
from .profiled_table import ProfiledTable
from .roles import Roles, guess_claim_roles, guess_policy_roles

_ROWS_A_CLAIM = 10  # assumed where nothing counts the claims


@dataclass(frozen=True)
class Portfolio:
    """`policy_ids` identify a policy, and `claim_ids` are the same columns in the claims."""

    policies: ProfiledTable
    policy_roles: Roles
    policy_ids: list[Column]
    claims: ProfiledTable | None
    claim_roles: Roles
    claim_ids: list[Column]

    @property
    def claim_count(self) -> float:
        if self.claims:
            return self.claims.rows
        if "claim_count" in self.policy_roles:
            return _total(self.policy_roles["claim_count"])
        return self.policies.rows / _ROWS_A_CLAIM

    @property
    def exposure(self) -> float:
        """Without a column of exposure, each row counts as a year."""
        if "exposure" in self.policy_roles:
            return _total(self.policy_roles["exposure"])
        return self.policies.rows

    @property
    def amount(self) -> Column | None:
        return self.claim_roles.get("amount") or self.policy_roles.get("amount")

    @property
    def has_years(self) -> bool:
        return "start" in self.policy_roles or "year" in self.policy_roles

    @property
    def spare_columns(self) -> list[Column]:
        """The policies' columns that have no role, and so might be factors."""
        taken = {column.place for column in [*self.policy_roles.values(), *self.policy_ids]}
        return [column for column in self.policies.columns if column.place not in taken]


def guess_portfolio(connection: Connection, policies: ProfiledTable, claims: ProfiledTable | None) -> Portfolio:
    if claims is None:
        policy_roles = guess_policy_roles(policies.columns, None)
        policy_ids = [policy_roles["id"]] if "id" in policy_roles else []
        return Portfolio(policies, policy_roles, policy_ids, claims=None, claim_roles={}, claim_ids=[])
    claim_roles = guess_claim_roles(claims.columns)
    policy_roles = guess_policy_roles(policies.columns, claim_roles)
    joins = guess_joins(connection, policies, policy_roles, claims, claim_roles)
    policy_ids = [join.in_policies for join in joins]
    claim_ids = [join.in_claims for join in joins]
    return Portfolio(policies, policy_roles, policy_ids, claims, claim_roles, claim_ids)


def _total(column: Column) -> float:
    return float((column.values["value"] * column.values["rows"]).sum())
