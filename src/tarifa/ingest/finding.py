"""Which files a path stands for, and what format each is in."""

import glob
from pathlib import Path

from ..errors import TarifaError


def _is_excel_lock(name: str) -> bool:
    """Excel leaves a file called ~$name beside a workbook that is open."""
    return Path(name).name.startswith("~$")


def _matching_names(pattern: str, folder: Path) -> list[str]:
    search = f"{glob.escape(pattern)}/*.parquet" if (folder / pattern).is_dir() else pattern
    return glob.glob(search, root_dir=folder, recursive=True)  # noqa: PTH207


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


def file_format(path: Path, name: str) -> str:
    with path.open("rb") as file:
        head = file.read(16)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise TarifaError(f"{name} is an old or password-protected Excel file. Save it as a plain .xlsx or as CSV.")
    if head.startswith(b"PAR1"):
        return "parquet"
    if head.startswith(b"PK\x03\x04"):
        return "xlsx"
    if head[8:12] == b"DUCK":
        return "duckdb"
    return "sas" if path.suffix.lower() == ".sas7bdat" else "csv"
