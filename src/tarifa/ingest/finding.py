"""Which files a path stands for, and what format each is in."""

import glob
import zipfile
from pathlib import Path, PurePath
from urllib.parse import unquote

from ..errors import TarifaError
from ..spec.values import column_key

WORKBOOK_FORMATS = ("xlsx", "xlsb", "xls", "ods")
_EMPTY_PARTITIONS = ("__HIVE_DEFAULT_PARTITION__", "NULL")
_TABLE_LOGS = ("_delta_log", ".hoodie")


def _is_excel_lock(name: str) -> bool:
    """Excel leaves a file called ~$name beside a workbook that is open."""
    return Path(name).name.startswith("~$")


def _is_parquet(path: Path) -> bool:
    """Hive gives its files no suffix. Writers keep their own notes under names that start with `_` or a dot."""
    if path.name.startswith(("_", ".")) or not path.is_file():
        return False
    return path.suffix == ".parquet" or (not path.suffix and file_format(path) == "parquet")


def _parquet_files(folder: Path) -> list[Path]:
    """The Parquet files in a folder, and in its partitions such as `area=north`."""
    if any((folder / log).is_dir() for log in _TABLE_LOGS):
        raise TarifaError(
            f"{folder} is a Delta or Hudi table, whose files still hold its deleted rows. Export it as plain Parquet."
        )
    files = []
    for path in folder.iterdir():
        if path.is_dir() and "=" in path.name:
            files += _parquet_files(path)
        elif _is_parquet(path):
            files.append(path)
    return files


def _matching_names(pattern: str, folder: Path) -> list[str]:
    if not (folder / pattern).is_dir():
        return glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    try:
        return [str(pattern / path.relative_to(folder / pattern)) for path in _parquet_files(folder / pattern)]
    except OSError as error:
        raise TarifaError(f"Cannot read {error.filename}: {error.strerror}. Check its permissions.") from None


def partition_of(name: str, stored_keys: set[str]) -> dict[str, str | None]:
    """The columns that the folders in a file's name give it, but for those that it stores itself."""
    partition = {}
    for folder in PurePath(name).parts[:-1]:
        column, is_partition, text = map(unquote, folder.partition("="))
        if is_partition and column and column_key(column) not in stored_keys:
            partition[column] = None if text in _EMPTY_PARTITIONS else text
    return partition


def find_files(pattern: str, folder: Path, asked_by: str) -> dict[str, Path]:
    """The files at a path or a glob from `folder`, by name. A folder stands for the Parquet files in it."""
    if (folder / pattern).is_file():
        return {pattern: folder / pattern}
    names = sorted(Path(name).as_posix() for name in _matching_names(pattern, folder))
    files = {name: folder / name for name in names if (folder / name).is_file() and not _is_excel_lock(name)}
    if not files:
        raise TarifaError(
            f"There is no file at {folder / pattern}, which {asked_by} names. Put it there, or correct the path."
        )
    return files


def _zipped_format(path: Path) -> str:
    """A workbook is a zip too. One that is too damaged to tell goes by its suffix."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except zipfile.BadZipFile:
        return "csv" if path.suffix.lower() == ".zip" else "xlsx"
    if "xl/workbook.bin" in members:
        return "xlsb"
    if "content.xml" in members:
        return "ods"
    return "xlsx" if any(member.startswith(("xl/", "[Content_Types]")) for member in members) else "csv"


def file_format(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(16)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if head.startswith(b"PAR1"):
        return "parquet"
    if head.startswith(b"PK\x03\x04"):
        return _zipped_format(path)
    if head[8:12] == b"DUCK":
        return "duckdb"
    return "sas" if path.suffix.lower() == ".sas7bdat" else "csv"
