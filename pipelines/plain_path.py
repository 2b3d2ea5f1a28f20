"""A way to a folder that Dagster can follow. It takes its own folder's path for a glob, and puts it into a URL."""

import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tarifa.errors import TarifaError

_MISREAD = re.compile(r"[\[\]*?%#]")


def _link(link: Path, folder: Path) -> None:
    try:
        link.symlink_to(folder, target_is_directory=True)
    except OSError:
        if sys.platform == "win32":
            from _winapi import CreateJunction  # which, unlike a symbolic link, needs no privilege

            CreateJunction(str(folder), str(link))


@contextmanager
def plain_path(folder: Path) -> Iterator[Path]:
    """The folder's own path, or where Dagster would misread that, a link to it among the temporary files."""
    if not (sign := _MISREAD.search(str(folder))):
        yield folder
        return
    link = Path(tempfile.mkdtemp(prefix="tarifa-"), "home")
    try:
        with suppress(OSError):
            _link(link, folder)
        if not link.is_dir() or _MISREAD.search(str(link)):
            raise TarifaError(
                f"Dagster cannot work in a path with {sign[0]!r}, and no link to {folder} could be made in "
                f"{link.parent.parent}. Rename that folder, or map it to a drive letter."
            )
        yield link
    finally:
        with suppress(OSError):
            link.unlink(missing_ok=True)
            link.parent.rmdir()


def keep_in_use(path: Path) -> None:
    """Systems clear away temporary files that have not changed for some days."""
    if path.is_symlink() and os.utime in os.supports_follow_symlinks:
        with suppress(OSError):
            os.utime(path, follow_symlinks=False)
