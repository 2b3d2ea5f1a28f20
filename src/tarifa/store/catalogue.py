"""`tariffs.duckdb`: every table of every version in one database, rebuilt from the folders."""

import warnings
from collections import defaultdict
from pathlib import Path

import duckdb
import polars as pl

from ..database import Connection, identifier, query, upload
from ..durable import replacing
from ..hashing import hash_file
from .version import Version

CATALOGUE = "tariffs.duckdb"
COPIED_UP_TO = (
    4_000_000  # bytes of Parquet; a larger table is a view of the versions' files, or every run would be slow
)


def _about(versions: list[Version], listed: pl.DataFrame) -> pl.DataFrame:
    """What each row is labelled with."""
    status = dict(listed["version", "status"].rows())
    rows = [
        (version.name, version.manifest["name"], version.manifest["year"], version.effective, status[version.name])
        for version in versions
    ]
    schema = {"version": pl.String, "name": pl.String, "year": pl.Int32, "effective": pl.Date, "status": pl.String}
    return pl.DataFrame(rows, schema, orient="row")


def _table_files(versions: list[Version]) -> dict[str, dict[Path, str]]:
    """For each table, its files that are there, with the hashes that they should have."""
    files: dict[str, dict[Path, str]] = defaultdict(dict)
    for version in versions:
        for name in version.table_names:
            file = f"tables/{name}.parquet"
            if (version.folder / file).is_file():
                files[name][version.folder / file] = version.manifest["files"][file]
    return files


def _labels(connection: Connection, paths: list[Path]) -> dict[str, str]:
    """The name of each label. Where the table has such a column of its own, it gets `tariff_` before it."""
    taken = {column.casefold() for column in connection.sql(query("catalogue/files", paths=paths)).columns}
    labels = ("version", "name", "year", "effective", "status")
    return {label: f"tariff_{label}" if label in taken else label for label in labels}


def _add_table(connection: Connection, name: str, hashes: dict[Path, str]) -> None:
    """A copy leaves out the files that are damaged."""
    is_copied = sum(path.stat().st_size for path in hashes) <= COPIED_UP_TO
    paths = [path for path in hashes if not is_copied or hash_file(path) == hashes[path]]
    if paths:
        select = query("catalogue/across_versions", paths=paths, labels=_labels(connection, paths))
        connection.execute(f"CREATE {'TABLE' if is_copied else 'VIEW'} {identifier(name)} AS {select}")


def _fill(connection: Connection, versions: list[Version], listed: pl.DataFrame) -> None:
    connection.execute("BEGIN")
    upload(connection, "versions", listed)
    upload(connection, "version_labels", _about(versions, listed))
    for name, hashes in _table_files(versions).items():
        _add_table(connection, name, hashes)
    connection.execute("COMMIT; CHECKPOINT")


def write_catalogue(root: Path, versions: list[Version], listed: pl.DataFrame) -> None:
    """A new file is renamed into place, so a reader of the old one blocks nothing. `listed` is the table `versions`."""
    # The oldest storage format lets the tools that auditors have open the file.
    config = {"storage_compatibility_version": "v1.0.0", "autoinstall_known_extensions": "false"}
    try:
        with replacing(root / CATALOGUE) as draft, duckdb.connect(str(draft), config=config) as connection:  # type: ignore[arg-type]
            _fill(connection, versions, listed)
    except (OSError, duckdb.Error) as error:
        # The folders are the record. Windows will not replace a file that is open, and a disk may be full.
        warnings.warn(
            f"{CATALOGUE} could not be brought up to date ({error}). The next run or approval does it.", stacklevel=1
        )
