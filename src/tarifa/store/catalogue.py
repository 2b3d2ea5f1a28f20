"""`tariffs.duckdb`: every version's tariff in one database, rebuilt from the folders."""

import warnings
from contextlib import suppress
from typing import TYPE_CHECKING

import duckdb
import polars as pl

from ..database import upload
from ..durable import replacing
from ..errors import CheckFailedError
from ..tables import labelled, stacked

if TYPE_CHECKING:
    from .store import Store

CATALOGUE = "tariffs.duckdb"


def rebuild_catalogue(store: "Store") -> None:
    """A new file is renamed into place, so a reader of the old one blocks nothing. Call it under the lock."""
    listed, parts = store.versions(), []
    status = dict(listed["version", "status"].rows())
    for version in store.readable_versions():
        about = {"name": version.manifest["name"], "year": version.manifest["year"], "effective": version.effective}
        with suppress(CheckFailedError):
            tables = {name: labelled(version.table(name), version=version.name) for name in ("tariff", "premium")}
            more = [pl.lit(value).alias(key) for key, value in (about | {"status": status[version.name]}).items()]
            parts.append({name: table.with_columns(more) for name, table in tables.items()})
    # The oldest storage format lets the tools that auditors have open the file.
    config = {"storage_compatibility_version": "v1.0.0", "autoinstall_known_extensions": "false"}
    try:
        with replacing(store.path / CATALOGUE) as draft, duckdb.connect(str(draft), config=config) as connection:  # type: ignore[arg-type]
            for name, table in (stacked(parts) | {"versions": listed}).items():
                upload(connection, name, table)
            connection.execute("CHECKPOINT")
    except (OSError, duckdb.Error) as error:
        # The folders are the record. Windows will not replace a file that is open, and a disk may be full.
        warnings.warn(
            f"{CATALOGUE} could not be brought up to date ({error}). The next run or approval does it.", stacklevel=1
        )
