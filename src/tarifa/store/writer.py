"""Building a version's folder, and renaming it into the store."""

import datetime as dt
import platform
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

from ..durable import flush, move
from ..hashing import hash_bytes, hash_data, hash_file
from ..ingest.records import Part, Reading, Staged
from ..pricing.derivation import Derivation
from ..rows.plan import Inputs
from ..tables import to_json
from .approvals import read_approvals
from .catalogue import rebuild_catalogue
from .store import Store
from .version import FORMAT, MANIFEST, NAME, SUMS, Version, sums_text

_LIBRARIES = ("tarifa", "dagster", "duckdb", "numpy", "openpyxl", "pandas", "polars", "pyarrow", "scipy", "statsmodels")


def software() -> dict[str, str]:
    found = {name: metadata.version(name) for name in _LIBRARIES}
    return found | {"python": platform.python_version(), "platform": f"{platform.system()} {platform.machine()}"}


def stored_inputs(version: Version, root: Path | None = None) -> Inputs:
    """A version's snapshot: in its folder, or where executors wrote it unless `root` says it has moved."""
    tables = {
        table: Staged(
            own["columns"],
            [Reading(**each) for each in own["readings"]],
            [Part(**each) for each in own["parts"]],
            own["formats"],
        )
        for table, own in version.manifest["inputs"].items()
    }
    outside = version.manifest["snapshot"]
    if not outside:
        return Inputs(tables, version.folder / "inputs")
    folder = Path(outside["folder"]) if root is None else root
    return Inputs(tables, folder.absolute() / outside["name"])


def _fingerprint(derivation: Derivation, files: dict[str, bytes]) -> str:
    """Of all that a run depends on. Last year's tariff counts only where a cap lets it set prices."""
    capped = derivation.previous and derivation.spec.change.max_relativity_change is not None
    sources = {
        table: [(own.file, own.sha256) for own in staged.readings]
        for table, staged in derivation.plan.inputs.tables.items()
    }
    return hash_data(
        {
            "files": {name: hash_bytes(content) for name, content in files.items()},
            "year": derivation.window.tariff_year,
            "sources": sources,
            "software": software(),
            "previous": derivation.previous.digest if derivation.previous and capped else None,
        }
    )


def _build(folder: Path, derivation: Derivation, files: dict[str, bytes]) -> dict[str, str]:
    """Write all but the manifest, and return the hashes."""
    (folder / "tables").mkdir(parents=True)
    for name, table in derivation.tables().items():
        with (folder / "tables" / f"{name}.parquet").open("wb") as file:
            table.write_parquet(file)
    ratings = {"rating.json": derivation.rating, "previous.json": derivation.previous}
    for name, content in (files | {name: own.to_json().encode() for name, own in ratings.items() if own}).items():
        (folder / name).write_bytes(content)
    derivation.engine.release()
    if not derivation.engine.keeps_snapshot_outside:
        move(derivation.plan.inputs.root, folder / "inputs")
    paths = sorted(folder.rglob("*"))
    for path in paths:
        flush(path)
    return {path.relative_to(folder).as_posix(): hash_file(path) for path in paths if path.is_file()}


def _next_name(store: Store, product: str, year: int) -> str:
    """A number is never used twice, even where an approved version's folder is gone or names differ only in case."""
    names = [*store.version_names(), *(entry["version"] for entry in read_approvals(store.path))]
    stem = f"{product}-{year}.".casefold()
    taken = [
        int(found["number"]) for name in names if name.casefold().startswith(stem) and (found := NAME.fullmatch(name))
    ]
    return f"{product}-{year}.{max(taken, default=0) + 1}"


def store_version(
    store: Store, scratch: Path, derivation: Derivation, files: dict[str, bytes], previous: str | None
) -> tuple[Version, bool]:
    """The version, and whether it is new. `files` are the spec and the scale, under their names in the folder."""
    rating, inputs, folder = derivation.rating, derivation.plan.inputs, scratch / "version"
    fingerprint, hashes = _fingerprint(derivation, files), _build(folder, derivation, files)
    snapshot = {"folder": str(inputs.root.parent), "name": inputs.root.name, "files": derivation.engine.snapshot_hashes}
    outside = derivation.engine.keeps_snapshot_outside
    with store.locked():
        stored = store.readable_versions()
        version = next((own for own in stored if own.manifest["fingerprint"] == fingerprint and not own.faults()), None)
        if is_new := version is None:
            name = _next_name(store, rating.name, rating.year)
            manifest: dict[str, Any] = {
                "format": FORMAT,
                "version": name,
                "name": rating.name,
                "year": rating.year,
                "effective": rating.effective,
                "window": [derivation.window.first_day, derivation.window.last_day],
                "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
                "sequence": max((own.manifest["sequence"] for own in stored), default=0) + 1,
                "digest": rating.digest,
                "fingerprint": fingerprint,
                "previous": previous,
                "headline": derivation.outcomes["tariff"].headline,
                "software": software(),
                "inputs": {table: asdict(staged) for table, staged in inputs.tables.items()},
                "snapshot": snapshot if outside else None,
                "files": hashes,
            }
            content = to_json(manifest).encode()
            for file, data in ((MANIFEST, content), (SUMS, sums_text(hashes | {MANIFEST: hash_bytes(content)}))):
                (folder / file).write_bytes(data)
                flush(folder / file)
            flush(folder)
            move(folder, store.path / name)
            derivation.engine.keep_snapshot()
            version = Version(store.path / name)
        rebuild_catalogue(store)
    assert version
    return version, is_new
