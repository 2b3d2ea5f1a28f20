"""The software that a result was worked out with."""

import platform
from functools import cache
from importlib import metadata, resources
from pathlib import Path

from .hashing import hash_data, hash_file

_LIBRARIES = ("tarifa", "dagster", "duckdb", "numpy", "openpyxl", "pandas", "polars", "pyarrow", "scipy", "statsmodels")
_READERS = ("charset-normalizer", "pyreadstat", "python-calamine", "tzdata", "xlrd")


@cache
def _version_of(name: str) -> str:
    return metadata.version(name)


def software() -> dict[str, str]:
    """What a version's manifest records."""
    libraries = {name: _version_of(name) for name in _LIBRARIES}
    machine = f"{platform.system()} {platform.machine()}"
    return libraries | {"python": platform.python_version(), "platform": machine}


def _version_if_installed(name: str) -> str | None:
    try:
        return _version_of(name)
    except metadata.PackageNotFoundError:
        return None


@cache
def _source_hash() -> str:
    python_files = Path(__file__).parent.rglob("*.py")
    sql_files = Path(str(resources.files("tarifa.sql"))).rglob("*.sql")
    return hash_data(sorted(hash_file(path) for path in (*python_files, *sql_files)))


def software_hash() -> str:
    """Changes with any library that reads a file, and with tarifa's own code even where its version number does not."""
    readers = {name: _version_if_installed(name) for name in _READERS}
    return hash_data([software(), readers, _source_hash()])
