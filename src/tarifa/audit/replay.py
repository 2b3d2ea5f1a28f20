"""Working a stored version out again from its own folder."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..bonus_malus.scale_file import parse_scale
from ..errors import CheckFailedError
from ..hashing import hash_file
from ..pricing.derivation import Derivation
from ..rows.engine import open_engine
from ..rows.options import RunOptions
from ..spec.window import window_for
from ..store.version import Version
from ..store.writer import stored_inputs
from ..tariff.rating import Rating


def file_faults(version: Version, snapshot: Path | None) -> list[str]:
    """The faults of the version's own files, or else of a snapshot that lies outside it."""
    if (faults := version.faults()) or not version.manifest["snapshot"]:
        return faults
    root = stored_inputs(version, snapshot).root
    for name, digest in version.manifest["snapshot"]["files"].items():
        if not (root / name).is_file():
            return [f"{root / name} is missing. If the snapshot has moved, give its folder with --snapshot."]
        if hash_file(root / name) != digest:
            faults.append(f"{root / name} does not match its hash.")
    return faults


@contextmanager
def replay(version: Version, options: RunOptions) -> Iterator[Derivation]:
    """The version's derivation with no step yet taken, once its files are found whole. The store is only read."""
    if faults := file_faults(version, options.snapshot):
        raise CheckFailedError("\n".join([f"{version.name} is not as it was stored:", *faults]))
    spec, inputs = version.spec, stored_inputs(version, options.snapshot)
    scale = parse_scale(version.read_file("scale.toml"), spec.bonus_malus.scale) if spec.bonus_malus else None
    previous = Rating.from_json(version.read_file("previous.json")) if version.has_file("previous.json") else None
    engine_options = options if inputs.is_shared_out else RunOptions(options.budget)
    with tempfile.TemporaryDirectory(prefix="tarifa-") as scratch, open_engine(Path(scratch), engine_options) as engine:
        engine.root = inputs.root
        yield Derivation(
            spec, window_for(spec, version.manifest["year"]), engine, inputs.tables.__getitem__, scale, previous
        )
