"""The steps `policies` and `claims`: a table's files, read as text into the snapshot."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from ..findings import Faults, warns
from ..ingest.records import Staged
from ..rows.columns import lookup_table
from ..rows.plan import Inputs
from .setting import Setting
from .step import Result, step

_SHOWN = (
    "file",
    "format",
    "rows",
    "encoding",
    "separator",
    "sheet",
    "header_line",
    "empty_rows",
    "totals_line",
    "total_rows",
    "sha256",
)


@dataclass(frozen=True)
class Snapshot(Result):
    """That of the policies comes with those of their `lookups`."""

    staged: Staged
    lookups: dict[str, Staged]


def sources_table(tables: dict[str, Staged]) -> pl.DataFrame:
    rows = [
        {"source": table, **{name: getattr(reading, name) for name in _SHOWN}}
        for table, staged in tables.items()
        for reading in staged.readings
    ]
    return pl.DataFrame(rows, infer_schema_length=None).cast({pl.Null: pl.String})


@warns
def files_read_plainly(tables: dict[str, Staged]) -> Faults:
    """No file needed a guess, and no line was skipped that might be a row."""
    for staged in tables.values():
        for reading in staged.readings:
            yield from reading.warnings


def _read(setting: Setting, table: str, lookup_names: Iterable[str] = ()) -> Snapshot:
    lookups = {name: setting.read(lookup_table(name)) for name in lookup_names}
    staged = setting.read(table)
    everything = Inputs({table: staged}, setting.snapshot_root, lookups).everything
    return Snapshot(
        staged,
        lookups,
        tables={"sources": sources_table(everything)},
        findings=[files_read_plainly(everything)],
        headline={"rows": sum(reading.rows for reading in staged.readings)},
    )


@step("Reading policies", [files_read_plainly])
def policies(setting: Setting) -> Snapshot:
    return _read(setting, "policies", setting.spec.lookups)


@step("Reading claims", [files_read_plainly], applies_to=lambda spec: spec.claims)
def claims(setting: Setting) -> Snapshot:
    return _read(setting, "claims")
