"""The log of approvals and withdrawals: one JSON object a line, each holding the hash of the one before."""

import codecs
import datetime as dt
import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..durable import replacing
from ..errors import CheckFailedError
from ..hashing import hash_data
from .version import Version

LOG = "approvals.jsonl"
Approval = dict[str, Any]

_ENTRY_STARTS = b'{"version": "'
_BLANK = b" \t\r\n\0"  # a disk that loses power may leave zeros


def is_withdrawal(entry: Approval) -> bool:
    return entry.get("action") == "withdraw"


def signer(entry: Approval) -> str:
    """On one line, whatever the name holds."""
    return " ".join(entry["by"].split())


def signed_by(entry: Approval) -> str:
    return f"{'Withdrawn' if is_withdrawal(entry) else 'Approved'} by {signer(entry)}"


def _link(entry: Approval) -> str:
    """The key for the hash before. A withdrawal has another, so that a release that knows of none refuses the log."""
    return "follows" if is_withdrawal(entry) else "previous"


def _following(line: bytes, previous_hash: str | None) -> Approval | None:
    """The line's entry, if it is whole and follows the one with this hash."""
    try:
        entry: Approval = json.loads(line)
        is_whole = entry["hash"] == hash_data({key: entry[key] for key in entry if key != "hash"})
        return entry if is_whole and entry[_link(entry)] == previous_hash else None
    except (ValueError, KeyError, TypeError):
        return None


def _is_torn(line: bytes) -> bool:
    """Whether it is the start of an entry, and stops before that entry's end."""
    starts_as_entry = line.startswith(_ENTRY_STARTS) or _ENTRY_STARTS.startswith(line)
    return starts_as_entry and not line.endswith(b'"}')


@dataclass(frozen=True)
class _Log:
    entries: list[Approval]
    torn_line: bytes = b""


def _read(path: Path) -> _Log:
    content = path.read_bytes().removeprefix(codecs.BOM_UTF8) if path.exists() else b""
    lines = [(number, text) for number, line in enumerate(content.splitlines(), 1) if (text := line.strip(_BLANK))]
    entries: list[Approval] = []
    for number, line in lines:
        if entry := _following(line, entries[-1]["hash"] if entries else None):
            entries.append(entry)
        elif number == lines[-1][0] and _is_torn(line):
            warnings.warn(
                f"{path}, line {number} breaks off, as after a copy that was cut short, and does not count: "
                f"{line[:40].decode(errors='replace')}... Restore the file, or approve or withdraw that version again.",
                stacklevel=1,
            )
            return _Log(entries, line)
        else:
            raise CheckFailedError(
                f"{path}, line {number}: the chain of approvals is broken, so this entry was altered or one before it "
                "removed. Restore the file from a backup."
            )
    return _Log(entries)


def read_log(root: Path) -> list[Approval]:
    """Every entry, with the chain checked."""
    return _read(root / LOG).entries


def last_entries(root: Path) -> dict[str, Approval]:
    """Each version's last entry, in the order in which those were made."""
    last: dict[str, Approval] = {}
    for entry in read_log(root):
        last.pop(entry["version"], None)
        last[entry["version"]] = entry
    return last


def _append(root: Path, entry: Approval, by: str, note: str) -> Approval:
    """The caller holds the store's lock. A torn line is kept in a file of its own."""
    log = _read(root / LOG)
    if log.torn_line:
        with (root / f"{LOG}.torn").open("ab") as file:
            file.write(log.torn_line + b"\n")
    entry |= {"by": by, "note": note, "at": dt.datetime.now(dt.UTC).isoformat(timespec="seconds")}
    entry[_link(entry)] = log.entries[-1]["hash"] if log.entries else None
    entry["hash"] = hash_data(entry)
    with replacing(root / LOG) as draft:
        draft.write_bytes("".join(json.dumps(logged) + "\n" for logged in [*log.entries, entry]).encode())
    return entry


def append_approval(root: Path, version: Version, by: str, note: str) -> Approval:
    entry = {"version": version.name, "digest": version.digest, "manifest_sha256": version.manifest_hash}
    return _append(root, entry, by, note)


def append_withdrawal(root: Path, approval: Approval, by: str, note: str) -> Approval:
    """It is made from the approval alone, so that a version whose folder is damaged can be withdrawn."""
    entry = {key: approval[key] for key in ("version", "digest", "manifest_sha256")}
    return _append(root, entry | {"action": "withdraw"}, by, note)
