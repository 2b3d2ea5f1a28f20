"""SHA-256 of files and of plain data."""

import hashlib
import json
from pathlib import Path


def hash_bytes(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def hash_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_data(data: object) -> str:
    """The hash of the data's JSON, with sorted keys, no spaces and ASCII escapes."""
    return hash_bytes(json.dumps(data, sort_keys=True, separators=(",", ":")).encode())
