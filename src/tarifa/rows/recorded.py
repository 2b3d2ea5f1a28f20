"""A table's snapshot, from the record of it as JSON."""

from typing import Any

from ..ingest.records import Part, Reading, Staged


def staged_from(record: dict[str, Any]) -> Staged:
    readings = [Reading(**reading) for reading in record["readings"]]
    parts = [Part(**part) for part in record["parts"]]
    fields: dict[str, Any] = record | {"readings": readings, "parts": parts}
    return Staged(**fields)
