"""The one reader: any files of a table, to a snapshot of text with its formats decided."""

import errno
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from ..database import Connection
from ..errors import TarifaError
from ..hashing import hash_file
from .delimited import open_delimited
from .evidence import Evidence, gather
from .finding import WORKBOOK_FORMATS, file_format, find_files
from .opened import Opened
from .records import Part, Reading, Request, Staged, Wanted
from .repeats import refuse_differing_repeats
from .settle import settle
from .snapshot import distinct_values, open_source
from .totals.skipping import skip_totals
from .typed_files import open_typed
from .workbooks.staging import open_workbook

__all__ = ["find_files", "gather_evidence", "stage"]

_ONLY_IN_WRITING = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)


@contextmanager
def _blaming_the_source(name: str, snapshot_folder: Path) -> Iterator[None]:
    """An error of the operating system is the source's, unless it came from writing the snapshot."""
    try:
        yield
    except OSError as error:
        if error.errno in _ONLY_IN_WRITING or Path(str(error.filename)).parent == snapshot_folder:
            raise
        raise TarifaError(
            f"Cannot read {name}: {error.strerror or error}. Close any program that has it open, and check that it "
            "is whole and its drive is connected."
        ) from None


def _time_and_size(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


@contextmanager
def _hashed_meanwhile(path: Path, reading: Reading) -> Iterator[None]:
    """Hash the file while it is read, and refuse it if it changes."""
    before = _time_and_size(path)
    with ThreadPoolExecutor(1) as aside:
        digest = aside.submit(hash_file, path)
        yield
        reading.sha256 = digest.result()
    if _time_and_size(path) != before:
        raise TarifaError(f"{reading.file} changed while it was being read. Run again once it is complete.")


def _open(path: Path, reading: Reading, request: Request, stem: Path) -> AbstractContextManager[Opened]:
    reading.format = file_format(path)
    if reading.format == "csv":
        return open_delimited(path, reading, request, stem)
    if reading.format in WORKBOOK_FORMATS:
        return open_workbook(path, reading, request, stem)
    return open_typed(path, reading, request, stem)


def _stage_file(
    connection: Connection, path: Path, number: int, reading: Reading, request: Request, folder: Path
) -> list[Part]:
    stem = folder / f"{request.table.replace('.', '_') or 'rows'}-{number}"
    with (
        _blaming_the_source(reading.file, folder),
        _hashed_meanwhile(path, reading),
        _open(path, reading, request, stem) as opened,
    ):
        for part in opened.parts:
            part.file = number
        refuse_differing_repeats(opened, reading, request)
        skip_totals(connection, opened, reading, request, folder)
    return opened.parts


def gather_evidence(
    connection: Connection, view: str, columns: Sequence[str], request: Request
) -> dict[Wanted, list[Evidence]]:
    """The evidence of each wanted column of numbers or dates."""
    evidence = {}
    for wanted in request.typed_among(columns):
        values = distinct_values(connection, view, columns.index(wanted.key), with_first=True)
        evidence[wanted] = gather(values, wanted.kind, request.options.missing)
    return evidence


def stage(connection: Connection, files: dict[str, Path], request: Request, folder: Path) -> Staged:
    """Write each file's snapshot into `folder`, and leave the view `staged` on them all."""
    staged = Staged([], [], [])
    for number, (name, path) in enumerate(files.items()):
        reading = Reading(name)
        parts = _stage_file(connection, path, number, reading, request, folder)
        staged.columns = list(reading.columns)
        request = request.settled_by(staged.columns)
        staged.readings.append(reading)
        staged.parts += parts
    open_source(connection, "staged", folder, staged.parts, len(staged.columns))
    evidence = gather_evidence(connection, "staged", staged.columns, request)
    settle(evidence, staged, request)
    return staged
