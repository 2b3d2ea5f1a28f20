"""The log of approvals: one JSON object a line, each holding the hash of the one before."""

import datetime as dt
import json
from pathlib import Path
from typing import Any

from ..durable import replacing
from ..errors import CheckFailedError
from ..hashing import hash_data
from .version import Version

LOG = "approvals.jsonl"
Approval = dict[str, Any]


def _following(line: bytes, previous_hash: str | None) -> Approval | None:
    """The line's entry, if it is whole and follows the one with this hash."""
    try:
        entry: Approval = json.loads(line)
        is_whole = entry["hash"] == hash_data({key: entry[key] for key in entry if key != "hash"})
        return entry if is_whole and entry["previous"] == previous_hash else None
    except (ValueError, KeyError, TypeError):
        return None


def read_approvals(root: Path) -> list[Approval]:
    """Every entry, with the chain checked."""
    path = root / LOG
    entries: list[Approval] = []
    for number, line in enumerate(path.read_bytes().splitlines() if path.exists() else [], 1):
        entry = _following(line, entries[-1]["hash"] if entries else None)
        if entry is None:
            raise CheckFailedError(
                f"{path}, line {number}: the chain of approvals is broken, so this entry was altered or one before it "
                "removed. Restore the file from a backup."
            )
        entries.append(entry)
    return entries


def append_approval(root: Path, version: Version, by: str, note: str) -> Approval:
    """The caller holds the store's lock."""
    entries = read_approvals(root)
    entry: Approval = {
        "version": version.name,
        "digest": version.digest,
        "manifest_sha256": version.manifest_hash,
        "by": by,
        "note": note,
        "at": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "previous": entries[-1]["hash"] if entries else None,
    }
    entry["hash"] = hash_data(entry)
    with replacing(root / LOG) as draft:
        draft.write_bytes("".join(json.dumps(logged) + "\n" for logged in [*entries, entry]).encode())
    return entry
