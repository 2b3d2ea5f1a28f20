"""The one reader: any files of a table, to a snapshot of text with its formats decided."""

import glob
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ..database import Connection
from ..errors import TarifaError
from ..hashing import hash_file
from .delimited import stage_delimited
from .formats import Evidence, decide_formats, gather
from .records import Part, Reading, Request, Staged, Wanted
from .snapshot import distinct_values, open_source
from .totals import totals_line
from .typed_files import TYPED_FORMATS, stage_batches
from .workbook import stage_workbook


def find_files(pattern: str, folder: Path, asked_by: str) -> dict[str, Path]:
    """The files at a path or a glob from `folder`, by name. A folder stands for the Parquet files in it."""
    if (folder / pattern).is_file():
        return {pattern: folder / pattern}
    search = f"{glob.escape(pattern)}/*.parquet" if (folder / pattern).is_dir() else pattern
    names = sorted(Path(name).as_posix() for name in glob.glob(search, root_dir=folder, recursive=True))  # noqa: PTH207
    # Excel leaves a file called ~$name beside a workbook that is open.
    files = {
        name: folder / name for name in names if (folder / name).is_file() and not Path(name).name.startswith("~$")
    }
    if not files:
        raise TarifaError(
            f"There is no file at {folder / pattern}, which {asked_by} names. Put it there, or correct the path."
        )
    return files


def file_format(path: Path, name: str) -> str:
    with path.open("rb") as file:
        head = file.read(16)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise TarifaError(f"{name} is an old or password-protected Excel file. Save it as a plain .xlsx or as CSV.")
    marks = {"parquet": head[:4] == b"PAR1", "xlsx": head[:4] == b"PK\x03\x04", "duckdb": head[8:12] == b"DUCK"}
    return next(
        (kind for kind, found in marks.items() if found), "sas" if path.suffix.lower() == ".sas7bdat" else "csv"
    )


def _read(path: Path, reading: Reading, request: Request, stem: Path) -> list[Part]:
    if reading.format == "csv":
        return stage_delimited(path, reading, request, stem)
    if reading.format == "xlsx":
        return [stage_workbook(path, reading, request, stem.with_suffix(".parquet"))]
    with TYPED_FORMATS[reading.format](path, reading, request) as opened:
        return [stage_batches(opened, reading, request, stem.with_suffix(".parquet"))]


def _stage_file(path: Path, reading: Reading, request: Request, stem: Path) -> list[Part]:
    try:
        before, reading.format = path.stat(), file_format(path, reading.file)
    except OSError as error:
        raise TarifaError(
            f"Cannot read {reading.file}: {error.strerror}. Close any program that has it open."
        ) from None
    with ThreadPoolExecutor(1) as aside:
        digest = aside.submit(hash_file, path)
        parts = _read(path, reading, request, stem)
        reading.sha256 = digest.result()
    if (path.stat().st_mtime_ns, path.stat().st_size) != (before.st_mtime_ns, before.st_size):
        raise TarifaError(f"{reading.file} changed while it was being read. Run again once it is complete.")
    return parts


def gather_evidence(
    connection: Connection, view: str, columns: Sequence[str], request: Request
) -> dict[Wanted, list[Evidence]]:
    typed = {wanted.key: wanted for wanted in request.wanted if wanted.kind != "text" and wanted.key in columns}
    return {
        wanted: gather(
            distinct_values(connection, view, columns.index(key), with_first=True), wanted.kind, request.options.missing
        )
        for key, wanted in typed.items()
    }


def stage(connection: Connection, files: dict[str, Path], request: Request, folder: Path) -> Staged:
    """Write each file's snapshot into `folder`, and leave the view `staged` on them all."""
    staged = Staged([], [], [])
    for number, (name, path) in enumerate(files.items()):
        reading = Reading(name)
        parts = _stage_file(path, reading, request, folder / f"{request.table or 'rows'}-{number}")
        staged.columns = list(reading.columns)
        for part in parts:
            part.file = number
        if reading.format in ("csv", "xlsx") and reading.totals_line is None:
            open_source(connection, "staged", folder, parts, len(staged.columns))
            open_source(connection, "last_part", folder, parts[-1:], len(staged.columns))
            reading.totals_line = parts[-1].end_line = totals_line(
                connection, "staged", "last_part", staged.columns, request
            )
            reading.rows -= reading.totals_line is not None
        if reading.totals_line:
            reading.warnings.append(
                f"{name}, line {reading.totals_line}: this is a row of totals, and was not read as data."
            )
        staged.readings.append(reading)
        staged.parts += parts
    open_source(connection, "staged", folder, staged.parts, len(staged.columns))
    staged.formats = decide_formats(gather_evidence(connection, "staged", staged.columns, request), staged, request)
    return staged
