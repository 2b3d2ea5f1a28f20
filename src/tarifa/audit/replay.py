"""Working a stored version out again from its own folder."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..comparison.rate_level import RateLevel
from ..database import connect
from ..errors import CheckFailedError
from ..hashing import hash_file
from ..ingest.records import Staged
from ..ingest.rereading import reread
from ..rows.columns import shaping_of, table_request
from ..rows.engines import open_engine
from ..rows.options import RunOptions
from ..rows.plan import Inputs
from ..rows.recorded import staged_from
from ..spec.window import window_for
from ..steps.given import scale_of
from ..steps.results import Results
from ..steps.setting import Setting
from ..store.version import Version
from ..tariff.rating import Rating

_LEVEL = "previous_level.json"


def _snapshot_root(version: Version, moved_to: Path | None) -> Path:
    """In the version's folder, or where executors wrote it unless it has moved."""
    outside = version.manifest["snapshot"]
    if not outside:
        return version.folder / "inputs"
    folder = moved_to or Path(outside["folder"])
    return folder.absolute() / str(outside["name"])


def _outside_faults(version: Version, moved_to: Path | None) -> Iterator[str]:
    """Those of a snapshot that lies outside its version."""
    if not version.manifest["snapshot"]:
        return
    root = _snapshot_root(version, moved_to)
    for name, digest in version.manifest["snapshot"]["files"].items():
        if not (root / name).is_file():
            yield f"{root / name} is missing. If the snapshot has moved, give its folder with --snapshot."
            return
        if hash_file(root / name) != digest:
            yield f"{root / name} does not match its hash."


def refuse_damaged(version: Version, options: RunOptions) -> None:
    if faults := version.faults() or list(_outside_faults(version, options.snapshot)):
        raise CheckFailedError("\n".join([f"{version.name} is not as it was stored:", *faults]))


def stored_tables(version: Version) -> dict[str, Staged]:
    return {table: staged_from(record) for table, record in version.manifest["inputs"].items()}


def _as_read_today(version: Version, inputs: Inputs, scratch: Path) -> Inputs:
    """A snapshot of format 1 may hold totals as rows, and placeholders and SAS's day numbers as other dates."""
    if version.manifest["format"] > 1:
        return inputs
    folder = shutil.copytree(inputs.root, scratch / "reread", copy_function=shutil.copyfile)
    folder.chmod(0o700)  # the store may be read-only
    spec = version.spec
    with connect(scratch / "spill") as connection:
        tables = {
            table: reread(connection, staged, table_request(spec, shaping_of(spec, table)), folder)
            for table, staged in inputs.tables.items()
        }
    return Inputs(tables, folder)


@contextmanager
def replay(version: Version, options: RunOptions) -> Iterator[Results]:
    """The version's steps, with none yet taken. The store is only read, and its cache is not even that."""
    spec = version.spec
    inputs = Inputs(stored_tables(version), _snapshot_root(version, options.snapshot))
    scale = scale_of(spec, {"scale.toml": version.read_file("scale.toml")} if spec.bonus_malus else {})
    previous = Rating.from_json(version.read_file("previous.json")) if version.has_file("previous.json") else None
    engine_options = options if inputs.is_shared_out else RunOptions(options.budget)
    with tempfile.TemporaryDirectory(prefix="tarifa-") as scratch, open_engine(Path(scratch), engine_options) as engine:
        inputs = _as_read_today(version, inputs, Path(scratch))
        setting = Setting(
            spec=spec,
            window=window_for(spec, version.manifest["year"]),
            engine=engine,
            read=inputs.tables.__getitem__,
            snapshot_root=inputs.root,
            scale=scale,
            previous=previous,
            previous_level=RateLevel.from_json(version.read_file(_LEVEL)) if version.has_file(_LEVEL) else None,
        )
        yield Results(setting)
