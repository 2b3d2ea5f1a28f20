"""A folder of results that could be worked out again. It may be deleted at any moment, and never fails a run."""

import json
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import polars as pl

from ..hashing import hash_data, hash_file

Kept = TypeVar("Kept")
_LABEL = "label.json"


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.iterdir())


def _seal(key: str, facts: object, folder: Path) -> str:
    """One hash over an entry's key, facts and files, so that a damaged or misplaced entry is never served."""
    files = {path.name: hash_file(path) for path in folder.iterdir() if path.name != _LABEL}
    return hash_data([key, facts, files])


@dataclass(frozen=True)
class Shelf:
    """Each entry is a folder named by its key, with files and some facts as JSON.

    Entries are made in `scratch`, on the same disk. Past `limit` bytes, those used longest ago go.
    """

    folder: Path
    scratch: Path
    limit: int

    def _entry(self, key: str) -> Path:
        return self.folder / key[:32]  # Windows allows a path 260 characters

    def take(self, key: str, load: Callable[[Path, Any], Kept | None]) -> Kept | None:
        """What `load` makes of the entry's folder and facts; none if it is absent or not whole."""
        entry = self._entry(key)
        with suppress(OSError, ValueError, KeyError, TypeError, pl.exceptions.PolarsError):
            label = json.loads((entry / _LABEL).read_bytes())
            if label["seal"] == _seal(key, label["facts"], entry):
                os.utime(entry)
                return load(entry, label["facts"])
        return None

    def put(self, key: str, write: Callable[[Path], object]) -> None:
        """`write` fills a folder, and returns the facts."""
        draft = self.scratch / uuid4().hex[:12]
        with suppress(OSError, pl.exceptions.PolarsError):
            draft.mkdir()
            facts = write(draft)
            (draft / _LABEL).write_text(json.dumps({"facts": facts, "seal": _seal(key, facts, draft)}), "utf-8")
            shutil.rmtree(self._entry(key), ignore_errors=True)
            room_left = self.limit - _size(draft)
            if room_left >= 0:
                self.shrink_to(room_left)
                self.folder.mkdir(exist_ok=True)
                draft.rename(self._entry(key))
        shutil.rmtree(draft, ignore_errors=True)

    def shrink_to(self, room: int) -> None:
        with suppress(OSError):
            entries = [path for path in self.folder.iterdir() if path.is_dir()]
            for entry in sorted(entries, key=lambda entry: entry.stat().st_mtime_ns, reverse=True):
                room -= _size(entry)
                if room < 0:
                    shutil.rmtree(entry, ignore_errors=True)
