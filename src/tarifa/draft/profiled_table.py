"""Reading the policies or the claims, and profiling each of their columns."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..database import Connection
from ..errors import TarifaError, listing
from ..ingest.profile import Column, profile
from ..ingest.records import Kind, Reading, Request, Staged, Wanted
from ..ingest.snapshot import open_source
from ..ingest.stage import find_files, stage
from ..spec.sources import FileOptions
from .names import named

_DATE_ROLES = ("start", "end", "date", "birth", "cancelled", "valued", "booked")


@dataclass(frozen=True)
class ProfiledTable:
    """`name` is that of its view in the database and of its table in the spec. `path` is as the spec will give it."""

    name: str
    path: str
    options: FileOptions
    readings: list[Reading]
    columns: list[Column]

    @property
    def rows(self) -> int:
        return sum(reading.rows for reading in self.readings)

    def of_kind(self, kind: Kind, but: Iterable[Column | None] = ()) -> list[Column]:
        taken = set(but)
        return [column for column in self.columns if column.kind == kind and column not in taken]


def profile_table(
    connection: Connection, scratch: Path, name: str, pattern: str, options: FileOptions, home: Path
) -> ProfiledTable:
    """`home` is the folder that the spec will be saved in."""
    folder = scratch / name
    folder.mkdir()
    staged = _stage_every_column(connection, pattern, options, folder)
    open_source(connection, name, folder, staged.parts, len(staged.columns))
    named_like_dates = {key for key in staged.columns if any(named(key, role) for role in _DATE_ROLES)}
    columns = profile(connection, name, staged, Request([], options, name), named_like_dates)
    _refuse_headless(columns, staged.readings[0].file)
    return ProfiledTable(name, _path_from(home, pattern), options, staged.readings, columns)


def _refuse_headless(columns: list[Column], file: str) -> None:
    """An empty header is passed over like any empty line, and the first row would be lost in its place."""
    like_values = [column for column in columns if column.name in column.values["text"] or column.name[:1].isdigit()]
    if len(like_values) > 0.75 * len(columns):
        raise TarifaError(
            f"{file} seems to have no header: its first line holds {listing(column.name for column in like_values)}. "
            "Add a line of names. Any will do, such as c1, c2, c3."
        )


def _stage_every_column(connection: Connection, pattern: str, options: FileOptions, folder: Path) -> Staged:
    """The first file names the columns, and the others may order theirs differently."""
    files = find_files(pattern, Path(), "the command")
    first_name = next(iter(files))
    staged = stage(connection, {first_name: files[first_name]}, Request([], options, everything=True), folder)
    first_reading = staged.readings[0]
    if not first_reading.rows:
        raise TarifaError(f"{first_reading.file} has a header and no rows.")
    if len(files) == 1:
        return staged
    wanted = [Wanted(name, "text", "the first file") for name in first_reading.columns.values()]
    return stage(connection, files, Request(wanted, options), folder)


def _path_from(home: Path, pattern: str) -> str:
    try:
        return Path(os.path.relpath(pattern, home)).as_posix()
    except ValueError:  # on another drive
        return Path(pattern).absolute().as_posix()
