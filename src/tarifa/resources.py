"""Saying what to do when the machine runs out of disk or memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from .errors import TarifaError


@contextmanager
def resources_explained(store: Path) -> Iterator[None]:
    try:
        yield
    except (MemoryError, duckdb.OutOfMemoryException) as error:
        reason = str(error).splitlines()[:1]
        raise TarifaError(
            f"Out of memory, or of disk to spill to {reason}. Raise --memory-limit, or free some disk."
        ) from None
    except (OSError, duckdb.IOException) as error:
        raise TarifaError(
            f"Cannot write to the store {store}: {error}. Check its free space and permissions."
        ) from None
