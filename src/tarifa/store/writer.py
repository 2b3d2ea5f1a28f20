"""Building a version's folder, and renaming it into the store."""

import datetime as dt
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..durable import flush, move
from ..hashing import hash_bytes, hash_file
from ..tables import Tables, to_json
from .approvals import is_withdrawal, last_entries
from .integrity import MANIFEST, SUMS, sums_text
from .store import Store
from .version import FORMAT, NAME, Version


def write_contents(folder: Path, tables: Tables, files: dict[str, bytes], snapshot: Path | None) -> dict[str, str]:
    """Write all but the manifest, move the snapshot in, and return the hashes."""
    (folder / "tables").mkdir(parents=True)
    for name, table in tables.items():
        with (folder / "tables" / f"{name}.parquet").open("wb") as file:
            table.write_parquet(file, compression_level=1, statistics=False)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    if snapshot:
        move(snapshot, folder / "inputs")
    paths = sorted(folder.rglob("*"))
    for path in paths:
        flush(path)
    return {path.relative_to(folder).as_posix(): hash_file(path) for path in paths if path.is_file()}


def _next_name(store: Store, product: str, year: int) -> str:
    """A number is never used twice, even where an approved version's folder is gone or names differ only in case."""
    names = [*store.version_names(), *last_entries(store.path)]
    stem = f"{product}-{year}.".casefold()
    of_this_year = [NAME.fullmatch(name) for name in names if name.casefold().startswith(stem)]
    last_number = max((int(parts["number"]) for parts in of_this_year if parts), default=0)
    return f"{product}-{year}.{last_number + 1}"


def _seal(folder: Path, manifest: dict[str, Any]) -> None:
    content = to_json(manifest).encode()
    sums = sums_text(manifest["files"] | {MANIFEST: hash_bytes(content)})
    for name, data in ((MANIFEST, content), (SUMS, sums)):
        (folder / name).write_bytes(data)
        flush(folder / name)
    flush(folder)


def _same_run(store: Store, stored: list[Version], manifest: dict[str, Any]) -> Version | None:
    """One whose comparisons are with a tariff that has been withdrawn will not do."""
    withdrawn = {name for name, entry in last_entries(store.path).items() if is_withdrawal(entry)}
    for version in stored:
        is_same = all(version.manifest[key] == manifest[key] for key in ("fingerprint", "digest"))
        if is_same and version.manifest["previous"] not in withdrawn and not version.faults():
            return version
    return None


def _add(store: Store, folder: Path, manifest: dict[str, Any], stored: list[Version]) -> Version:
    name = _next_name(store, manifest["name"], manifest["year"])
    identity = {
        "format": FORMAT,
        "version": name,
        "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "sequence": max((version.manifest["sequence"] for version in stored), default=0) + 1,
    }
    _seal(folder, identity | manifest)
    store.mark_format()
    move(folder, store.path / name)
    return Version(store.path / name)


def store_version(
    store: Store, folder: Path, manifest: dict[str, Any], when_stored: Callable[[], None]
) -> tuple[Version, bool]:
    """The version, and whether it is new. `when_stored` is called the moment that the folder is in place."""
    with store.locked():
        stored = store.readable_versions()
        earlier = _same_run(store, stored, manifest)
        version = earlier or _add(store, folder, manifest, stored)
        if not earlier:
            when_stored()
        store.rebuild_catalogue()
    return version, not earlier
