"""Array types, and grouping by integer codes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

_MOST_KEYS = 1 << 62  # a fused key must fit a signed 64-bit integer

# Rows are grouped through a table with a slot for every possible key, where that table is small enough.
_SLOTS_PER_ROW = 8
_SLOTS_FOR_ANY_LENGTH = 1 << 16
_MOST_SLOTS = 1 << 31


def sum_by(codes: Codes, values: Floats | Codes | None, size: int) -> Floats:
    """The sum of `values` for each code below `size`, added in the order given; with no values, the count."""
    return np.bincount(codes, values, size).astype(np.float64, copy=False)


def code_type(size: int) -> np.dtype[Any]:
    """The narrowest type that holds the codes of `size` levels."""
    return np.min_scalar_type(-max(size, 1))


def fuse(columns: Sequence[tuple[Codes, int]], length: int) -> Codes:
    """One code for each combination of (codes, size) columns. The first column varies slowest."""
    key = np.zeros(length, code_type(math.prod(size for _, size in columns) + 1))
    for codes, size in columns:
        key *= size
        np.add(key, codes, out=key, casting="unsafe")
    return key


@dataclass(frozen=True)
class Grouping:
    """The group of each row, and one member of each group."""

    index: Codes
    member: Codes

    @property
    def size(self) -> int:
        return len(self.member)

    @cached_property
    def changes_nothing(self) -> bool:
        """Whether each row is a group of its own, in its own place."""
        return self.size == len(self.index) and bool((self.member[1:] > self.member[:-1]).all())

    def sum(self, values: Floats | Codes | None) -> Floats:
        """It may be `values` itself."""
        if values is not None and self.size == len(self.index):  # each row is a group of its own
            return np.asarray(values if self.changes_nothing else values[self.member], np.float64)
        return sum_by(self.index, values, self.size)


def _single_key(columns: Sequence[tuple[Codes, int]], length: int) -> tuple[Codes, int]:
    """One key a row, and how many keys there could be. Before it would overflow, it is renumbered without gaps."""
    to_fuse: list[tuple[Codes, int]] = []
    possible_keys = 1
    for codes, size in columns:
        if possible_keys * size >= _MOST_KEYS:
            so_far = group(to_fuse, length)
            to_fuse = [(so_far.index, so_far.size)]
            possible_keys = so_far.size
        to_fuse.append((codes, size))
        possible_keys *= size
    return fuse(to_fuse, length), possible_keys


def _starts_a_group(sorted_key: Codes) -> Flags:
    starts = np.ones(len(sorted_key), np.bool_)
    np.not_equal(sorted_key[1:], sorted_key[:-1], out=starts[1:])
    return starts


def _group_sorted(key: Codes) -> Grouping:
    starts = _starts_a_group(key)
    if starts.all():
        rows = np.arange(len(key), dtype=np.int32)
        return Grouping(rows, rows)
    return Grouping(np.cumsum(starts, dtype=np.int32) - 1, np.flatnonzero(starts).astype(np.int32))


def _group_by_slots(key: Codes, possible_keys: int) -> Grouping:
    """A key's slot holds first a row that has the key, and then the number of its group."""
    slots = np.full(possible_keys, -1, np.int32)
    slots[key] = np.arange(len(key), dtype=np.int32)
    taken = np.flatnonzero(slots >= 0)
    member = slots[taken]
    slots[taken] = np.arange(len(taken), dtype=np.int32)
    return Grouping(slots[key], member)


def _group_in_order(order: Codes, starts: Flags) -> Grouping:
    """`order` sorts the rows by key, and `starts` marks where a new key begins in that order."""
    index = np.empty(len(order), np.int32)
    index[order] = np.cumsum(starts, dtype=np.int32) - 1
    return Grouping(index, order[starts].astype(np.int32))


def group(columns: Sequence[tuple[Codes, int]], length: int) -> Grouping:
    """Group rows by (codes, size) columns. Groups are in the order of their codes, whatever the order of the rows."""
    key, possible_keys = _single_key(columns, length)
    if (key[1:] >= key[:-1]).all():
        return _group_sorted(key)
    if possible_keys <= max(_SLOTS_PER_ROW * length, _SLOTS_FOR_ANY_LENGTH) and possible_keys < _MOST_SLOTS:
        return _group_by_slots(key, possible_keys)
    # Keys come mostly in sorted runs, which the stable sort merges.
    order = np.argsort(key, kind="stable")
    return _group_in_order(order, _starts_a_group(key[order]))
