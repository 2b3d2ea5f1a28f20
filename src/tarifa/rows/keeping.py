"""An engine that keeps the row stage's results, so that a run after a change to a model starts from them.

A result is kept under the hash of the input bytes, of all that the row stage is told, and of the software.
"""

import shutil
from contextlib import suppress
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
from pydantic_core import to_jsonable_python

from ..database import Budget
from ..hashing import hash_data, hash_file
from ..ingest.records import Request, Staged
from ..software import software_hash
from .engine import Engine, source_files
from .plan import Plan
from .recorded import staged_from
from .shelf import Shelf
from .sums import FittedFrequency, ShareSums


def data_version(*described: object) -> str:
    """The hash of some dataclasses or parts of a spec, in which the order of keys counts, and of the software."""
    return hash_data([repr(to_jsonable_python(described)), software_hash()])


def plan_version(plan: Plan) -> str:
    """It follows the files' hashes, and not the folder in which this run has their snapshot."""
    told = {field.name: getattr(plan, field.name) for field in fields(plan)}
    told |= {"inputs": plan.inputs.everything, "spec_rules": [(name, plan.rules[name]) for name in plan.reading_order]}
    return data_version(told)


def _write_frame(frame: pl.DataFrame, path: Path) -> None:
    with path.open("wb") as file:
        frame.write_ipc(file, compression="lz4")


def _read_frame(path: Path) -> pl.DataFrame:
    return pl.read_ipc(path.read_bytes())


def _write_sums(sums: ShareSums, folder: Path) -> dict[str, Any]:
    facts = {}
    for name, value in vars(sums).items():
        if isinstance(value, pl.DataFrame):
            _write_frame(value, folder / f"{name}.arrow")
        else:
            facts[name] = value
    return facts


def _read_sums(folder: Path, facts: dict[str, Any]) -> ShareSums:
    frames: dict[str, Any] = {path.stem: _read_frame(path) for path in folder.glob("*.arrow")}
    return ShareSums(**facts, **frames)


def _as_data(frequency: FittedFrequency) -> list[object]:
    terms = [[list(term.levels), pl.DataFrame(term.levels).rows(), term.values.to_list()] for term in frequency.terms]
    return [frequency.peril, frequency.base, terms]


def _copy_parts(staged: Staged, source: Path, target: Path) -> None:
    target.mkdir(exist_ok=True)
    for part in staged.parts:
        shutil.copyfile(source / part.path, target / part.path)


def _has_a_log(path: Path) -> bool:
    """A DuckDB file's latest rows may be in a log beside it, so that its own bytes do not tell."""
    return path.with_name(f"{path.name}.wal").exists()


def _size(path: Path) -> int | None:
    """A file that cannot be reached is left for the reader to complain of."""
    with suppress(OSError):
        return path.stat().st_size
    return None


class KeepingEngine(Engine):
    def __init__(self, scratch: Path, budget: Budget | None, shelf: Shelf) -> None:
        super().__init__(scratch, budget)
        self._shelf = shelf
        self._hashes_tell_all = True

    def ingest(self, request: Request, folder: Path, year: int) -> Staged:
        """Files are hashed beforehand only where a snapshot of the same names and sizes is kept."""
        files = source_files(request, folder, year)
        if any(map(_has_a_log, files.values())):
            self._hashes_tell_all = False
            return super().ingest(request, folder, year)
        key = data_version(request, {name: _size(path) for name, path in files.items()})
        staged = self._shelf.take(key, partial(self._snapshot_if_current, files))
        if staged is None:
            staged = super().ingest(request, folder, year)
            self._shelf.put(key, partial(self._write_snapshot, staged))
        return staged

    def _snapshot_if_current(self, files: dict[str, Path], entry: Path, facts: dict[str, Any]) -> Staged | None:
        staged = staged_from(facts)
        if any(hash_file(files[reading.file]) != reading.sha256 for reading in staged.readings):
            return None
        _copy_parts(staged, entry, self.root)
        return staged

    def _write_snapshot(self, staged: Staged, entry: Path) -> dict[str, Any]:
        _copy_parts(staged, self.root, entry)
        return asdict(staged)

    def _sums(self, plan: Plan) -> list[ShareSums]:
        if not self._hashes_tell_all:
            return super()._sums(plan)
        key = plan_version(plan)
        sums = self._shelf.take(key, _read_sums)
        if sums is None:
            (sums,) = super()._sums(plan)
            self._shelf.put(key, partial(_write_sums, sums))
        return [sums]

    def policy_totals(self, plan: Plan, frequencies: list[FittedFrequency]) -> pl.DataFrame:
        if not self._hashes_tell_all:
            return super().policy_totals(plan, frequencies)
        key = hash_data([plan_version(plan), *map(_as_data, frequencies)])
        totals = self._shelf.take(key, lambda entry, _: _read_frame(entry / "totals.arrow"))
        if totals is None:
            totals = super().policy_totals(plan, frequencies)
            self._shelf.put(key, lambda entry: _write_frame(totals, entry / "totals.arrow"))
        return totals
