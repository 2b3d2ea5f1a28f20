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


def read_approvals(root: Path) -> list[Approval]:
    """Every entry, with the chain checked."""
    path, entries = root / LOG, list[Approval]()
    for number, line in enumerate(path.read_bytes().splitlines() if path.exists() else [], 1):
        try:
            entry = json.loads(line)
            follows = entry["previous"] == (entries[-1]["hash"] if entries else None)
            sound = follows and entry["hash"] == hash_data({key: entry[key] for key in entry if key != "hash"})
        except (ValueError, KeyError, TypeError):
            sound = False
        if not sound:
            raise CheckFailedError(
                f"{path}, line {number}: the chain of approvals is broken, so this entry was altered or one before it "
                "removed. Restore the file from a backup."
            )
        entries.append(entry)
    return entries


def append_approval(root: Path, version: Version, by: str, note: str) -> Approval:
    """The caller holds the store's lock."""
    path, entries = root / LOG, read_approvals(root)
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
    with replacing(path) as draft:
        draft.write_bytes("".join(json.dumps(each) + "\n" for each in [*entries, entry]).encode())
    return entry
