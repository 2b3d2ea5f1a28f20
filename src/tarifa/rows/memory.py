"""Keeping a run within its memory limit, once the rows have become cells and claims."""

import ctypes
import math
import mmap
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile

import polars as pl
import pyarrow as pa

from ..database import Budget
from ..errors import TarifaError
from .sums import ShareSums

# In bytes, as measured at the peak of runs on the benchmark's books.
_OWN = 450e6  # Python and the libraries
_A_CELL = 270
_A_CLAIM = 250
_A_SIZE = 50  # for the negative binomial, each observation
_SMALL_BOOK = 100e6
_LEAST_FOR_ROWS = 300e6
_LEAST_SHARE_FOR_ROWS = 0.15
_WORTH_MAPPING = 5e6
_M_MMAP_THRESHOLD = -3  # glibc's name for the size from which a freed block goes back to the system
_LEAST_RETURNED = 2**20


def needed(shares: list[ShareSums]) -> float:
    cells = sum(len(share.cells) for share in shares)
    claims = sum(len(share.claims) for share in shares)
    sizes = sum(len(share.sizes) for share in shares if share.sizes is not None)
    return _OWN + _A_CELL * cells + _A_CLAIM * claims + _A_SIZE * sizes


def left_for_rows(budget: Budget, models_need: float) -> Budget:
    """DuckDB gets less once the models are there too, but never so little that it could not spill."""
    if not (budget.whole and budget.memory):
        return budget
    left = max(budget.whole - models_need, _LEAST_SHARE_FOR_ROWS * budget.whole, _LEAST_FOR_ROWS)
    return replace(budget, memory=int(min(budget.memory, left)))


def refuse_too_little(limit: int, book: ShareSums) -> None:
    """A small book always runs, although the libraries alone may take more than the limit."""
    need = needed([book])
    if need > max(limit, _OWN + _SMALL_BOOK):
        raise TarifaError(
            f"The book has {len(book.cells):,} cells and {len(book.claims):,} claims, whose models need about "
            f"{math.ceil(need / 1e8) / 10:g}GB, and --memory-limit is {limit / 1e9:g}GB. "
            "Raise it, or make fewer cells: with bands, groups or fewer factors."
        )


class Overflow:
    """Large frames mapped from files in the run's own folder, so that they take memory only while they are read."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._maps: list[mmap.mmap] = []
        _to_glibc("mallopt", _M_MMAP_THRESHOLD, _LEAST_RETURNED)

    def take(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The same frame, with its numbers on disk."""
        if frame.estimated_size() < _WORTH_MAPPING:
            return frame
        numbers = [name for name, kind in frame.schema.items() if kind.is_integer() or kind.is_float()]
        with TemporaryFile(dir=self._scratch) as file:
            frame.select(numbers).rechunk().write_ipc(file, record_batch_size=len(frame))
            file.flush()
            self._maps.append(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        mapped = pa.ipc.open_file(pa.py_buffer(self._maps[-1])).read_all()
        return frame.with_columns(pl.DataFrame(pl.from_arrow(mapped, rechunk=False)))

    def give_back(self) -> None:
        """Return to the system what has been read of the frames, and what allocators keep for later."""
        if hasattr(mmap, "MADV_DONTNEED"):
            for mapped in self._maps:
                mapped.madvise(mmap.MADV_DONTNEED)
        pa.default_memory_pool().release_unused()
        _to_glibc("malloc_trim", 0)


def _to_glibc(function: str, *arguments: int) -> None:
    """Other systems return large blocks unasked."""
    with suppress(OSError, AttributeError, TypeError):
        getattr(ctypes.CDLL(None), function)(*arguments)
