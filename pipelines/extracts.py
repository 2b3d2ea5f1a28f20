"""The files of one tariff year as they stand on the disk: whether all are there, and whether they have changed."""

import datetime as dt
import zoneinfo
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from tarifa.errors import TarifaError
from tarifa.hashing import hash_bytes, hash_data
from tarifa.ingest.finding import find_files
from tarifa.spec.spec import Spec, SpecFile
from tarifa.spec.window import valuation_day, window_for

_Stat = tuple[str, int, float]  # a file's name, its size, and when it was written


def last_day_read(spec: Spec, year: int) -> dt.date:
    """The end of the window, or the day on which its claims are valued."""
    return valuation_day(spec, window_for(spec, year))


def has_files_by_year(spec: Spec) -> bool:
    return all("{year}" in (source.path or "") for source in spec.sources.values())


def _stats(pattern: str, folder: Path) -> list[_Stat]:
    try:
        found = {name: path.stat() for name, path in find_files(pattern, folder, "the spec").items()}
    except (TarifaError, OSError):
        return []
    return [(name, stat.st_size, stat.st_mtime) for name, stat in found.items()]


@dataclass(frozen=True)
class Extracts:
    """`awaited` says what is not there yet. `files_state` changes with any file, and `state` with the spec too."""

    year: int
    awaited: list[str]
    last_written: float
    files_state: str
    state: str

    @classmethod
    def of(cls, spec_path: Path, year: int) -> Self:
        """A table that keeps its name from year to year is awaited until it is written after the window's end."""
        file = SpecFile.load(spec_path)
        spec = file.spec
        last_day = last_day_read(spec, year)
        closing = dt.datetime.combine(last_day, dt.time(), zoneinfo.ZoneInfo(spec.schedule.timezone)).timestamp()
        tables = [source.path for source in spec.sources.values() if source.path]
        awaited = []
        stats: list[_Stat] = []
        for path in dict.fromkeys([*tables, *(lookup.path for lookup in spec.lookups.values())]):
            pattern = path.replace("{year}", str(year))
            stats += (found := _stats(pattern, file.folder))
            if not any(size for _, size, _ in found):
                awaited.append(f"{file.folder / pattern} is not there")
            elif path in tables and path == pattern and max(written for _, _, written in found) < closing:
                awaited.append(f"{file.folder / pattern} was last written before {last_day}")
        files_state = hash_data(stats)[:12]
        last_written = max((written for _, _, written in stats), default=0.0)
        return cls(year, awaited, last_written, files_state, f"{files_state}-{hash_bytes(file.content)[:12]}")

    @property
    def waiting(self) -> str:
        return f"The files for tariff year {self.year} are awaited: {'; '.join(self.awaited)}."

    def refuse_unready(self) -> None:
        if self.awaited:
            raise TarifaError(f"{self.waiting} The year is priced as soon as they arrive.")
