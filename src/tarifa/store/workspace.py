"""A run's own folder in the store, and clearing up after runs that died."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from .store import Store

WORK = ".work"
HELD = "held.lock"


def is_alive(store: Store, name: str) -> bool:
    """Whether a process still holds the workspace of this name."""
    if not (folder := store.path / WORK / name).is_dir():
        return False
    try:
        with FileLock(folder / HELD, timeout=0):
            return False
    except Timeout:
        return True


def _clear_up_after_dead_runs(store: Store) -> None:
    for folder in (store.path / WORK).glob("*"):
        if not is_alive(store, folder.name):
            shutil.rmtree(folder, ignore_errors=True)
    for draft in store.path.glob(".*.part*"):
        with suppress(OSError):
            draft.unlink()


@contextmanager
def workspace(store: Store) -> Iterator[Path]:
    """A folder on the store's disk, so that a finished version can be renamed out of it."""
    with store.locked():
        _clear_up_after_dead_runs(store)
        folder = store.path / WORK / uuid.uuid4().hex[:12]
        folder.mkdir(parents=True)
        held = FileLock(folder / HELD, thread_local=False)
        held.acquire()
    try:
        yield folder
    finally:
        held.release()
        shutil.rmtree(folder, ignore_errors=True)
