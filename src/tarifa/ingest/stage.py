"""The one reader: any files of a table, to a snapshot of text with its formats decided."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ..database import Connection
from ..errors import TarifaError
from ..hashing import hash_file
from .delimited import stage_delimited
from .evidence import Evidence, gather
from .finding import file_format, find_files
from .records import Part, Reading, Request, Staged, Wanted
from .settle import settle
from .snapshot import distinct_values, open_source
from .totals import totals_line
from .typed_files import TYPED_FORMATS, stage_batches
from .workbook import stage_workbook

__all__ = ["file_format", "find_files", "gather_evidence", "stage"]


def _read(path: Path, reading: Reading, request: Request, stem: Path) -> list[Part]:
    if reading.format == "csv":
        return stage_delimited(path, reading, request, stem)
    if reading.format == "xlsx":
        return [stage_workbook(path, reading, request, stem.with_suffix(".parquet"))]
    with TYPED_FORMATS[reading.format](path, reading, request) as opened:
        return [stage_batches(opened, reading, request, stem.with_suffix(".parquet"))]


def _time_and_size(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def _stage_file(path: Path, reading: Reading, request: Request, stem: Path) -> list[Part]:
    try:
        before = _time_and_size(path)
        reading.format = file_format(path, reading.file)
    except OSError as error:
        raise TarifaError(
            f"Cannot read {reading.file}: {error.strerror}. Close any program that has it open."
        ) from None
    with ThreadPoolExecutor(1) as aside:
        digest = aside.submit(hash_file, path)
        parts = _read(path, reading, request, stem)
        reading.sha256 = digest.result()
    if _time_and_size(path) != before:
        raise TarifaError(f"{reading.file} changed while it was being read. Run again once it is complete.")
    return parts


def _skip_totals(connection: Connection, parts: list[Part], reading: Reading, request: Request, folder: Path) -> None:
    columns = list(reading.columns)
    if reading.format in ("csv", "xlsx") and reading.totals_line is None:
        open_source(connection, "staged", folder, parts, len(columns))
        open_source(connection, "last_part", folder, parts[-1:], len(columns))
        reading.totals_line = totals_line(connection, "staged", "last_part", columns, request)
        if reading.totals_line is not None:
            parts[-1].end_line = reading.totals_line
            reading.rows -= 1
    if reading.totals_line:
        reading.warnings.append(
            f"{reading.file}, line {reading.totals_line}: this is a row of totals, and was not read as data."
        )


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
        parts = _stage_file(path, reading, request, folder / f"{request.table or 'rows'}-{number}")
        for part in parts:
            part.file = number
        _skip_totals(connection, parts, reading, request, folder)
        staged.columns = list(reading.columns)
        staged.readings.append(reading)
        staged.parts += parts
    open_source(connection, "staged", folder, staged.parts, len(staged.columns))
    evidence = gather_evidence(connection, "staged", staged.columns, request)
    settle(evidence, staged, request)
    return staged
