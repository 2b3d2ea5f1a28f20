"""Where and within what the row stage runs. None of it changes a result."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from ..database import Budget
from ..errors import TarifaError

DUCKDB_SHARE = 0.4  # of a memory limit; the rest is for cells and claims, and for what DuckDB does not count
_UNITS = {"mb": 10**6, "gb": 10**9, "tb": 10**12, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40}


@dataclass(frozen=True)
class RunOptions:
    """`spark` is a master's URL, and `snapshot` the folder to which its executors write."""

    budget: Budget = field(default_factory=Budget)
    spark: str | None = None
    snapshot: Path | None = None

    @classmethod
    def of(cls, memory_limit: str | None, threads: int | None, spark: str | None, snapshot: str | None) -> Self:
        memory = None
        if memory_limit:
            found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([mgt])(i?b)?", memory_limit.strip().lower())
            if not found or (size := float(found[1]) * _UNITS[found[2] + (found[3] or "b")]) < 2.5e8:
                raise TarifaError(f"--memory-limit is {memory_limit!r}. Give a size of 250MB or more, such as 6GB.")
            memory = int(size * DUCKDB_SHARE)
        if threads is not None and threads < 1:
            raise TarifaError("--threads must be 1 or more.")
        return cls(Budget(memory, threads), spark or None, Path(snapshot) if snapshot else None)
