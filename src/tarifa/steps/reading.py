"""The steps `policies` and `claims`: a table's files, read as text into the snapshot."""

from dataclasses import dataclass

import polars as pl

from ..findings import Faults, warns
from ..ingest.records import Staged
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
    "sha256",
)


@dataclass(frozen=True)
class Snapshot(Result):
    staged: Staged


def sources_table(tables: dict[str, Staged]) -> pl.DataFrame:
    rows = [
        {"source": table, **{name: getattr(reading, name) for name in _SHOWN}}
        for table, staged in tables.items()
        for reading in staged.readings
    ]
    return pl.DataFrame(rows, infer_schema_length=None).cast({pl.Null: pl.String})


@warns
def files_read_plainly(staged: Staged) -> Faults:
    """No file needed a guess, and no line was skipped that might be a row."""
    for reading in staged.readings:
        yield from reading.warnings


def _read(setting: Setting, table: str) -> Snapshot:
    staged = setting.read(table)
    return Snapshot(
        staged,
        tables={"sources": sources_table({table: staged})},
        findings=[files_read_plainly(staged)],
        headline={"rows": sum(reading.rows for reading in staged.readings)},
    )


@step("Reading policies", [files_read_plainly])
def policies(setting: Setting) -> Snapshot:
    return _read(setting, "policies")


@step("Reading claims", [files_read_plainly], applies_to=lambda spec: spec.claims)
def claims(setting: Setting) -> Snapshot:
    return _read(setting, "claims")
