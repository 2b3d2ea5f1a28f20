"""Array types, and grouping by integer codes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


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

    def sum(self, values: Floats | Codes | None) -> Floats:
        return sum_by(self.index, values, self.size)


def group(columns: Sequence[tuple[Codes, int]], length: int) -> Grouping:
    """Group rows by (codes, size) columns. Groups are in the order of their codes, whatever the order of the rows."""
    fused: list[tuple[Codes, int]] = []
    space = 1
    for codes, size in columns:
        if space * size >= 1 << 62:
            so_far = group(fused, length)
            fused, space = [(so_far.index, so_far.size)], so_far.size
        fused.append((codes, size))
        space *= size
    key = fuse(fused, length)
    if (key[1:] >= key[:-1]).all():
        first = np.append(length > 0, key[1:] != key[:-1])[:length]
        return Grouping(np.cumsum(first, dtype=np.int32) - 1, np.flatnonzero(first).astype(np.int32))
    if space <= max(8 * length, 1 << 16) and space < 1 << 31:
        slots = np.full(space, -1, np.int32)
        slots[key] = np.arange(length, dtype=np.int32)
        taken = np.flatnonzero(slots >= 0)
        member = slots[taken]
        slots[taken] = np.arange(len(taken), dtype=np.int32)
        return Grouping(slots[key], member)
    # Keys come mostly in sorted runs, which the stable sort merges.
    order = np.argsort(key, kind="stable")
    key = key[order]
    first = np.ones(length, np.bool_)
    np.not_equal(key[1:], key[:-1], out=first[1:])
    index = np.empty(length, np.int32)
    index[order] = np.cumsum(first, dtype=np.int32) - 1
    return Grouping(index, order[first].astype(np.int32))
