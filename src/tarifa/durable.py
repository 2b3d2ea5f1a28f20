"""Writing files so that a crash leaves the old content or the new, and never a part."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def flush(path: Path) -> None:
    """Force a file, or a folder's list of names, to the disk. Windows cannot open a folder, and needs no such step."""
    if path.is_file():
        with path.open("r+b") as file:
            os.fsync(file.fileno())
        return
    with suppress(OSError):
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def move(source: Path, target: Path) -> None:
    """Rename into place. On Windows a virus scanner may hold a new file for a moment."""
    for wait in (0.05, 0.2, 1.0):
        with suppress(PermissionError):
            source.replace(target)
            break
        time.sleep(wait)
    else:
        source.replace(target)
    flush(target.parent)


@contextmanager
def replacing(target: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A path to write to, which becomes `target` if the block ends well."""
    draft = (scratch or target.parent) / f".{uuid.uuid4().hex[:12]}.part"
    try:
        yield draft
        flush(draft)
        move(draft, target)
    finally:
        draft.unlink(missing_ok=True)
