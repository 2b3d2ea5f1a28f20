"""Working a stored version out again from its own folder."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..bonus_malus.scale_file import parse_scale
from ..errors import CheckFailedError
from ..hashing import hash_file
from ..rows.engines import open_engine
from ..rows.options import RunOptions
from ..rows.plan import Inputs
from ..rows.recorded import staged_from
from ..spec.window import window_for
from ..steps.results import Results
from ..steps.setting import Setting
from ..store.version import Version
from ..tariff.rating import Rating


def _stored_inputs(version: Version, moved_to: Path | None) -> Inputs:
    """A version's snapshot: in its folder, or where executors wrote it unless it has moved."""
    tables = {table: staged_from(record) for table, record in version.manifest["inputs"].items()}
    outside = version.manifest["snapshot"]
    if not outside:
        return Inputs(tables, version.folder / "inputs")
    folder = moved_to or Path(outside["folder"])
    return Inputs(tables, folder.absolute() / outside["name"])


def _outside_faults(version: Version, moved_to: Path | None) -> Iterator[str]:
    """Those of a snapshot that lies outside its version."""
    if not version.manifest["snapshot"]:
        return
    root = _stored_inputs(version, moved_to).root
    for name, digest in version.manifest["snapshot"]["files"].items():
        if not (root / name).is_file():
            yield f"{root / name} is missing. If the snapshot has moved, give its folder with --snapshot."
            return
        if hash_file(root / name) != digest:
            yield f"{root / name} does not match its hash."


def refuse_damaged(version: Version, options: RunOptions) -> None:
    if faults := version.faults() or list(_outside_faults(version, options.snapshot)):
        raise CheckFailedError("\n".join([f"{version.name} is not as it was stored:", *faults]))


@contextmanager
def replay(version: Version, options: RunOptions) -> Iterator[Results]:
    """The version's steps, with none yet taken. The store is only read, and its cache is not even that."""
    spec = version.spec
    inputs = _stored_inputs(version, options.snapshot)
    scale = parse_scale(version.read_file("scale.toml"), spec.bonus_malus.scale) if spec.bonus_malus else None
    previous = Rating.from_json(version.read_file("previous.json")) if version.has_file("previous.json") else None
    engine_options = options if inputs.is_shared_out else RunOptions(options.budget)
    with tempfile.TemporaryDirectory(prefix="tarifa-") as scratch, open_engine(Path(scratch), engine_options) as engine:
        setting = Setting(
            spec=spec,
            window=window_for(spec, version.manifest["year"]),
            engine=engine,
            read=inputs.tables.__getitem__,
            snapshot_root=inputs.root,
            scale=scale,
            previous=previous,
        )
        yield Results(setting)
