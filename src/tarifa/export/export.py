"""A version as one file, in the format that its suffix names."""

import json
from pathlib import Path
from typing import IO

import polars as pl

from ..store.store import Store
from ..store.version import Version
from ..tables import records, to_json
from ..tariff.rating import BASES
from .sql_query import pricing_query
from .table_file import formula_warnings, suffix_of, written_whole

SUFFIXES = (".xlsx", ".csv", ".json", ".sql", ".html")


def export(store: Store, version: Version, target: Path) -> list[str]:
    """Write the file whole or not at all. Returns any warnings."""
    suffix = suffix_of(store, target, SUFFIXES)
    with written_whole(target) as file:
        _write(file, suffix, store, version)
    return formula_warnings(version.table("tariff"), "export .xlsx") if suffix == ".csv" else []


def _write(file: IO[bytes], suffix: str, store: Store, version: Version) -> None:
    if suffix == ".xlsx":
        from .workbook import write_workbook

        write_workbook(file, version.rating, version.name)
    elif suffix == ".csv":
        file.write(_as_csv(version).encode())
    elif suffix == ".json":
        file.write(_as_json(version).encode())
    elif suffix == ".sql":
        file.write(pricing_query(version.rating, version.name).encode())
    else:
        from ..report.page import pricing_report

        file.write(pricing_report(version, store.last_entry_of(version)).encode())


def _as_csv(version: Version) -> str:
    """The table `tariff` under a first row of the bases, so that one file gives a risk premium."""
    rating = version.rating
    first_rows = [
        {**({"peril": name} if name else {}), "factor": "(base)", "level": "(base)"}
        | {kind: alone.premium.get(step) for kind, step in BASES.items()}
        for name, alone in (rating.by_peril or {"": rating}).items()
    ]
    return pl.concat([pl.DataFrame(first_rows), version.table("tariff")], how="diagonal_relaxed").write_csv()


def _as_json(version: Version) -> str:
    rating = json.loads(version.rating.to_json())
    tariff = records(version.table("tariff"))
    return to_json({"version": version.name, "digest": version.digest, **rating, "tariff": tariff})
