"""Putting users' column names beside tarifa's own."""

from collections.abc import Iterable, Sequence

from .spec.values import column_key


def unused_names(names: Sequence[str], taken: Iterable[str], renamed: str) -> list[str]:
    """The names, with each that is `taken`, in any case, put through the pattern `renamed` until it is free."""
    used = {column_key(name) for name in taken}
    given = {column_key(name) for name in names}
    chosen = []
    for name in names:
        candidate = name
        while column_key(candidate) in used or (candidate != name and column_key(candidate) in given):
            candidate = renamed.format(candidate)
        used.add(column_key(candidate))
        chosen.append(candidate)
    return chosen
