"""Columns with two jobs. This is not among the spec's own rules, since an older version must still open."""

from collections.abc import Iterator

from ..rows.columns import shaping_of
from ..shaping.shaping import behind
from ..spec.spec import Spec
from ..spec.values import column_key


def _keys_behind(spec: Spec, table: str, columns: list[str]) -> set[str]:
    """Of these columns, and of all that they are derived from."""
    shaping = shaping_of(spec, table)
    return {column_key(step.name) for column in columns for step, _ in behind(shaping.column(column))}


def _of_policies(spec: Spec, key: str, outcome: str) -> Iterator[str]:
    taken = f"the column {outcome!r} is {key}"
    for name in spec.modelled_names:
        if column_key(outcome) in _keys_behind(spec, "policies", spec.columns_of(name)):
            yield f"{taken}, and cannot also be the factor {name!r}, as no quote knows it. Remove the factor."
    if column_key(outcome) in _keys_behind(spec, "policies", spec.policies.id):
        yield f"{taken}, and cannot also be policies.id. Name the column of policy numbers, or leave id out."


def columns_with_two_jobs(spec: Spec) -> Iterator[str]:
    """A claim count or amount is what is predicted, so it can be neither a factor nor an id."""
    for table, keys in {
        "policies": spec.policies,
        **{f"perils.{name}": peril for name, peril in spec.perils.items()},
    }.items():
        for key in ("claim_count", "claim_amount"):
            if outcome := getattr(keys, key):
                yield from _of_policies(spec, f"{table}.{key}", outcome)
    if spec.claims and spec.claims.amount:
        for key, columns in (("id", spec.claims.id), ("policy", spec.claims.policy)):
            if column_key(spec.claims.amount) in _keys_behind(spec, "claims", columns):
                yield (
                    f"the column {spec.claims.amount!r} is claims.amount, and cannot also be claims.{key}: claims of "
                    "one size would count as one. Name the column of their numbers, or leave claims.id out."
                )


def outcomes_filtered_on(spec: Spec) -> list[str]:
    """The columns of a row's own claims that policies.where reads."""
    if not spec.policies.where:
        return []
    condition = shaping_of(spec, "policies").condition("where", spec.policies.where)
    read = {column_key(step.name) for step, _ in behind(condition)}
    outcomes = filter(None, (spec.policies.claim_count, spec.policies.claim_amount))
    return [outcome for outcome in outcomes if column_key(outcome) in read]
