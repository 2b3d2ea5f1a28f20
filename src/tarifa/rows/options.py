"""Where and within what the row stage runs. None of it changes a result."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from ..database import Budget
from ..errors import TarifaError

DUCKDB_SHARE = 0.4  # of a memory limit; the rest is for cells and claims, and for what DuckDB does not count
_LEAST_MEMORY = 250 * 10**6
_UNITS = {"mb": 10**6, "gb": 10**9, "tb": 10**12, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40}


def _bytes_in(size: str) -> float | None:
    """Of a size such as 6GB; none if it is not one."""
    written = re.fullmatch(r"(\d+(?:\.\d+)?) ?([mgt])(i?b)?", size.strip().lower())
    return float(written[1]) * _UNITS[written[2] + (written[3] or "b")] if written else None


def _limit_in_bytes(memory_limit: str) -> int:
    size = _bytes_in(memory_limit)
    if size is None or size < _LEAST_MEMORY:
        raise TarifaError(f"--memory-limit is {memory_limit!r}. Give a size of 250MB or more, such as 6GB.")
    return int(size)


def cache_limit() -> int:
    """How many bytes of the row stage's results a store may keep."""
    limit = os.environ.get("TARIFA_CACHE_LIMIT") or "2GB"
    size = 0 if limit.strip() == "0" else _bytes_in(limit)
    if size is None:
        raise TarifaError(f"$TARIFA_CACHE_LIMIT is {limit!r}. Give a size such as 2GB, or 0 to keep nothing.")
    return int(size)


@dataclass(frozen=True)
class RunOptions:
    """`spark` is a master's URL, and `snapshot` the folder to which its executors write."""

    budget: Budget = field(default_factory=Budget)
    spark: str | None = None
    snapshot: Path | None = None

    @classmethod
    def of(cls, memory_limit: str | None, threads: int | None, spark: str | None, snapshot: str | None) -> Self:
        whole = _limit_in_bytes(memory_limit) if memory_limit else None
        memory = whole and int(whole * DUCKDB_SHARE)
        if threads is not None and threads < 1:
            raise TarifaError("--threads must be 1 or more.")
        return cls(Budget(memory, threads, whole), spark or None, Path(snapshot) if snapshot else None)
