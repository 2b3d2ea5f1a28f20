"""Specs that can be read, but would price nonsense.

These rules stand apart from the spec's own, because a version that was stored before them must still open.
"""

from collections.abc import Iterator

from .spec import Spec
from .values import column_key


def _keys_of(columns: list[str]) -> list[str]:
    return [column_key(column) for column in columns]


def columns_with_two_jobs(spec: Spec) -> Iterator[str]:
    """A claim count or amount is what is predicted, so it can be neither a factor nor an id."""
    policies = spec.policies
    for key, outcome in (("claim_count", policies.claim_count), ("claim_amount", policies.claim_amount)):
        if not outcome:
            continue
        taken = f"the column {outcome!r} is policies.{key}"
        for name in spec.modelled_names:
            if column_key(outcome) in spec.columns_of(name):
                yield f"{taken}, and cannot also be the factor {name!r}, as no quote knows it. Remove the factor."
        if column_key(outcome) in _keys_of(policies.id):
            yield f"{taken}, and cannot also be policies.id. Name the column of policy numbers, or leave id out."
    if spec.claims and spec.claims.amount:
        for key, columns in (("id", spec.claims.id), ("policy", spec.claims.policy)):
            if column_key(spec.claims.amount) in _keys_of(columns):
                yield (
                    f"the column {spec.claims.amount!r} is claims.amount, and cannot also be claims.{key}: claims of "
                    "one size would count as one. Name the column of their numbers, or leave claims.id out."
                )
